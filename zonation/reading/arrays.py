"""An array's recordings and coordinates, as sensors at local positions."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import combinations
from pathlib import Path

import numpy as np
from pyproj import Geod

from zonation.arrays.layout import FEWEST_SENSORS, Layout
from zonation.arrays.spectra import Batch
from zonation.errors import InputError, suggestion
from zonation.reading.alignment import common_rate, has_rate
from zonation.reading.archive import Archive, window_of
from zonation.reading.columns import LAT, LON, POSITION, STATION, Column, X, Y
from zonation.reading.components import (
    Components,
    best_sensor,
    matching_code,
    to_north_and_east,
)
from zonation.reading.positions import Positions
from zonation.reading.table import read_table
from zonation.values import Floats

_SENSOR = Column("station", f"sensor {STATION.spellings}")
_BARE_HEADERS = {3: ("station", "x", "y"), 4: ("station", "x", "y", "z")}
_SAME_SPOT_M = 0.05
_WIDEST_ARRAY_M = 20_000
_BATCH_SAMPLES = 2**19

Coordinates = dict[str, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class ArrayRecording:
    """Sensors that ran together from ``start_s`` to ``end_s``. ``centre`` is lon and lat."""

    layout: Layout
    sensors: tuple[Components, ...]
    archive: Archive
    sampling_rate_hz: float
    start_s: float
    end_s: float
    centre: tuple[float, float] | None
    notes: tuple[str, ...]

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def has_horizontals(self) -> bool:
        return all(sensor.azimuths_deg for sensor in self.sensors)

    def batches(self, length: int, step: int, components: int) -> Iterator[Batch]:
        """Windows of every sensor, a few at a time, so that memory does not grow with time."""
        rate_hz = self.sampling_rate_hz
        count = (round(self.duration_s * rate_hz) - length) // step + 1
        codes = [[traces[0].code for traces in s.traces[:components]] for s in self.sensors]
        rates = {code: rate_hz for of_sensor in codes for code in of_sensor}
        at_once = max(1, _BATCH_SAMPLES // (len(self.sensors) * length))
        for first in range(0, count, at_once):
            starts = self.start_s + np.arange(first, min(first + at_once, count)) * step / rate_hz
            runs = self.archive.read(starts[0] - 1, starts[-1] + length / rate_hz + 1, rates)
            samples = np.zeros((components, len(starts), len(codes), length), np.float32)
            late_s = np.zeros(samples.shape[:3])
            for component, window, sensor in np.ndindex(late_s.shape):
                if found := window_of(runs[codes[sensor][component]], starts.item(window), length):
                    # Taking off the offset first keeps single precision from losing the signal.
                    np.subtract(
                        found[0],
                        found[0][0],
                        out=samples[component, window, sensor],
                        casting="unsafe",
                    )
                    late_s[component, window, sensor] = found[1]
            for number, sensor_of in enumerate(self.sensors if components > 1 else ()):
                if sensor_of.azimuths_deg and sensor_of.azimuths_deg != (0.0, 90.0):
                    turn = to_north_and_east(sensor_of.azimuths_deg)
                    samples[1:, :, number] = np.tensordot(turn, samples[1:, :, number], 1)
            yield Batch(samples, late_s)


def read_array(
    paths: Sequence[Path], coords: Path | None = None, exclude: Collection[str] = ()
) -> ArrayRecording:
    """Match recordings to positions, from a table or else from the files' headers."""
    archive = Archive.of_files(paths)
    notes, headers = list(archive.notes), archive.by_station()
    for name in exclude:
        if code := matching_code(name, headers):
            del headers[code]
        else:
            notes.append(
                f"these files hold no sensor '{name}' to exclude. {suggestion(name, headers)}"
            )
    sensors = {}
    for code, traces in headers.items():
        if (sensor := best_sensor(traces)).vertical:
            sensors[code] = sensor
        else:
            notes.append(f"{code} has no vertical channel, and was left out")
    if len(sensors) < FEWEST_SENSORS:
        raise InputError(
            f"An array needs {FEWEST_SENSORS} sensors, and the files hold {len(sensors)}: "
            f"{', '.join(sensors) or 'none'}. Give every sensor's files, each with its own "
            "station code."
        )

    if coords:
        positions, in_degrees = _from_table(coords, sensors, exclude, notes)
    else:
        positions, in_degrees = _from_headers(sensors, notes)
    xy, centre = _local(np.array([positions[code] for code in sensors]), in_degrees)
    layout = Layout(tuple(sensors), xy)
    _check_positions(layout, coords or paths[0])
    try:
        rate_hz = common_rate(tuple(sensor.traces[0] for sensor in sensors.values()), notes)
    except InputError:
        rates = ", ".join(f"{c} {s.traces[0][0].sampling_rate_hz:g} Hz" for c, s in sensors.items())
        raise InputError(f"The sensors' rates differ: {rates}. Resample them to one.") from None
    start_s, end_s = _common_span(sensors, rate_hz)
    return ArrayRecording(
        layout, tuple(sensors.values()), archive, rate_hz, start_s, end_s, centre, tuple(notes)
    )


