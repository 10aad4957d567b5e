import json
import shutil
import subprocess

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from rio_cogeo import cog_validate

from tests.reference import DATA, needs_reference
from tests.support import band, cli, resonant_noise, sample, study_file, value_table, write_mseed
from zonation import STANDARD_2800, ZARE, InputError, open_results, run_study

COLUMNS = (
    "station lon lat status note f0_hz f0_sigma_ln a0 sesame_reliable sesame_clear vs30_m_s "
    "vs30_sigma_ln vs30_source class_2800 class_zare"
)


@pytest.fixture
def survey(small_survey, tmp_path):
    return shutil.copytree(small_survey, tmp_path / "مطالعهٔ تهران ۱")


def by_name(results):
    return results.stations.set_index("station")


@pytest.fixture(scope="module")
def complete(tmp_path_factory):
    """A study of finished values that asks for every kind of output."""
    folder = tmp_path_factory.mktemp("complete")
    value_table(folder / "t.csv")
    halves = [shapely.box(51.3, 35.6, 51.35, 35.62), shapely.box(51.3, 35.62, 51.35, 35.64)]
    gpd.GeoDataFrame({"NAME": ["south", "north"]}, geometry=halves, crs=4326).to_file(
        folder / "d.gpkg"
    )
    text = """stations = "t.csv"
        [sites]
        schemes = [{ name = "own", classes = ["firm", "soft"], limits = [300] }]
        [surfaces]
        boundary = "d.gpkg"
        [planning]
        districts = "d.gpkg"
        hazard = "low"
        next_sites = 4
        [output]
        formats = ["shapefile", "kmz", "pdf"]
        section = [[51.32, 35.6], [51.33, 35.64]]"""
    return run_study(study_file(folder, text))


