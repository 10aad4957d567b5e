import numpy as np
import pandas as pd
import pytest

from tests.reference import DATA, ROOT, needs_reference
from tests.support import ONE_LAYER, resonant_noise
from zonation import (
    DispersionCurve,
    InputError,
    measure_hv,
    read_dispersion,
    read_hv_curve,
    read_model,
)
from zonation.curves import Ring, SpacCurve
from zonation.reading.curves import read_spac
from zonation.reading.profiles import read_borehole, read_logs
from zonation.writing.curves import dispersion_csv, spac_csv
from zonation.writing.hv import curve_csv, geopsy_hv
from zonation.writing.inversion import geopsy_models


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "data.txt").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return tmp_path / "data.txt"

    return write


@pytest.mark.parametrize(
    "content",
    [
        "frequency_hz,velocity_m_s,sigma_m_s\n2,500,25\n4,400,20\n10,250,12.5",
        "Velocity (km/s);Period (s);std\n0,25;0,1;0,0125\n0,5;0,5;0,025\n0,4;0,25;0,02",
        "f\tslowness (s/km)\tsigma\n4\t2.5\t0.125\n2\t2\t0.1\n10\t4\t0.2",
        "1 0 0\n2 500 25\n4 400 20\n10 250 12.5\n20 0 0",
        "2 0.002 1.05127\n4 0.0025 1.05127\n10 0.004 1.05127",
    ],
)
def test_a_dispersion_curve_in_any_form(file, content):
    (curve,) = read_dispersion(file(content))
    np.testing.assert_allclose(curve.frequency_hz, [2, 4, 10])
    np.testing.assert_allclose(curve.velocity_m_s, [500, 400, 250])
    np.testing.assert_allclose(curve.sigma_m_s, [25, 20, 12.5], rtol=1e-4)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0.1 250\n0.25 400\n0.5 500", "frequency or period"),
        ("2 0.5\n4 0.4\n10 0.25", "km/s or s/km"),
        ("frequency,velocity\n2,0.5\n4,0.4", "Put the unit in the header"),
        ("frequency,velocity\n2,500\n4,fast", "row 3"),
    ],
)
def test_an_ambiguous_curve_is_refused(file, content, cause):
    with pytest.raises(InputError, match=cause):
        read_dispersion(file(content))


def test_what_is_written_is_read_back(file):
    frequency, values = np.array([2.0, 4, 10]), np.array([0.5, 0.4, 0.25])
    (love,) = read_dispersion(
        file(dispersion_csv(DispersionCurve(frequency, 1000 * values, values, "love")))
    )
    assert (love.wave, love.velocity_m_s.tolist()) == ("love", [500, 400, 250])

    rings = [Ring(8.0, 10.0), Ring.of_pairs([3.0, 4.5])]
    assert [
        c.ring
        for c in read_spac(file(spac_csv([SpacCurve(r, frequency, values, values) for r in rings])))
    ] == rings
    np.testing.assert_array_equal(
        read_model(file(geopsy_models([ONE_LAYER], [0]))).layers, ONE_LAYER.layers
    )

    result = measure_hv(resonant_noise(2))
    for content in (
        curve_csv(result),
        geopsy_hv(result),
        geopsy_hv(result).replace(b"Peak amp", b"f0 amp"),
    ):
        curve = read_hv_curve(file(content))
        np.testing.assert_allclose(
            [curve.hv, curve.sigma_ln], [result.curve.hv, result.curve.sigma_ln], rtol=1e-3
        )


def test_a_layer_with_vp_below_vs_is_refused_by_name(file):
    table = (
        "thickness_m,vp_m_s,vs_m_s,density_kg_m3\n5,400,215,1800\n20,800,386,1900\n"
        "90,1200,1700,2100\n0,4000,2000,2300"
    )
    with pytest.raises(InputError, match=r"data.txt: layer 3 has Vp 1200 and Vs 1700"):
        read_model(file(table))


@pytest.mark.parametrize(
    "content",
    [
        "top_m,bottom_m,vs_m_s\n25,40,1000\n0,25,200",
        "thickness,Vs (km/s)\n25,0.2\n0,1",
        "Depth (ft),Vs (ft/s)\n82.021,656.168\n130,3280.84",
        "depth,vs\n0,200\n25,200\n25,1000\n40,1000",
        "depth,vs\n0,200\n25,1000",
        "2\n25 500 200 1900\n0 2000 1000 2500",
    ],
)
def test_a_borehole_in_any_form(file, content):
    assert read_borehole(file(content)).vs30() == (pytest.approx(230.77, abs=0.01), 0)


def test_shallow_logs_are_extrapolated_or_give_nothing(file):
    vs30, sigma_ln = read_borehole(file("bottom_m,vs_m_s\n15,200")).vs30()
    assert (vs30, sigma_ln) == pytest.approx((10**0.013795 * 200**1.0263, 0.0459 * np.log(10)))
    assert read_borehole(file("bottom_m,vs_m_s\n9,200")).vs30() is None
    with pytest.raises(InputError, match="row 3 starts at 12 m"):
        read_borehole(file("top,bottom,vs\n0,10,200\n12,40,300"))


def test_jica_ground_model_4_gives_396():
    borehole = read_borehole(ROOT / "data" / "tehran_ground_models.csv", "4")
    assert (round(borehole.vs30()[0]), borehole.from_spt) == (396, True)


@needs_reference
def test_measured_profiles_give_their_authors_vs30():
    (path,) = (DATA / "profiles").glob("*.csv")
    table = pd.read_csv(path).groupby("VelID").first()
    logs = [
        log for log in read_logs(path, {"station": "VelID"}) if table.Z_max[int(log.name)] >= 30
    ]
    assert len(logs) > 70
    assert [log.borehole().vs30()[0] for log in logs] == pytest.approx(
        [table.Vs30[int(log.name)] for log in logs], rel=0.01
    )


@needs_reference
def test_a_dinver_target():
    (curve,) = read_dispersion(next((DATA / "dispersion").glob("*.target")))
    assert (len(curve.frequency_hz), curve.wave, curve.mode) == (20, "rayleigh", 0)
    assert (curve.velocity_m_s[0], curve.sigma_m_s[0]) == pytest.approx((241.76, 12.1), abs=0.05)


MODEL_WITH = "thickness_m,vp,vs,density_kg_m3\n{},700,340,1800\n9,900,430,1900\n0,2400,1200,2200"


@pytest.mark.parametrize("cell", ["10.5 m", "10.5m", "１０．５"])
def test_a_cell_may_repeat_its_columns_unit(tmp_path, cell):
    (tmp_path / "m.csv").write_text(MODEL_WITH.format(cell), encoding="utf-8")
    assert read_model(tmp_path / "m.csv").thickness_m.tolist() == [10.5, 9]


@pytest.mark.parametrize("cell", ["#REF!", "#DIV/0!", "#####", "10.5 ft"])
def test_a_spreadsheet_error_or_another_unit_does_not_lose_a_layer(tmp_path, cell):
    (tmp_path / "m.csv").write_text(MODEL_WITH.format(cell))
    with pytest.raises(InputError, match="row 2"):
        read_model(tmp_path / "m.csv")
