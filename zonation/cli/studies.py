"""Commands that make maps: demo, run and map."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from zonation.cli.options import Crs, Jobs, Json, Out, Seed, Strict, given
from zonation.cli.summary import print_validation, report_study
from zonation.cli.terminal import print_json, progress_bar, warn


def demo(
    folder: Annotated[Path, Argument(metavar="DIR", help="A new folder for the city.")],
    seed: Seed = 0,
    jobs: Jobs = None,
    as_json: Json = False,
) -> None:
    """Simulate a city with a known answer, and map it."""
    from zonation.study.execution import available_cores
    from zonation.study.run import run_study
    from zonation.synthetic.demo import write_demo

    study = write_demo(folder, seed=seed, progress=progress_bar)
    report_study(run_study(study, jobs=jobs or available_cores(), progress=progress_bar), as_json)


def run(
    study: Annotated[Path, Argument(metavar="STUDY", help="A study.toml, or a station table.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Results folder. Default: results, beside STUDY.")
    ] = None,
    crs: Crs = None,
    jobs: Jobs = None,
    strict: Strict = False,
    as_json: Json = False,
) -> None:
    """Process a study's recordings and write its maps."""
    from zonation.study.execution import available_cores
    from zonation.study.file import load_study
    from zonation.study.run import run_study

    results = run_study(
        load_study(study, crs=crs),
        out,
        jobs=jobs or available_cores(),
        strict=strict,
        progress=progress_bar,
    )
    report_study(results, as_json)


def map_column(
    table: Annotated[Path, Argument(metavar="TABLE", help="A table with positions.")],
    value: Annotated[str, Option(metavar="COLUMN", help="The column to map.")],
    out: Out,
    log: Annotated[bool, Option("--log", help="Interpolate the logarithm.")] = False,
    sigma: Annotated[
        str | None, Option(metavar="COLUMN", help="Each row's error; of ln with --log.")
    ] = None,
    crs: Crs = None,
    cell: Annotated[float | None, Option(metavar="M", help="Cell size in metres.")] = None,
    method: Annotated[Literal["kriging", "idw"], Option(help="How to interpolate.")] = "kriging",
    max_distance: Annotated[
        float | None, Option(metavar="M", help="Map only this near to a point.")
    ] = None,
    boundary: Annotated[
        str | None, Option(metavar="FILE", help="Map only inside these polygons.")
    ] = None,
    strict: Strict = False,
    as_json: Json = False,
) -> None:
    """Map any numeric column of a table, with its uncertainty."""
    from zonation.reading.positions import parse_crs
    from zonation.study import column_map
    from zonation.study.area import is_metric
    from zonation.study.settings import SurfaceSettings

    chosen = given(
        method=method,
        cell_m=cell,
        max_distance_m=max_distance,
        boundary=boundary,
        crs=crs if crs and is_metric(parse_crs(crs)) else None,
    )
    settings = SurfaceSettings.checked(chosen, "options")
    summary = column_map.map_column(
        table, value, out, settings, log=log, sigma=sigma, crs=crs, strict=strict
    )
    warn(summary["skipped"], "Skipped", rest_in=str(out / "map.json"))
    warn(summary["warnings"], rest_in=str(out / "map.json"))
    if as_json:
        print_json(summary)
        return
    if summary["validation"]:
        print_validation({value: summary["validation"]}, log)
    print(f"{summary['points']} points in {summary['crs']}. Open {out / 'map.html'} in a browser.")
