"""The printable report: what goes into it."""

import base64
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from layers import Atlas, Categories, Raster
from layers.webdata import script_json
from zonation.report.language import language
from zonation.report.section_figure import section_figure
from zonation.study.file import Study
from zonation.study.maps.microzonation import Microzonation
from zonation.study.maps.planning import spectra
from zonation.study.maps.rasters import SURE_PROBABILITY
from zonation.study.maps.section import sample_section
from zonation.study.output.export import SHEETS, sheet_path
from zonation.study.regional.tomography import TOMOGRAPHY
from zonation.study.stations.station import Station
from zonation.writing.folder import Draft

_MOST_TOMOGRAPHY_FIGURES = 12
_NOT_PRINTED = ("class_ec8", "class_nehrp", "design_ts", "design_plateau")


def write_report(
    study: Study,
    run: dict[str, Any],
    atlas: Atlas,
    stations: list[Station],
    mapped: Microzonation,
    draft: Draft,
) -> None:
    say = language(study.settings.language)
    if line := study.settings.output.section:
        if section := sample_section(line, mapped, stations):
            ends = " → ".join(f"{lat:.4f}, {lon:.4f}" for lon, lat in line)
            draft.write({"section.png": section_figure(section, study.labelled(ends), say)}, SHEETS)
        else:
            run["warnings"].append(
                "the section line crosses no Vs30 map. Give it as [lon, lat] points"
            )

    def picture(name: str) -> str | None:
        path = draft.path / name
        return (
            f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"
            if path.is_file()
            else None
        )

    printed = [r for r in atlas.rasters if not r.variant and r.name not in _NOT_PRINTED]
    markers = iter(atlas.markers)
    pages = [(station, next(markers) if station.position else None) for station in stations]
    inverted = {s.name: f"profiles/{s.stem}/inversion.png" for s in stations}
    maps = list(run["tomography"].values())
    outlines = {outline.name: outline.features for outline in atlas.outlines}
    assets = files("layers") / "assets"
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(
        (files("zonation.report") / "report.html").read_text("utf-8")
    )
    page = template.render(
        say=say,
        run=run,
        atlas=atlas,
        picture=picture,
        ground_types=_class_areas(mapped.rasters.get("class_2800")),
        sure=f"{SURE_PROBABILITY:.0%}",
        spectra=spectra(study.settings.planning),
        ranges=[
            (r.caption, *np.nanpercentile(r.values, (0, 50, 100)))
            for r in printed
            if r.uncertainty and not isinstance(r.style, Categories)
        ],
        sheets=[
            (layer.caption, f"{sheet_path(layer)}.png")
            for r in printed
            for layer in r.with_uncertainty()
        ],
        section=picture(f"{SHEETS}/section.png"),
        districts=outlines["districts"].drop(columns="geometry").to_dict("records")
        if "districts" in outlines
        else [],
        next_sites=outlines["next_sites"].to_crs(4326).to_dict("records")
        if "next_sites" in outlines
        else [],
        tomography_figures=[
            f"{TOMOGRAPHY}/{m['figure']}"
            for m in maps[:: -(-len(maps) // _MOST_TOMOGRAPHY_FIGURES) or 1]
        ],
        pages=pages,
        inverted=inverted,
        settings=_flattened(run["settings"]),
        warnings=[
            ": ".join(map(say, w.split(": ", 1)))
            for w in run["warnings"]
            if w not in run["notices"]
        ],
        charts=script_json([marker.charts if marker else () for _, marker in pages]),
        script="\n".join((assets / name).read_text("utf-8") for name in ("dom.js", "chart.js")),
        style="\n".join(
            [
                (assets / "chart.css").read_text("utf-8"),
                (files("zonation.report") / "report.css").read_text("utf-8"),
            ]
        ),
    )
    draft.write({"report.html": page.encode()})


def _class_areas(types: Raster | None) -> list[dict[str, Any]]:
    if types is None or types.doubtful is None or not isinstance(types.style, Categories):
        return []
    cell_km2, style = types.grid.cell**2 / 1e6, types.style
    return [
        {
            "label": label,
            "colour": style.colours[place],
            "range": style.descriptions[place],
            "km2": cells.sum() * cell_km2,
            "share": cells.sum() / types.valid.sum(),
            "uncertain_km2": (cells & types.doubtful).sum() * cell_km2,
        }
        for place, label in enumerate(style.labels)
        for cells in [types.values == place + 1]
    ]


def _flattened(settings: Any, key: str = "") -> list[tuple[str, str]]:
    """Dotted keys and their values, without those that are not set."""
    if isinstance(settings, dict):
        return [
            row for name, value in settings.items() for row in _flattened(value, f"{key}.{name}")
        ]
    if isinstance(settings, list) and any(isinstance(item, dict) for item in settings):
        return _flattened(dict(enumerate(settings, 1)), key)
    return [] if settings in (None, [], "") else [(key.lstrip("."), str(settings))]
