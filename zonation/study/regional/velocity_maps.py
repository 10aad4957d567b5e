"""The mapping stage of tomography: each period's paths to its rasters, vectors and figure."""

from dataclasses import dataclass, field, replace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from layers import Grid, Ramp, Raster
from layers.geotiff import geotiff_bytes
from layers.qgis import raster_style
from layers.vectors import geojson_bytes
from zonation.errors import InputError
from zonation.reading.paths import PathSets
from zonation.report.language import Language, LanguageCode, language
from zonation.study.tasks.outcome import Outcome
from zonation.study.tasks.session import Session
from zonation.tomography.mapping import VelocityMap, map_velocity
from zonation.tomography.rays import Paths, grid_for
from zonation.tomography.settings import TomographySettings
from zonation.values import Floats
from zonation.writing.tables import plain

# By file name: title, unit and colour map.
_LAYERS = {
    "velocity": ("Velocity", "km/s", "viridis_r"),
    "anomaly": ("Anomaly", "%", "RdBu"),
    "ray_density": ("Ray density", "", "cividis_r"),
    "averaging_length": ("Averaging length", "km", "magma_r"),
    "stretching": ("Stretching", "", "magma_r"),
    "checkerboard": ("Checkerboard, recovered", "%", "RdBu"),
    "checkerboard_input": ("Checkerboard, given", "%", "RdBu"),
    "checkerboard_recovery": ("Checkerboard, recovery score", "", "Greens"),
    "sigma": ("Velocity: sigma", "km/s", "Purples"),
}
_IN_FIGURE = (
    "velocity",
    "ray_density",
    "averaging_length",
    "stretching",
    "checkerboard",
    "checkerboard_recovery",
)
_NOT_ON_WEB_MAP = ("checkerboard_input", "sigma")
_VALUES = "values"


@dataclass(frozen=True)
class MapTask:
    wave: str
    period_s: float
    paths: Paths
    grid: Grid
    settings: TomographySettings
    seed: int
    note: str
    language: LanguageCode

    @property
    def prefix(self) -> str:
        return f"{self.wave}/" if self.wave else ""

    def name(self, layer: str) -> str:
        return f"{self.prefix}{layer}_{self.period_s:g}s"


@dataclass(frozen=True, eq=False)
class Tomography:
    """Rasters named by their paths without ``.tif``, and each map's summary by its velocity's."""

    rasters: tuple[Raster, ...] = ()
    summaries: dict[str, dict[str, Any]] = field(default_factory=dict)


def _layer_values(found: VelocityMap) -> Floats:
    """Shape (layers, rows, columns), in the order of ``_LAYERS``."""
    kernels, board, shape = found.kernels, found.checkerboard, found.grid.shape
    assert kernels and board
    sigma = (
        kernels.deviation.reshape(shape)
        * found.error
        * found.velocity_km_s**2
        / found.reference_km_s
    )
    crossed, resolved = found.rays > 0, found.resolved
    masked = (
        (found.velocity_km_s, resolved),
        (found.anomaly_percent, resolved),
        (found.rays, crossed),
        (kernels.averaging_length_km.reshape(shape), crossed),
        (kernels.stretching.reshape(shape), crossed),
        (100 * board.recovered, crossed),
        (100 * board.given, True),
        (board.score, crossed),
        (sigma, resolved),
    )
    return np.array([np.where(mask, values, np.nan) for values, mask in masked], "<f4")


def _rasters(task: MapTask, values: Floats, say: Language) -> dict[str, Raster]:
    group = say(f"{task.wave.title()} waves" if task.wave else "Tomography")
    rasters = {}
    for (name, (title, units, colormap)), cells in zip(_LAYERS.items(), values, strict=True):
        ramp = Ramp.spanning(cells, colormap, log=name in ("ray_density", "averaging_length"))
        if units == "%":
            reach = max(float(np.nanpercentile(np.abs(cells), 99)), 0.1)
            ramp = Ramp(colormap, -reach, reach)
        elif name in ("stretching", "checkerboard_recovery"):
            ramp = Ramp(colormap, 0, 1)
        variant = f"{task.period_s:g} s"
        rasters[name] = Raster(
            task.name(name),
            say(title),
            task.grid,
            cells,
            ramp,
            units,
            group,
            variant=variant,
            note=task.note,
        )
    rasters["velocity"] = replace(rasters["velocity"], uncertainty=rasters["sigma"])
    return rasters


