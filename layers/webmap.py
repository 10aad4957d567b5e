"""A folium map in one file that works from disk, with no network."""

import re
from importlib.resources import files
from pathlib import Path

import folium
from branca.element import Element, Figure, MacroElement
from jinja2 import Template
from markupsafe import escape
from xstatic.pkg import leaflet

from layers.atlas import Atlas
from layers.webdata import atlas_json

_SCRIPTS = ("dom.js", "cells.js", "chart.js", "popups.js", "panel.js", "atlas.js")
_PHRASE = re.compile(r'say\("(.+?)"\)')
_STREET_MAP = {
    "url": "https://{s}.basemaps.cartocdn.com/light_all/{z}/{x}/{y}.png",
    "attribution": "© OpenStreetMap contributors © CARTO",
}


class _Verbatim(Element):
    """Text that branca must not take for a template, as it does all else."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **kwargs: object) -> str:
        return self._text


class _AtlasLayers(MacroElement):
    _template = Template(
        "{% macro script(this, kwargs) %}"
        "showAtlas({{ this._parent.get_name() }}, {{ this.street_map | tojson }});"
        "{% endmacro %}"
    )
    street_map = _STREET_MAP


def web_map(atlas: Atlas) -> folium.Map:
    """The atlas as a folium map, which a notebook shows and to which more can be added."""
    page = folium.Map(tiles=None, zoom_snap=0.25, max_zoom=20)
    # Everything is inlined; folium's defaults would be fetched from the network.
    page.default_js, page.default_css = [], []
    page.glyphicons_css = ""
    page.add_child(_AtlasLayers())

    library, assets = Path(leaflet.BASE_DIR), files("layers") / "assets"
    sheets = library / "leaflet.css", assets / "chart.css", assets / "map.css"
    styles = [sheet.read_text("utf-8") for sheet in sheets]
    own_script = "\n".join((assets / name).read_text("utf-8") for name in _SCRIPTS)
    scripts = [
        re.sub(r"//# sourceMappingURL.*", "", (library / "leaflet.js").read_text("utf-8")),
        own_script,
        f"const ATLAS = {atlas_json(atlas, _PHRASE.findall(own_script))};\n"
        f'document.documentElement.lang = "{escape(atlas.language)}";\n'
        f'document.documentElement.dir = "{"rtl" if atlas.right_to_left else "ltr"}";',
    ]
    head = [
        f"<title>{escape(atlas.title)}</title>",
        '<link rel="icon" href="data:,">',
        *(f"<style>{style}</style>" for style in styles),
        *(f"<script>{script}</script>" for script in scripts),
    ]
    root = page.get_root()
    assert isinstance(root, Figure)
    root.header.add_child(_Verbatim("\n".join(head)), name="atlas")
    return page


def write_web_map(atlas: Atlas, path: Path) -> None:
    path.write_text(web_map(atlas).get_root().render(), encoding="utf-8")