def test_recordings_become_maps_and_a_bad_station_is_listed(survey):
    (survey / "S5.mseed").write_bytes(b"")
    ran = cli("run", survey / "stations.csv", "--out", survey / "out", "--jobs", 1, "--json")
    assert ran.json["stations"] == {"ok": 8, "failed": 1}
    assert "Failed: S5: S5.mseed: the file is empty" in ran.err
    table = pd.read_csv(survey / "out" / "stations.csv").dropna(subset="f0_hz")
    assert list(table.columns[:15]) == COLUMNS.split()
    true_hz = 3.0 ** (table.index // 3) * 1.05 ** (table.index % 3)
    np.testing.assert_allclose(table.f0_hz, true_hz, rtol=0.1)
    np.testing.assert_allclose(
        sample(survey / "out/rasters/f0.tif", table.lon, table.lat), true_hz, rtol=0.2
    )
    assert np.nanmin(band(survey / "out/rasters/vs30_sigma.tif")) >= 0.399
    assert "Vs30 is a proxy" in (survey / "out/map.html").read_text("utf-8")
    assert {path.name for path in (survey / "out/curves").glob("S1.*")} == {
        "S1.csv",
        "S1.hv",
        "S1.png",
        "S1.windows.csv",
    }
    assert (
        cli(
            "run", survey / "stations.csv", "--out", survey / "strict", "--strict", "--jobs", 1
        ).code
        == 2
    )
    assert not (survey / "strict").exists()


def test_overrides_and_only_what_changed_is_done_again(survey):
    first = run_study(study_file(survey, 'stations = "stations.csv"'))
    overrides = (
        "[overrides]\nS1 = { window_s = 20, exclude_windows = [1] }\nS2 = { f0_hz = 1.5 }\n"
        "S3 = { drop = true }"
    )
    second = run_study(study_file(survey, f'stations = "stations.csv"\n{overrides}'))
    assert second.run["work"]["H/V"] == {"computed": 2, "reused": 6}
    stations = by_name(second)
    assert (stations.windows.S1, stations.f0_hz.S2, "S3" in stations.index) == (20, 1.5, False)
    assert not (first.folder / "curves" / "S3.png").exists()

    for entry in (second.folder / ".cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:200] + b"damage" + entry.read_bytes()[206:])
    third = run_study(survey)
    assert third.run["work"]["H/V"] == {"computed": 8, "reused": 0}
    assert third.stations.equals(second.stations)


def test_repeats_combine_by_consensus_and_flat_ground_is_inferred_rock(survey):
    write_mseed(survey / "flat.mseed", resonant_noise(2, a0=1).segments[0].samples)
    with (survey / "stations.csv").open("a") as table:
        table.write("\nS1,51.3,35.6,S9.mseed\nS1,51.3,35.6,S2.mseed\nRock,51.31,35.63,flat.mseed")
    results = run_study(survey / "stations.csv")
    repeated, rock = by_name(results).loc["S1"], by_name(results).loc["Rock"]
    assert (repeated.f0_hz, repeated.repeats_disagree) == (pytest.approx(1.02, rel=0.1), True)
    assert "#2 (9." in repeated.note or "#2 (10" in repeated.note
    assert (rock.status, rock.class_zare, rock.class_zare_source, np.isnan(rock.f0_hz)) == (
        "no_peak",
        1,
        "inferred",
        True,
    )
    spot = results.at(lat=35.63, lon=51.31)
    assert (spot["f0_hz"], spot["class_zare"]) == (None, 1)


def test_measured_sites_calibrate_the_others(tmp_path):
    rows = [f"H{n},{51.3 + n % 4 / 100},{35.6 + n / 300},{1.3**n}" for n in range(12)]
    (tmp_path / "hv.csv").write_text("\n".join(["station,lon,lat,f0_hz", *rows]))
    logs = [
        f"B{n},{51.3002 + n % 4 / 100},{35.6 + n / 300},40,{120 * 1.3 ** (n / 2)},"
        for n in range(0, 12, 2)
    ]
    logs += ["Spt,51.35,35.6,40,,20", "Short,51.35,35.61,15,200,", "Stub,51.35,35.62,5,200,"]
    (tmp_path / "logs.csv").write_text("\n".join(["borehole,lon,lat,bottom_m,vs_m_s,spt_n", *logs]))
    stations = by_name(
        run_study(study_file(tmp_path, 'stations = "hv.csv"\nboreholes = "logs.csv"'))
    )
    assert pytest.approx(120 * 1.3**2.5, rel=0.01) == stations.vs30_m_s.H5
    assert stations.vs30_m_s.Spt == pytest.approx(161 * 20**0.277)
    assert stations.vs30_source[["H5", "B2", "Spt", "Short"]].tolist() == [
        "f0 regression",
        "borehole",
        "SPT log",
        "borehole, extrapolated",
    ]
    assert (stations.class_2800.H1, stations.status.Stub) == ("IV", "failed")


def test_eurocode_type_e_needs_a_measured_depth(tmp_path):
    (tmp_path / "t.csv").write_text(
        "station,lon,lat,f0_hz,vs30_m_s,bedrock_depth_m\nA,51,35,5,420,10\nB,51.01,35,5,420,"
    )
    results = run_study(tmp_path / "t.csv")
    assert results.stations.class_ec8.tolist() == ["E", "B"]
    assert not (results.folder / "rasters").exists()
    assert any("only points" in warning for warning in results.warnings)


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


def test_classes_follow_the_quantity_and_stop_at_the_boundary(complete):
    rasters = complete.folder / "rasters"
    vs30, sigma, types = (
        band(rasters / f"{name}.tif") for name in ("vs30", "vs30_sigma", "class_2800")
    )
    np.testing.assert_array_equal(np.nan_to_num(types), STANDARD_2800.classify(vs30))
    np.testing.assert_array_equal(
        np.nan_to_num(band(rasters / "class_zare.tif")), ZARE.classify(band(rasters / "f0.tif"))
    )
    soft = types == 4
    np.testing.assert_allclose(
        band(rasters / "class_2800_probability.tif")[soft],
        STANDARD_2800.probabilities(vs30, sigma)[3][soft],
        atol=1e-5,
    )
    np.testing.assert_array_equal(band(rasters / "class_own.tif") == 1, vs30 > 300)
    assert np.isnan(sample(rasters / "vs30.tif", [51.2995, 51.325], [35.62, 35.6405])).all()


def test_planning_layers(complete):
    districts = pd.read_csv(complete.folder / "districts.csv").set_index("district")
    np.testing.assert_allclose(
        districts.filter(regex="type_|unmapped").sum(axis=1), districts.area_km2, rtol=0.02
    )
    assert districts.type_IV_km2.south > 1 > districts.type_IV_km2.north
    zones = gpd.read_file(complete.folder / "zones/class_2800.geojson").set_index("class")
    assert (zones.s.IV, zones.a_g.IV) == (2.25, 0.2)
    sites = gpd.read_file(complete.folder / "zones/next_sites.gpx", layer="waypoints").geometry
    assert len(sites) == 4
    assert (
        sample(complete.folder / "rasters/class_2800_probability.tif", sites.x, sites.y).max() < 0.9
    )


def test_at_tells_what_the_rasters_hold(complete):
    spot = cli("at", complete.folder, "--lat", 35.62, "--lon", 51.32, "--json").json
    assert spot["vs30_m_s"] == sample(complete.folder / "rasters/vs30.tif", 51.32, 35.62)[0]
    assert spot["vs30_p05_m_s"] < 140 * 4.5**0.5 < spot["vs30_p95_m_s"]
    assert spot["class_2800_probabilities"]["III"] == pytest.approx(
        spot["class_2800_probability"], abs=1e-3
    )
    assert spot["resonant_storeys"] == pytest.approx((20 / spot["f0_hz"]) ** (4 / 3) / 3, rel=1e-4)
    assert (
        "outside the mapped area" in cli("at", complete.folder, "--lat", 51.32, "--lon", 35.62).out
    )


def test_every_raster_is_a_cog_that_describes_itself(complete):
    for path in (complete.folder / "rasters").glob("*.tif"):
        assert cog_validate(path, strict=True, quiet=True)[0]
        with rasterio.open(path) as raster:
            assert (
                raster.crs.to_epsg(),
                raster.nodata is None,
                all(raster.descriptions + raster.units),
            ) == (32639, False, True)
        assert path.with_suffix(".qml").is_file()


@pytest.mark.skipif(not shutil.which("gdalinfo"), reason="GDAL's programs are not installed")
def test_gdals_own_programs_read_every_output(complete):
    def told(*command):
        ran = subprocess.run(command, capture_output=True, text=True, check=True)
        assert not ran.stderr
        return ran.stdout

    for path in (complete.folder / "rasters").glob("*.tif"):
        assert 'ID["EPSG",32639]' in told("gdalinfo", path)
    table = json.loads(told("gdalinfo", "-json", complete.folder / "rasters/class_2800.tif"))
    assert [row["f"][2] for row in (table.get("rat") or table["bands"][0]["rat"])["row"]] == [
        "I",
        "II",
        "III",
        "IV",
    ]
    for pattern, code in (
        ("*.geojson", 4326),
        ("*.kmz", 4326),
        ("*.gpx", 4326),
        ("*.gpkg", 32639),
        ("stations.shp", 32639),
    ):
        paths = list(complete.folder.rglob(pattern))
        assert paths
        for path in paths:
            assert f'ID["EPSG",{code}]' in told("ogrinfo", "-so", "-al", path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'stations = "t.csv"\n[hv]\nwindw_s = 30',
            "hv: unknown key 'windw_s'. Did you mean 'window_s'?",
        ),
        ('stations = "t.csv"\n[surface]', "Did you mean 'surfaces'?"),
        ('stations = "t.csv"\n[hv]\nfmin_hz = "low"', "hv.fmin_hz: it must be a valid number"),
        ('stations = "t.csv"\n[overrides.P100]\ndrop = true', "there is no such station"),
        ('stations = "t.csv"\n[surfaces]\ncell_m = 0.001', "in metres, not degrees"),
        ('stations = "t.csv"\n[surfaces]\ncrs = "EPSG:4326"', "is not in metres"),
        ('stations = "t.csv"\n[surfaces]\nboundary = "t.csv"', "holds no polygons"),
        ('stations = "absent.csv"', "no such file"),
        ("stations = t.csv", "not valid TOML"),
        ("", "the study has no input"),
    ],
)
def test_a_bad_study_gets_a_message_and_leaves_nothing(tmp_path, text, message):
    value_table(tmp_path / "t.csv")
    study = study_file(tmp_path, text)
    for command in ("run", "check"):
        ran = cli(command, study)
        assert ran.code == 2
        assert message in ran.err + ran.out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["study.toml", "t.csv"]


