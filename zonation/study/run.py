"""A study's stages, in order."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

from layers import Atlas
from zonation.errors import InputError
from zonation.report.language import language
from zonation.study.cache import package_versions
from zonation.study.evidence import estimate_from_f0
from zonation.study.execution import Engine, Progress, silent
from zonation.study.export import describe_layers, export_layers
from zonation.study.file import Study, load_study
from zonation.study.markers import SIMULATED, SYMBOLS, proxy_notice, station_marker
from zonation.study.microzonation import microzone
from zonation.study.results import RESULTS_FORMAT_VERSION, RUN_FILE, Results
from zonation.study.session import Session
from zonation.study.station import Station
from zonation.study.survey import survey_stations
from zonation.study.table import station_table
from zonation.writing.folder import publishing
from zonation.writing.tables import json_bytes, plain

_MOST_LISTED = 20


def run_study(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    jobs: int = 1,
    strict: bool = False,
    progress: Progress = silent,
) -> Results:
    """Run a study file, or a station table with defaults, into a results folder.

    ``out`` defaults to ``results`` beside the study. With ``strict``, a failed station is an error.
    With ``jobs`` above 1, call this under ``if __name__ == "__main__":``, as workers are spawned.
    """
    study = study if isinstance(study, Study) else load_study(study)
    folder = Path(out) if out else study.locate("results")
    with publishing(folder, "run", whole=True) as draft, Engine(jobs, progress) as engine:
        run = _run_stages(study, Session(engine, draft, study.path.parent), strict)
        draft.write({RUN_FILE: json_bytes(run)})
    return Results(folder, run | {"warnings": run["warnings"] + draft.notes})


def _run_stages(study: Study, session: Session, strict: bool) -> dict[str, Any]:
    settings, say = study.settings, language(study.settings.language)
    table = study.read_stations()
    session.record_input(study.path)
    session.record_input(table.path)
    session.warnings += table.notes

    stations = survey_stations(study, table, session)
    _refuse_failures(stations, table.path, strict)
    laws = estimate_from_f0(stations, settings.sites)
    mapped = microzone(study, stations, session, say)

    notices = [SIMULATED] * settings.simulated + proxy_notice(stations)
    atlas = Atlas(
        study.title,
        tuple(mapped.rasters.values()),
        tuple(station_marker(station, say) for station in stations if station.position),
        notices=tuple(map(say, notices)),
        symbols={symbol: say(meaning) for symbol, meaning in SYMBOLS.items()},
        language=settings.language,
        words=say.phrases,
    )
    export_layers(atlas, station_table(stations, settings.sites.all_schemes), settings, session)

    run: dict[str, Any] = plain(
        {
            "format_version": RESULTS_FORMAT_VERSION,
            "name": study.title,
            "simulated": settings.simulated,
            "seed": settings.seed,
            "crs": mapped.area and mapped.area.crs.to_string(),
            "stations": Counter(station.status for station in stations),
            "failed": {s.name: "; ".join(s.notes) for s in stations if s.status == "failed"},
            "warnings": notices + _station_warnings(stations) + session.warnings,
            "surfaces": {
                name: {"validation": asdict(surface.validation), "model": surface.model}
                for name, surface in mapped.surfaces.items()
            },
            "laws": {name: asdict(law) for name, law in laws.items()},
            "layers": describe_layers(atlas),
            "work": session.work,
            "settings": settings.model_dump(mode="json"),
            "inputs": dict(sorted(session.inputs.items())),
            "versions": package_versions(),
        }
    )
    return run


def _refuse_failures(stations: list[Station], table: Path, strict: bool) -> None:
    if not stations:
        raise InputError(f"{table}: every station is dropped. Keep at least one.")
    failed = [s for s in stations if s.status == "failed" or (strict and s.faults)]
    if failed and (strict or all(s.status == "failed" and not s.estimates for s in stations)):
        lines = [f"  {s.name}: {'; '.join(s.faults)}" for s in failed[:_MOST_LISTED]]
        lines += [f"  and {len(failed) - _MOST_LISTED} more"] * (len(failed) > _MOST_LISTED)
        count = f"{len(failed)} of {len(stations)} stations"
        raise InputError("\n".join([f"{table}: {count} cannot be used as they are:", *lines]))


def _station_warnings(stations: list[Station]) -> list[str]:
    """What went wrong at stations that were mapped all the same."""
    return [
        f"{station.name}: {note}"
        for station in stations
        if station.status != "failed"
        for note in (*station.faults, *station.cautions)
    ]
