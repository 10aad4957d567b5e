"""Which traces are a site's vertical and its two horizontals."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from zonation.errors import InputError
from zonation.reading.trace import Trace
from zonation.record import Record, Segment
from zonation.values import Floats

_SPELLED_OUT = {
    **dict.fromkeys(("UD", "UP", "DWN", "DOWN", "VER", "VERT", "VERTICAL"), "Z"),
    **dict.fromkeys(("NS", "NORTH"), "N"),
    **dict.fromkeys(("EW", "EAST"), "E"),
}
_HORIZONTAL_PAIRS = (("N", "E"), ("1", "2"), ("Y", "X"), ("L", "T"), ("R", "T"))
_VERTICALS = "ZVU"
_COMPASS_DEG = {"N": 0.0, "E": 90.0}
_RIGHT_ANGLE_TOLERANCE_DEG = 5.0


@dataclass(frozen=True)
class Components:
    """One sensor's traces by role, empty for a role it lacks, and its horizontals' bearings."""

    vertical: list[Trace]
    horizontals: tuple[list[Trace], ...]
    azimuths_deg: tuple[float, float] | None
    notes: tuple[str, ...] = ()

    @property
    def traces(self) -> tuple[list[Trace], ...]:
        """Those that it has, the vertical first."""
        return tuple(filter(None, (self.vertical, *self.horizontals)))


def best_sensor(traces: list[Trace]) -> Components:
    """The sensor with most components, among the traces of one station."""
    channels: dict[tuple[str, str], dict[str, list[Trace]]] = defaultdict(lambda: defaultdict(list))
    for trace in traces:
        prefix, letter = _split_channel(trace)
        channels[trace.location, prefix][letter].append(trace)
    sensors = [sensor for by_letter in channels.values() if (sensor := _by_role(by_letter)).traces]
    best = max(sensors, key=_suitability, default=Components([], (), None))
    if (equals := sum(len(sensor.traces) == len(best.traces) for sensor in sensors)) > 1:
        first = best.traces[0][0]
        name = ".".join(filter(None, (first.location, first.channel[:-1] + "?")))
        return replace(best, notes=(f"the files hold {equals} sensors; {name} was used",))
    return best


def choose_components(traces: list[Trace]) -> Components:
    """All three components of one sensor, among the traces of one station."""
    sensor = best_sensor(traces)
    if len(sensor.traces) < 3:
        raise InputError(_what_is_missing(traces))
    return sensor


def turn_to_north(record: Record, azimuths_deg: tuple[float, float] | None) -> Record:
    """Rotate horizontals with known bearings to north and east."""
    if azimuths_deg is None:
        return replace(record, oriented=False)
    if azimuths_deg == (0.0, 90.0):
        return record
    rotation = np.eye(3)
    rotation[1:, 1:] = to_north_and_east(azimuths_deg)
    turned = tuple(Segment(piece.start_s, rotation @ piece.samples) for piece in record.segments)
    return replace(record, segments=turned)


def to_north_and_east(azimuths_deg: tuple[float, float]) -> Floats:
    """The matrix that takes two horizontals with these bearings to north and east."""
    bearings = np.radians(azimuths_deg)
    return np.linalg.inv(np.column_stack([np.cos(bearings), np.sin(bearings)]))


def matching_code(name: str, codes: Collection[str]) -> str | None:
    """The station code that a name means, with any separator, and with or without the network.

    >>> matching_code("UT_STN11", ["UT.STN11", "UT.STN12"]), matching_code("stn12", ["UT.STN12"])
    ('UT.STN11', 'UT.STN12')
    """

    def plain(code: str) -> str:
        return re.sub(r"[\W_]+", ".", code).strip(".").upper()

    wanted = plain(name)
    exact = [code for code in codes if plain(code) == wanted]
    near = [c for c in codes if plain(c).endswith(f".{wanted}") or wanted.endswith(f".{plain(c)}")]
    return (exact or near)[0] if len(exact or near) == 1 else None


def of_one_station(traces: list[Trace], wanted: str) -> list[Trace]:
    codes = sorted({trace.station for trace in traces})
    if len(codes) <= 1:
        return traces
    if (code := matching_code(wanted, codes)) is None:
        raise InputError(
            f"there are {len(codes)} stations in the data ({', '.join(codes)}). "
            "Give one station's files, or name the station by one of these codes."
        )
    return [trace for trace in traces if trace.station == code]


def direction_of(label: str) -> str:
    """The letter for a column's label, such as "north" or "EHZ"."""
    code = label.upper().replace("-", "")
    return _SPELLED_OUT.get(code) or (code[-1:].replace("V", "Z") if len(code) <= 3 else "")


def _split_channel(trace: Trace) -> tuple[str, str]:
    """The part of a channel code that names the sensor, and the letter for the direction."""
    code = trace.channel.upper().replace("-", "")
    if code in _SPELLED_OUT:
        return "", _SPELLED_OUT[code]
    prefix, letter = code[:-1], code[-1:]
    # A direction letter outranks the angles: writers disagree on where incidence starts.
    if letter.isalpha():
        return prefix, letter
    if trace.incidence_deg in (0, 180) and not trace.azimuth_deg and letter in ("", "0", "3"):
        return prefix, "Z"
    if not letter and trace.azimuth_deg is not None:
        return prefix, "1" if trace.azimuth_deg % 180 < 90 else "2"
    return prefix, letter


def _by_role(channels: dict[str, list[Trace]]) -> Components:
    vertical = next((channels[letter] for letter in _VERTICALS if letter in channels), [])
    for first, second in _HORIZONTAL_PAIRS:
        if first in channels and second in channels:
            pair = channels[first], channels[second]
            return Components(vertical, pair, _azimuths(pair[0][0], pair[1][0]))
    lone = [channels[letter] for letter in _COMPASS_DEG if letter in channels]
    return Components(vertical, () if vertical else tuple(lone), None)


def _suitability(sensor: Components) -> tuple[int, bool, float, float]:
    """Accelerometers (SEED instrument code N) are mostly deaf to ambient noise."""
    traces = sensor.traces[0]
    duration_s = sum(trace.duration_s for trace in traces)
    return len(sensor.traces), traces[0].channel[1:2] != "N", traces[0].sampling_rate_hz, duration_s


def _azimuths(first: Trace, second: Trace) -> tuple[float, float] | None:
    if first.azimuth_deg is not None and second.azimuth_deg is not None:
        apart_deg = (second.azimuth_deg - first.azimuth_deg) % 180
        # Some writers leave both at zero, which says nothing.
        if abs(apart_deg - 90) <= _RIGHT_ANGLE_TOLERANCE_DEG:
            return float(first.azimuth_deg), float(second.azimuth_deg)
    return (0.0, 90.0) if _split_channel(first)[1] in _COMPASS_DEG else None


def _what_is_missing(traces: list[Trace]) -> str:
    found = ", ".join(sorted({trace.channel or "unnamed" for trace in traces})) or "none"
    letters = {_split_channel(trace)[1] for trace in traces}
    if not letters & set(_VERTICALS):
        cause = "the vertical channel is missing"
    elif not any(set(pair) <= letters for pair in _HORIZONTAL_PAIRS):
        cause = "a horizontal channel is missing"
    else:
        cause = "the vertical and horizontal channels are from different sensors"
    return (
        f"{cause} (channels found: {found}). H/V needs all three components of one sensor, with "
        "codes that end in Z and N/E, 1/2, X/Y or L/T: give the files of all three."
    )