def test_later_formats_are_refused(tmp_path):
    (tmp_path / "study.toml").write_text("format_version = 2")
    (tmp_path / "run.json").write_text('{"format_version": 2}')
    for step in (run_study, open_results):
        with pytest.raises(InputError, match="Upgrade Zonation"):
            step(tmp_path)


def test_init_then_check_finds_every_problem_at_once(survey):
    (survey / "stations.csv").unlink()
    assert "Fill in lon and lat for 9" in cli("init", survey).out
    table = pd.read_csv(survey / "stations.csv").assign(
        lon=51.3 + np.arange(9) % 3 / 100, lat=35.6 + np.arange(9) // 3 / 100
    )
    table.to_csv(survey / "stations.csv", index=False)
    assert cli("check", survey / "study.toml").out == "9 stations, no problems.\n"
    (survey / "S2.mseed").unlink()
    write_mseed(survey / "S7.mseed", np.zeros((3, 9000)))
    ran = cli("check", survey, "--json")
    assert (ran.code, [problem[:2] for problem in json.loads(ran.out)["problems"]]) == (
        2,
        ["S2", "S7"],
    )
    assert "exists already" in cli("init", survey).err


@needs_reference
class TestRealSurveys:
    def test_chicago(self, tmp_path):
        results = run_study(DATA / "chicago" / "stations.csv", tmp_path / "out")
        reference = pd.read_csv(DATA / "chicago" / "reference_f0.csv")
        assert results.stations.status.tolist() == ["ok"] * 10
        np.testing.assert_allclose(results.stations.f0_hz, reference.f0_hz, rtol=0.1)
        assert "Vs30 is a proxy" in results.warnings[0]

    def test_a_folder_of_bhrc_files_needs_no_table(self, tmp_path):
        stations = by_name(run_study(DATA / "formats" / "bhrc", tmp_path / "out"))
        assert stations.index.tolist() == ["Ahar", "Ajab Shir", "Amand"]
        assert (stations.lat.Ahar, stations.events.Ahar, stations.sesame_reliable.Ahar) == (
            38.474,
            1,
            False,
        )

    def test_geopsy_curves_become_a_map(self, tmp_path):
        folder = DATA / "points" / "tour-taxis"
        table = pd.read_csv(next(folder.glob("*.csv")))
        table.assign(file=[folder / f"{name}.hv" for name in table.ID]).to_csv(tmp_path / "t.csv")
        results = run_study(tmp_path / "t.csv")
        assert results.run["surfaces"]["f0"]["validation"]["stations"] == 27
        assert pytest.approx(0.841, rel=0.02) == by_name(results).f0_hz.BE_00039

    def test_unpad_maps_with_its_bad_rows_named(self, tmp_path):
        results = run_study(next((DATA / "points" / "unpad").glob("*.csv")), tmp_path / "out")
        assert {"JT251", "JT252", "JT266", "JT267", "JT273", "JT300"} <= {
            name[:5] for name in results.run["failed"]
        }
        assert any("JT224" in warning and "same id" in warning for warning in results.warnings)
        assert "f0" in results.run["layers"]

    def test_medans_two_tables_join(self, tmp_path):
        tables = [path.as_posix() for path in sorted((DATA / "points" / "medan").glob("*.csv"))]
        results = run_study(study_file(tmp_path, f"stations = {tables}"))
        assert results.run["laws"]["vs30"]["sites"] > 180
        assert sum("from the other stations" in warning for warning in results.warnings) == 2

    def test_brussels_boreholes_give_its_depth_law(self, tmp_path):
        boreholes, survey = (
            path.as_posix() for path in sorted((DATA / "points" / "brussels").glob("*.csv"))
        )
        text = f"""[[stations]]
            table = '{survey}'
            columns = {{ station = "Name", f0_hz = "f0_ip" }}
            [[stations]]
            table = '{boreholes}'
            columns = {{ f0_hz = "f0_ip", bedrock_depth_m = "h" }}"""
        law = run_study(study_file(tmp_path, text)).run["laws"]["bedrock_depth"]
        # The authors' law for the whole region.
        assert (law["a"], law["b"]) == pytest.approx((88.631, -1.683), rel=0.12)