def read_layout(path: Path) -> Layout:
    """Sensors that have no recordings yet. Their names must fit in miniSEED."""
    table = read_table(path, (_SENSOR, *POSITION), headerless=_BARE_HEADERS)
    names = tuple(table.text(row, _SENSOR) for row in table.rows)
    for name in (name for name in names if not re.fullmatch("[A-Za-z0-9]{1,5}", name)):
        raise InputError(f"{path}: '{name}' is no station code. Use up to five letters and digits.")
    positions, in_degrees = _from_table(path, names, (), [])
    return Layout(tuple(positions), _local(np.array(list(positions.values())), in_degrees)[0])


def _from_table(
    path: Path, codes: Collection[str], excluded: Collection[str], notes: list[str]
) -> tuple[Coordinates, bool]:
    table = read_table(path, (_SENSOR, *POSITION), headerless=_BARE_HEADERS)
    notes += table.notes
    in_degrees = table.has(LON, LAT) and not table.has(X, Y)
    table.require(_SENSOR, *(() if in_degrees else (X, Y)))
    positions: Coordinates = {}
    unmatched = []
    for row in table.rows:
        name = table.text(row, _SENSOR)
        try:
            table.check_shape(row)
            x, y = (
                Positions(table, None).of(row)
                if in_degrees
                else (table.number(row, c) for c in (X, Y))
            )
            if x is None or y is None:
                raise ValueError("its position is missing. Fill in both coordinates")
            code = matching_code(name, codes)
            if code and positions.setdefault(code, (x, y)) != (x, y):
                raise ValueError("it is listed twice, at two places. Remove one row")
        except ValueError as error:
            raise InputError(f"{path}, row {row.number} ({name}): {error}.") from None
        if code is None and not any(matching_code(other, [name]) for other in excluded):
            unmatched.append(name)
    if missing := [code for code in codes if code not in positions]:
        others = f" Its rows for {', '.join(unmatched)} match no recording." * bool(unmatched)
        raise InputError(
            f"{path}: no coordinates for {', '.join(missing)}.{others} Add a row for each sensor, "
            "or exclude it."
        )
    if unmatched:
        notes.append(f"{path.name} lists sensors with no recording: {', '.join(unmatched)}")
    return positions, in_degrees


def _from_headers(sensors: dict[str, Components], notes: list[str]) -> tuple[Coordinates, bool]:
    positions = {c: p for c, sensor in sensors.items() if (p := sensor.traces[0][0].position)}
    if missing := [code for code in sensors if code not in positions]:
        raise InputError(
            f"No coordinates for {', '.join(missing)}: their files do not hold any. "
            "Give a table of station, x and y with --coords."
        )
    values = np.array(list(positions.values()))
    in_degrees = (np.abs(values) <= (360, 90)).all() and np.ptp(values, axis=0).max() < 0.5
    if not in_degrees:
        notes.append("the headers' positions are not degrees, and were taken as x and y in metres")
    return positions, bool(in_degrees)


def _local(positions: Floats, in_degrees: bool) -> tuple[Floats, tuple[float, float] | None]:
    """Metres east and north of the array's middle, and that middle if it is on the globe."""
    if not in_degrees:
        return positions - positions.mean(axis=0), None
    lon, lat = np.median(positions, axis=0).tolist()
    middle = np.broadcast_to((lon, lat), positions.shape)
    azimuth, _, distance = Geod(ellps="WGS84").inv(*middle.T, *positions.T)
    xy = distance * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    return xy.T - xy.mean(axis=1), (lon, lat)


def _check_positions(layout: Layout, source: Path) -> None:
    if layout.aperture_m < 0.5 and layout.aperture_m > 0:
        raise InputError(
            f"{source}: the sensors span only {layout.aperture_m:.2g} m. "
            "If the coordinates are degrees, name their columns lon and lat."
        )
    together = [
        f"{first} and {second}"
        for (first, second), apart in zip(
            combinations(layout.names, 2), layout.distances_m, strict=True
        )
        if apart < _SAME_SPOT_M
    ]
    if together:
        raise InputError(
            f"{source}: {'; '.join(together[:6])} have the same position. Correct their "
            "coordinates, or exclude one of each."
        )
    if layout.aperture_m > _WIDEST_ARRAY_M:
        far = layout.names[np.hypot(*(layout.xy - np.median(layout.xy, axis=0)).T).argmax()]
        raise InputError(
            f"{source}: {far} lies {layout.aperture_m / 1000:.0f} km from another sensor. "
            "Check its coordinates."
        )


def _common_span(sensors: dict[str, Components], rate_hz: float) -> tuple[float, float]:
    runs = {c: [t for t in s.traces[0] if has_rate(t, rate_hz)] for c, s in sensors.items()}
    starts = {code: min(trace.start_s for trace in traces) for code, traces in runs.items()}
    ends = {code: max(trace.end_s for trace in traces) for code, traces in runs.items()}
    last, first = max(starts, key=starts.__getitem__), min(ends, key=ends.__getitem__)
    if starts[last] >= ends[first]:
        spans: dict[str, list[str]] = {}
        for code in sensors:
            times = (datetime.fromtimestamp(t[code], UTC) for t in (starts, ends))
            spans.setdefault(" to ".join(f"{t:%Y-%m-%d %H:%M}" for t in times), []).append(code)
        listed = "".join(f"\n  {span}: {', '.join(codes)}" for span, codes in spans.items())
        raise InputError(
            f"The sensors share no time: {first} ends before {last} starts. Check their clocks; "
            f"layouts recorded at different times are processed apart and merged as curves.{listed}"
        )
    return starts[last], ends[first]
