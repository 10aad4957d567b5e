import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from tests.support import band, cli, sample, study_file, value_table
from zonation import run_study


def test_row_order_changes_nothing(tmp_path):
    header, *rows = value_table(tmp_path / "a.csv", 14).read_text().splitlines()
    (tmp_path / "b.csv").write_text("\n".join([header, *rows[::-1]]))
    first, second = (run_study(tmp_path / f"{name}.csv", tmp_path / name).folder for name in "ab")
    for path in (first / "rasters").glob("*.tif"):
        np.testing.assert_array_equal(band(path), band(second / "rasters" / path.name))


def test_a_stray_point_and_a_constant_column_are_named(tmp_path):
    with value_table(tmp_path / "t.csv").open("a") as table:
        table.write("\nTypo,35.62,51.32,2,3,300")
    assert (
        "look swapped"
        in cli("map", tmp_path / "t.csv", "--value", "a0", "--out", tmp_path / "a").err
    )
    (tmp_path / "c.csv").write_text(
        "x,y,v\n500000,3950000,-4\n500900,3950000,-4\n500000,3950700,-4"
    )
    ran = cli(
        "map",
        tmp_path / "c.csv",
        "--value",
        "v",
        "--crs",
        "EPSG:32639",
        "--cell",
        50,
        "--out",
        tmp_path / "c",
    )
    assert "same value" in ran.err
    assert np.nanmax(band(tmp_path / "c" / "value.tif")) == pytest.approx(-4)


def test_covariates_from_a_raster_and_from_polygons(tmp_path):
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(0.005, 0.095, (2, 45)) + np.c_[[51.3, 35.6]]
    stripes = np.arange(10) % 2
    vs30 = np.where(stripes[((lon - 51.3) * 100).astype(int)], 600, 200) * rng.lognormal(
        0, 0.03, 45
    )
    pd.DataFrame({"station": range(45), "lon": lon, "lat": lat, "vs30": vs30}).to_csv(
        tmp_path / "t.csv"
    )
    boxes = shapely.box(51.3 + np.arange(10) / 100, 35.6, 51.31 + np.arange(10) / 100, 35.7)
    gpd.GeoDataFrame(
        {"unit": np.array(["clay", "rock"])[stripes]}, geometry=boxes, crs=4326
    ).to_file(tmp_path / "g.gpkg")
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.01, 0, 51.3, 0, -0.1, 35.7)}
    with rasterio.open(
        tmp_path / "s.tif", "w", width=10, height=1, count=1, dtype="float32", **place
    ) as slope:
        slope.write(stripes[None, None])
    for covariate in ('{ file = "g.gpkg", field = "unit" }', '{ file = "s.tif" }'):
        results = run_study(
            study_file(tmp_path, f'stations = "t.csv"\n[surfaces]\ncovariates = [{covariate}]')
        )
        mapped = sample(
            results.folder / "rasters/vs30.tif", 51.305 + np.arange(1, 9) / 100, [35.65] * 8
        )
        np.testing.assert_allclose(mapped, np.where(stripes[1:9], 600, 200), rtol=0.15)
