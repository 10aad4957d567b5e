"""Everything that goes on a map, independent of the format that it is written in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from layers.raster import Raster
from layers.styles import Categories

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

Numbers = Sequence[float] | np.ndarray
Symbol = Literal["solid", "hollow", "alert", "key"]


@dataclass(frozen=True, eq=False)
class Series:
    """A line through points, with an optional band from ``low`` to ``high`` along y."""

    x: Numbers
    y: Numbers
    low: Numbers = ()
    high: Numbers = ()
    faint: bool = False


@dataclass(frozen=True)
class Chart:
    """A small plot. ``mark`` is an x to point out; ``downward`` runs x down the page, as depth."""

    x_label: str
    y_label: str
    series: tuple[Series, ...]
    log_x: bool = False
    mark: float | None = None
    downward: bool = False
    title: str = ""


@dataclass(frozen=True)
class Marker:
    """A point with a popup of labelled ``facts``, a ``note`` and ``charts``. All text is plain."""

    name: str
    lon: float
    lat: float
    symbol: Symbol = "solid"
    facts: tuple[tuple[str, str], ...] = ()
    note: str = ""
    charts: tuple[Chart, ...] = ()


@dataclass(frozen=True, eq=False)
class Outline:
    """Lines, polygon edges or points to draw over the rasters, labelled by one of their columns.

    With ``classes``, polygons are filled by their ``code`` column.
    """

    name: str
    title: str
    features: "GeoDataFrame"
    label: str | None = None
    shown: bool = True
    group: str = ""
    classes: Categories | None = None

    @property
    def kind(self) -> Literal["point", "line", "polygon"]:
        types = " ".join(self.features.geom_type.dropna().unique())
        return "polygon" if "Polygon" in types else "line" if "Line" in types else "point"


@dataclass(frozen=True, eq=False)
class Atlas:
    """A set of layers. The first raster is shown first, and ``notices`` are always in view.

    ``symbols`` says what each marker symbol means. ``class_charts`` gives, for a class raster's
    name, a chart for each class. ``words`` translates the map's own English phrases.
    """

    title: str
    rasters: tuple[Raster, ...]
    markers: tuple[Marker, ...] = ()
    outlines: tuple[Outline, ...] = ()
    notices: tuple[str, ...] = ()
    symbols: Mapping[str, str] = field(default_factory=dict)
    class_charts: Mapping[str, tuple[Chart, ...]] = field(default_factory=dict)
    language: str = "en"
    words: Mapping[str, str] = field(default_factory=dict)

    @property
    def right_to_left(self) -> bool:
        return self.language in ("fa", "ar", "he", "ur")

    def say(self, phrase: str) -> str:
        return self.words.get(phrase, phrase)
