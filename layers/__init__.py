"""The GIS side of Zonation: describe layers once, and write them in every format."""

from layers.atlas import Atlas, Chart, Marker, Outline, Series
from layers.grid import Grid
from layers.raster import Raster
from layers.styles import Categories, Ramp

__all__ = ["Atlas", "Categories", "Chart", "Grid", "Marker", "Outline", "Ramp", "Raster", "Series"]
