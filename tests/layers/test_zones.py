import io
import json

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import CRS
from rio_cogeo import cog_validate
from scipy.ndimage import gaussian_filter

from layers import Categories, Grid, Ramp, Raster
from layers.geotiff import geotiff_bytes
from layers.vectors import geojson_bytes
from layers.zones import class_polygons, contours

GRID = Grid(CRS.from_epsg(32639), 700_000, 3_950_000, 250, 60, 40)


@pytest.mark.parametrize("blur", [0, 1, 4])
def test_class_polygons_tile_the_map_exactly_after_reprojection(blur):
    field = gaussian_filter(np.random.default_rng(blur).normal(size=GRID.shape), blur)
    values = np.digitize(field, np.quantile(field, [0.1, 0.4, 0.7])).astype(np.uint8)
    written = geojson_bytes(
        class_polygons(Raster("c", "C", GRID, values, Categories.ordered(tuple("abc"), ("",) * 3))),
        "c",
    )
    zones = gpd.read_file(io.BytesIO(written))
    assert "crs" not in json.loads(written)
    assert zones.is_valid.all()
    assert shapely.coverage_is_valid(zones.geometry.to_numpy(), gap_width=1e-5)
    assert all(part.exterior.is_ccw for part in zones.explode().geometry)
    np.testing.assert_allclose(
        zones.to_crs(GRID.crs).area / 250**2, np.bincount(values.ravel())[1:], rtol=1e-4
    )


def test_contours_of_a_cone_are_circles():
    centre = np.array([707_500, 3_945_000])
    radius = np.hypot(*(GRID.centres() - centre).T).reshape(GRID.shape)
    lines = contours(Raster("r", "R", GRID, radius, Ramp("viridis", 900, 4500)))
    assert len(lines) > 4
    for value, line in zip(lines.value, lines.geometry, strict=True):
        np.testing.assert_allclose(
            np.hypot(*(shapely.get_coordinates(line) - centre).T), value, rtol=0.01
        )


def test_a_large_raster_has_overviews(tmp_path):
    grid = Grid(GRID.crs, 700_000, 3_950_000, 10, 1100, 700)
    (path := tmp_path / "r.tif").write_bytes(
        geotiff_bytes(Raster("r", "R", grid, np.ones(grid.shape), Ramp("viridis", 0, 2)))
    )
    assert cog_validate(path, strict=True, quiet=True)[0]