def map_period(task: MapTask) -> Outcome:
    from zonation.report.tomography_figures import tomography_figure  # slow to import

    try:
        found = map_velocity(task.paths, task.settings, grid=task.grid, seed=task.seed)
    except InputError as error:
        return Outcome(error=str(error))
    say, values = language(task.language), _layer_values(found)
    rasters = _rasters(task, values, say)
    files = {f"{raster.name}.tif": geotiff_bytes(raster) for raster in rasters.values()}
    files |= {f"{raster.name}.qml": raster_style(raster) for raster in rasters.values()}
    for name, features in (("cells", _cells(rasters, found)), ("rays", _rays(task.paths, found))):
        noted = features.assign(note=task.note) if task.note else features
        files[f"{task.name(name)}.geojson"] = geojson_bytes(noted, name)
    title = "  ·  ".join(
        filter(None, (rasters["velocity"].group, f"{task.period_s:g} s", task.note))
    )
    shown = [rasters[name] for name in _IN_FIGURE]
    files[f"{task.name('tomography')}.png"] = tomography_figure(
        found, task.paths, shown, title, say
    )
    assert found.checkerboard and found.kernels
    summary = {
        "wave": task.wave or None,
        "period_s": task.period_s,
        "paths": len(task.paths),
        "rejected": (found.rejected != "").sum(),
        "reference_km_s": found.reference_km_s,
        "smoothing": found.smoothing,
        "error": found.error,
        "uniform_error": found.uniform_error,
        "resolved_cells": found.resolved.sum(),
        "averaging_length_km": np.nanmedian(found.kernels.averaging_length_km),
        "checker_deg": found.checkerboard.block_deg,
        "recovery": found.checkerboard.score[found.resolved].mean(),
        "smoothing_curve": found.curve and [found.curve.smoothing, found.curve.error],
        "figure": f"{task.name('tomography')}.png",
    }
    return Outcome(plain(summary), files | {_VALUES: values.tobytes()})


def _cells(rasters: dict[str, Raster], found: VelocityMap) -> gpd.GeoDataFrame:
    crossed, grid = (found.rays > 0).ravel(), found.grid
    centres = grid.centres()[crossed]
    boxes = shapely.box(*(centres - grid.cell / 2).T, *(centres + grid.cell / 2).T)
    suffixes = {"km/s": "_km_s", "km": "_km", "%": "_percent", "": ""}
    columns = {
        name + suffixes[raster.units]: raster.values.ravel()[crossed].astype(float).round(4)
        for name, raster in rasters.items()
    }
    return gpd.GeoDataFrame(columns, geometry=boxes, crs=4326)


def _rays(paths: Paths, found: VelocityMap) -> gpd.GeoDataFrame:
    points, path, _ = paths.tracks
    lines = shapely.simplify(shapely.linestrings(points, indices=path), found.grid.cell / 50)
    columns = {
        "velocity_km_s": paths.velocity_km_s,
        "predicted_km_s": found.predicted_km_s.round(4),
    }
    return gpd.GeoDataFrame(columns | {"rejected": found.rejected}, geometry=lines, crs=4326)


def map_paths(
    sets: PathSets,
    settings: TomographySettings,
    session: Session,
    *,
    under: str = "",
    seed: int = 0,
    note: str = "",
    code: LanguageCode = "en",
) -> Tomography:
    """Map every wave and period that has enough paths, all on one grid."""
    if not sets:
        return Tomography()
    ends = np.unique(np.concatenate([paths.ends for paths in sets.values()]), axis=0)
    grid = grid_for(Paths(ends, *np.ones((2, len(ends)))), settings.cell_deg, settings.bounds)
    tasks = [
        MapTask(*key, paths, grid, settings, seed, note, code)
        for key, paths in sorted(sets.items())
    ]
    rasters, summaries = [], {}
    seconds_each = 1 + grid.size / 3000
    for task, outcome in zip(
        tasks, session.stream("Tomography", map_period, tasks, seconds_each), strict=True
    ):
        label = f"{task.wave} {task.period_s:g} s".strip()
        if outcome.error:
            session.warnings.append(f"tomography at {label}: {outcome.error}")
            continue
        values = np.frombuffer(outcome.files.pop(_VALUES), "<f4").reshape(-1, *grid.shape)
        session.draft.write(outcome.files, under)
        layers = _rasters(task, values, language(code))
        rasters += [raster for name, raster in layers.items() if name not in _NOT_ON_WEB_MAP]
        summaries[task.name("velocity")] = found = outcome.summary
        if found["error"] > 0.98 * found["uniform_error"]:
            session.warnings.append(
                f"tomography at {label} predicts left-out paths no better than one velocity does"
            )
    return Tomography(tuple(rasters), summaries)
