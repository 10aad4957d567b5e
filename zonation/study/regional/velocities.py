"""The measurement stage: correlations and earthquake records to a table of group velocities."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from zonation.errors import InputError
from zonation.noise import correlation
from zonation.noise.correlation import WAVE_OF, Correlation, towards
from zonation.noise.ftan import GroupVelocities, measure_group_velocity
from zonation.noise.preparation import Frame
from zonation.noise.settings import CorrelationSettings, FtanSettings
from zonation.reading.archive import Piece
from zonation.reading.catalogue import Earthquake
from zonation.reading.motion import NetworkReader
from zonation.reading.network import Network, NetworkStation
from zonation.reading.paths import PathSets
from zonation.report.language import LanguageCode, language
from zonation.study.tasks.outcome import Outcome
from zonation.tomography.rays import Paths
from zonation.writing.names import safe_name
from zonation.writing.tables import csv_bytes, plain

# A row of the path table, by column.
Measurement = dict[str, Any]

_COLUMNS = (
    *("lat1", "lon1", "lat2", "lon2", "period_s", "velocity_km_s", "sigma_km_s", "wave"),
    *("station1", "station2", "distance_km", "snr", "rejected"),
)
# An earthquake's origin time and epicentre are uncertain by about this, as a share of its path.
_EARTHQUAKE_SIGMA = 0.03
_SHORTEST_WINDOW_S = 60.0


@dataclass(frozen=True)
class Measuring:
    """What every measurement of a study shares."""

    periods_s: tuple[float, ...]
    waves: tuple[str, ...]
    settings: FtanSettings
    suffix: str = ""
    language: LanguageCode = "en"


@dataclass(frozen=True)
class CorrelationTask:
    stack: Correlation
    name: str
    measuring: Measuring


@dataclass(frozen=True)
class EarthquakeTask:
    earthquake: Earthquake
    window_s: float
    pieces: tuple[Piece, ...]
    metadata: tuple[Path, ...]
    stations: tuple[NetworkStation, ...]
    measuring: Measuring


def _rows(
    trace: Correlation, periods_s: Sequence[float], found: GroupVelocities | str
) -> list[Measurement]:
    """A row for each period. ``found`` may be just the reason why nothing was measured."""
    assert trace.path is not None
    (lon1, lat1), (lon2, lat2) = trace.path.start, trace.path.end
    shared = {
        "lat1": lat1,
        "lon1": lon1,
        "lat2": lat2,
        "lon2": lon2,
        "wave": WAVE_OF[trace.component],
    }
    shared |= {
        "station1": trace.stations[0],
        "station2": trace.stations[1],
        "distance_km": trace.distance_km,
    }
    if isinstance(found, str):
        return [shared | {"period_s": period, "rejected": found} for period in periods_s]
    keys = ("period_s", "velocity_km_s", "sigma_km_s", "snr", "rejected")
    columns = zip(
        found.period_s, found.group_km_s, found.sigma_km_s, found.snr, found.reasons, strict=True
    )
    rows: list[Measurement] = plain([shared | dict(zip(keys, row, strict=True)) for row in columns])
    return rows


def measure_correlation(task: CorrelationTask) -> Outcome:
    from zonation.report.tomography_figures import ftan_figure  # Matplotlib is slow to import

    stack, how = task.stack, task.measuring
    try:
        found = measure_group_velocity(stack, how.periods_s, how.settings)
    except InputError as error:
        return Outcome({"rows": _rows(stack, how.periods_s, str(error))})
    figure = ftan_figure(stack, found, task.name + how.suffix, language(how.language))
    return Outcome(
        {"rows": _rows(stack, how.periods_s, found)}, {f"{safe_name(task.name)}.png": figure}
    )


def plan_earthquakes(
    earthquakes: Iterable[Earthquake], network: Network, farthest_km: float, how: Measuring
) -> list[EarthquakeTask]:
    tasks = []
    for quake in earthquakes:
        near = tuple(
            station
            for station in network.stations
            if station.position
            and correlation.Path(quake.position, station.position).distance_km <= farthest_km
        )
        spans = [
            s
            for s in network.spans.values()
            if s[0] <= quake.origin_s + 1 and s[1] > quake.origin_s + 30
        ]
        # As much as most stations recorded, up to what the slowest waves and their noise need.
        recorded_s = np.median([last for _, last in spans] or [np.inf]) - quake.origin_s
        needed_s = 1.5 * farthest_km / how.settings.velocity_km_s[0]
        window_s = max(_SHORTEST_WINDOW_S, float(np.floor(min(recorded_s, needed_s))))
        pieces = network.pieces_during(quake.origin_s, quake.origin_s + window_s)
        tasks.append(EarthquakeTask(quake, window_s, pieces, network.metadata, near, how))
    return tasks


def measure_earthquake(task: EarthquakeTask) -> Outcome:
    """The single-station method: each record is measured as a correlation would be."""
    quake, how = task.earthquake, task.measuring
    components = [component for component, wave in WAVE_OF.items() if wave in how.waves]
    reader = NetworkReader(task.pieces, task.metadata, task.stations, {c[0] for c in components})
    rate_hz = min(8 / min(how.periods_s), 200)
    band_hz = (1 / (3 * max(how.periods_s)), 0.39 * rate_hz)
    frame = Frame(
        CorrelationSettings(window_s=task.window_s, sampling_rate_hz=rate_hz, band_hz=band_hz),
        rate_hz,
        0,
    )
    rows = []
    for number, station in enumerate(task.stations):
        assert station.position is not None
        path = correlation.Path(quake.position, station.position)
        motion = np.zeros((3, frame.length))
        for axes, samples, _ in reader.motion(number, quake.origin_s, frame):
            motion[axes] = samples
        for component in components:
            samples = np.array(towards(component[0], path.headings_deg[1])) @ motion
            trace = Correlation(
                samples, rate_hz, 0.0, path.distance_km, path, (quake.name, station.name), component
            )
            found: GroupVelocities | str = "the station has no record of this earthquake"
            if component[0] in station.letters and samples.any():
                try:
                    found = measure_group_velocity(trace, how.periods_s, how.settings)
                except InputError as error:
                    found = str(error)
            rows += _rows(trace, how.periods_s, found)
    for row in rows:
        row["sigma_km_s"] = row.get("velocity_km_s") and _EARTHQUAKE_SIGMA * row["velocity_km_s"]
    return Outcome({"rows": rows, "notes": reader.notes})


def paths_csv(rows: Sequence[Measurement]) -> bytes:
    """Every measurement, with the reason for each that was rejected. ``zonation tomo`` reads it."""
    return csv_bytes({column: [row.get(column) for row in rows] for column in _COLUMNS}, digits=8)


def accepted_paths(rows: Sequence[Measurement]) -> PathSets:
    groups: dict[tuple[str, float], list[list[float]]] = {}
    for row in rows:
        if not row["rejected"]:
            keys = ("lon1", "lat1", "lon2", "lat2", "velocity_km_s", "sigma_km_s")
            groups.setdefault((row["wave"], row["period_s"]), []).append([row[key] for key in keys])
    arrays = {key: np.array(values, float) for key, values in groups.items()}
    return {key: Paths(a[:, :4], a[:, 4], a[:, 5]) for key, a in arrays.items()}
