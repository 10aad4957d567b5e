"""One inversion as a task: curves in, and a summary, tables and a figure out."""

from dataclasses import dataclass

import numpy as np

from zonation.curves import DispersionCurve, SpacCurve
from zonation.errors import InputError
from zonation.hvsr.curve import HVCurve
from zonation.inversion.settings import InversionSettings
from zonation.report.language import LanguageCode, language
from zonation.study.tasks.outcome import Outcome
from zonation.writing.tables import json_bytes

_PROFILE_POINTS = 60
_MODELS_KEPT_IN_A_STUDY = 200


@dataclass(frozen=True)
class InversionTask:
    """Its files' names start with ``prefix``. ``depths_m`` are those to report Vs at."""

    settings: InversionSettings
    dispersion: tuple[DispersionCurve, ...] = ()
    spac: tuple[SpacCurve, ...] = ()
    hv: HVCurve | None = None
    f0_hz: float | None = None
    vs30_prior: tuple[float, float] | None = None
    seed: int = 0
    title: str = ""
    prefix: str = ""
    depths_m: tuple[float, ...] = ()
    language: LanguageCode = "en"


def process_inversion(task: InversionTask, threads: int = 1) -> Outcome:
    # numba and Matplotlib are slow to import, and many studies need neither.
    from zonation.inversion.invert import invert
    from zonation.report.inversion_figure import inversion_figure
    from zonation.writing.inversion import inversion_summary, inversion_tables

    try:
        ensemble = invert(
            task.dispersion,
            hv=task.hv,
            f0_hz=task.f0_hz,
            spac=task.spac,
            settings=task.settings,
            vs30_prior=task.vs30_prior,
            seed=task.seed,
            threads=threads,
        )
    except InputError as error:
        return Outcome(error=str(error))
    summary = inversion_summary(ensemble, task.settings)
    files = inversion_tables(
        ensemble, _MODELS_KEPT_IN_A_STUDY if task.prefix else len(ensemble.profiles)
    )
    files["inversion.png"] = inversion_figure(ensemble, task.title, language(task.language))
    files["inversion.json"] = json_bytes(summary)

    if task.prefix:
        # H/V alone resolves no depth of its own; with a prior it speaks to a little below bedrock.
        reach_m = ensemble.resolved_depth_m or 1.5 * (summary["bedrock_depth_m"] or 0)
        known_m = max(30.0, min(reach_m, ensemble.depth_m))
        depth = np.linspace(0, known_m, _PROFILE_POINTS)
        low, middle, high = ensemble.vs_percentiles(depth).round().tolist()
        summary["profile"] = [depth.round(2).tolist(), middle, low, high]
        depths = [depth_m for depth_m in task.depths_m if depth_m <= known_m]
        summary["vs_at"] = np.vstack([depths, ensemble.vs_percentiles(depths)]).T.tolist()
    return Outcome(summary, {task.prefix + name: content for name, content in files.items()})
