"""A study's stages, in order."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

from layers import Atlas, Outline
from zonation.errors import InputError
from zonation.report.language import Language, language
from zonation.study.arrays import survey_arrays
from zonation.study.cache import package_versions
from zonation.study.evidence import estimate_from_f0
from zonation.study.execution import Engine, Progress, silent
from zonation.study.export import describe_layers, export_layers
from zonation.study.file import Study, load_study
from zonation.study.markers import SIMULATED, SYMBOLS, proxy_notice, station_marker
from zonation.study.microzonation import Microzonation, microzone
from zonation.study.planning import (
    district_table,
    next_sites,
    planning_rasters,
    read_districts,
    spectrum_charts,
)
from zonation.study.profiles import invert_hv_alone, measure_profiles
from zonation.study.reporting import write_report
from zonation.study.results import RESULTS_FORMAT_VERSION, RUN_FILE, Results
from zonation.study.scoring import score_against_truth
from zonation.study.session import Session, session_in
from zonation.study.station import Station
from zonation.study.survey import survey_stations
from zonation.study.table import station_table
from zonation.study.tomography import run_tomography
from zonation.study.velocity_maps import Tomography
from zonation.writing.tables import json_bytes, plain

_MOST_LISTED = 20


def run_study(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    strict: bool = False,
    progress: Progress = silent,
) -> Results:
    """Run a study file, or a station table with defaults, into a results folder.

    ``out`` defaults to ``results`` beside the study. With ``strict``, a failed station is an error.
    With ``jobs`` above 1, call this under ``if __name__ == "__main__":``, as workers are spawned.
    ``scheduler`` is the address of a Dask scheduler whose workers see the same files.
    """
    study = study if isinstance(study, Study) else load_study(study)
    folder = Path(out) if out else study.locate("results")
    if scheduler:
        study = Study(study.settings, study.path.absolute())
    engine = Engine(jobs, progress, scheduler)
    with session_in(folder, "run", engine, study.path.parent, whole=True) as session:
        run = _run_stages(study, session, strict)
        session.draft.write({RUN_FILE: json_bytes(run)})
    return Results(folder, run | {"warnings": run["warnings"] + session.draft.notes})


def _run_stages(study: Study, session: Session, strict: bool) -> dict[str, Any]:
    settings, say = study.settings, language(study.settings.language)
    roster = study.read_roster()
    read_districts(study, 4326)  # A fault in them should not wait until the end.
    for path in (study.path, *roster.tables):
        session.record_input(path)
    session.warnings += roster.notes

    arrays = survey_arrays(study, roster, session)
    stations = survey_stations(study, roster.sites, session)
    measure_profiles(study, stations, session)
    laws = estimate_from_f0(stations, settings.sites)
    if settings.inversion.hv_alone:
        invert_hv_alone(study, stations, session)
    tomography = run_tomography(study, session)
    _refuse_failures(study, stations, tomography, session, strict)
    mapped = microzone(study, stations, session, say)

    notices = [SIMULATED] * settings.simulated + proxy_notice(stations)
    atlas = _atlas(study, stations, mapped, tomography, notices, say)
    export_layers(study, atlas, station_table(stations, settings.sites), session, say)
    truth = settings.output.truth
    run: dict[str, Any] = plain(
        {
            "format_version": RESULTS_FORMAT_VERSION,
            "name": study.title,
            "simulated": settings.simulated,
            "seed": settings.seed,
            "crs": mapped.area and mapped.area.crs.to_string(),
            "stations": Counter(station.status for station in stations),
            "failed": {s.name: "; ".join(s.notes) for s in stations if s.status == "failed"},
            "notices": notices,
            "warnings": notices + _station_warnings(stations) + session.warnings,
            "surfaces": {
                name: {"validation": asdict(surface.validation), "model": surface.model}
                for name, surface in mapped.surfaces.items()
            },
            "laws": {name: asdict(law) for name, law in laws.items()},
            "arrays": arrays,
            "tomography": tomography.summaries,
            "truth": score_against_truth(atlas.rasters, study.locate(truth)) if truth else {},
            "layers": describe_layers(atlas),
            "work": session.work,
            "settings": settings.model_dump(mode="json"),
            "inputs": dict(sorted(session.inputs.items())),
            "versions": package_versions(),
        }
    )
    write_report(study, run, atlas, stations, mapped, session.draft)
    return run


def _atlas(
    study: Study,
    stations: list[Station],
    mapped: Microzonation,
    tomography: Tomography,
    notices: list[str],
    say: Language,
) -> Atlas:
    planning = study.settings.planning
    districts = read_districts(study, mapped.area.crs if mapped.area else 4326)
    outlines = [next_sites(mapped, say)]
    if districts is not None:
        outlines.insert(
            0, Outline("districts", say("Districts"), district_table(districts, mapped), "district")
        )
    return Atlas(
        study.title,
        (*mapped.rasters.values(), *planning_rasters(mapped, planning, say), *tomography.rasters),
        tuple(station_marker(station, say) for station in stations if station.position),
        tuple(filter(None, outlines)),
        notices=tuple(map(say, notices)),
        symbols={symbol: say(meaning) for symbol, meaning in SYMBOLS.items()},
        class_charts={"class_2800": spectrum_charts(planning, say)},
        language=say.code,
        words=say.phrases,
    )


def _refuse_failures(
    study: Study, stations: list[Station], tomography: Tomography, session: Session, strict: bool
) -> None:
    failed = [s for s in stations if s.status == "failed" or s.faults]
    is_empty = not tomography.rasters and not any(s.estimates or s.readings for s in stations)
    if is_empty or (strict and failed):
        causes = [f"{s.name}: {'; '.join(s.faults)}" for s in failed] or session.warnings
        causes[_MOST_LISTED:] = [f"and {len(causes) - _MOST_LISTED} more"] * (
            len(causes) > _MOST_LISTED
        )
        count = f"{len(failed)} of {len(stations)} stations cannot be used as they are"
        verdict = (
            count if failed else "there is nothing to map. Check the inputs, and what is dropped"
        )
        raise InputError("\n  ".join([f"{study.path}: {verdict}.", *causes]))


def _station_warnings(stations: list[Station]) -> list[str]:
    """What went wrong at stations that were mapped all the same."""
    return [
        f"{station.name}: {note}"
        for station in stations
        if station.status != "failed"
        for note in (*station.faults, *station.cautions)
    ]
