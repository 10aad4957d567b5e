"""Which traces are a site's vertical and its two horizontals."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from zonation.errors import InputError
from zonation.reading.trace import Trace
from zonation.record import Record, Segment

_SPELLED_OUT = {
    **dict.fromkeys(("UD", "UP", "VERT", "VERTICAL"), "Z"),
    **dict.fromkeys(("NS", "NORTH"), "N"),
    **dict.fromkeys(("EW", "EAST"), "E"),
}
_HORIZONTAL_PAIRS = ("NE", "12", "YX", "LT", "RT")
_VERTICALS = "ZVU"
_COMPASS_DEG = {"N": 0.0, "E": 90.0}
_RIGHT_ANGLE_TOLERANCE_DEG = 5.0


@dataclass(frozen=True)
class Components:
    """The traces of the vertical and of two horizontals, with the horizontals' bearings."""

    traces: tuple[list[Trace], ...]
    azimuths_deg: tuple[float, float] | None
    notes: tuple[str, ...]


def choose_components(traces: list[Trace], station: str) -> Components:
    traces = _of_one_station(traces, station)
    sensors: dict[tuple[str, str], dict[str, list[Trace]]] = defaultdict(lambda: defaultdict(list))
    for trace in traces:
        prefix, letter = _split_channel(trace)
        sensors[trace.location, prefix][letter].append(trace)

    complete = [found for sensor in sensors.values() if (found := _three_components(sensor))]
    if not complete:
        raise InputError(_what_is_missing(traces))
    chosen = max(complete, key=_suitability)
    notes = []
    if len(complete) > 1:
        first = chosen[0][0]
        name = ".".join(filter(None, (first.location, first.channel[:-1] + "?")))
        notes.append(f"the files hold {len(complete)} sensors; {name} was used")
    return Components(chosen, _azimuths(chosen[1][0], chosen[2][0]), tuple(notes))


def turn_to_north(record: Record, azimuths_deg: tuple[float, float] | None) -> Record:
    """Rotate horizontals with known bearings to north and east."""
    if azimuths_deg is None:
        return replace(record, oriented=False)
    if azimuths_deg == (0.0, 90.0):
        return record
    bearings = np.radians(azimuths_deg)
    rotation = np.eye(3)
    rotation[1:, 1:] = np.linalg.inv(np.column_stack([np.cos(bearings), np.sin(bearings)]))
    turned = tuple(Segment(piece.start_s, rotation @ piece.samples) for piece in record.segments)
    return replace(record, segments=turned)


def _of_one_station(traces: list[Trace], wanted: str) -> list[Trace]:
    def plain(code: str) -> str:
        return re.sub(r"[\W_]+", ".", code).upper()

    codes = sorted({plain(trace.station) for trace in traces})
    if len(codes) <= 1:
        return traces
    matches = [code for code in codes if plain(wanted) in (code, code.rpartition(".")[2])]
    if len(matches) != 1:
        raise InputError(
            f"there are {len(codes)} stations in the data ({', '.join(codes)}). "
            "Give one station's files, or name the station by one of these codes."
        )
    return [trace for trace in traces if plain(trace.station) == matches[0]]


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


def _three_components(sensor: dict[str, list[Trace]]) -> tuple[list[Trace], ...] | None:
    for vertical in _VERTICALS:
        for first, second in _HORIZONTAL_PAIRS:
            if {vertical, first, second} <= sensor.keys():
                return sensor[vertical], sensor[first], sensor[second]
    return None


def _suitability(components: tuple[list[Trace], ...]) -> tuple[bool, float, float]:
    """Accelerometers (SEED instrument code N) are mostly deaf to ambient noise."""
    vertical = components[0]
    is_seismometer = vertical[0].channel[1:2] != "N"
    return is_seismometer, vertical[0].sampling_rate_hz, sum(t.duration_s for t in vertical)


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
