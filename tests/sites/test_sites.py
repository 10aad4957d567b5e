import numpy as np
import pytest

from zonation import EUROCODE_8, NEHRP, STANDARD_2800, ZARE, InputError, Scheme
from zonation.sites.design import DesignSpectrum, resonant_height_m
from zonation.sites.laws import DEPTH_LAWS, VS30_SLOPE, fit_power_law, proxy_vs30


@pytest.mark.parametrize(
    ("scheme", "labels"),
    [
        (STANDARD_2800, {751: "I", 750: "II", 376: "II", 375: "III", 175: "III", 174.9: "IV"}),
        (ZARE, {15.1: "1", 15: "2", 5: "2", 4.9: "3", 2: "3", 1.9: "4"}),
        (EUROCODE_8, {801: "A", 800: "B", 360: "C", 180: "D"}),
        (NEHRP, {1501: "A", 1500: "B", 760: "C", 360: "D", 180: "E"}),
    ],
)
def test_values_on_and_beside_the_limits(scheme, labels):
    assert {value: scheme.label(value) for value in labels} == labels


def test_probabilities_match_random_draws():
    classes = STANDARD_2800.classify(np.random.default_rng(0).lognormal(np.log(400), 0.5, 200_000))
    np.testing.assert_allclose(
        STANDARD_2800.probabilities(400, 0.5), np.bincount(classes)[1:] / 200_000, atol=0.004
    )


def test_a_users_scheme_must_fall():
    with pytest.raises(InputError, match="limits must fall"):
        Scheme.checked({"name": "own", "classes": ["a", "b", "c"], "limits": [200, 400]}, "file")


def test_published_laws():
    assert [proxy_vs30(f0).value for f0 in (0.5, 2, 5, 15, 99)] == [250, 300, 500, 700, 900]
    assert DEPTH_LAWS["ibs-von-seht-1999"](2).value == pytest.approx(96 * 2**-1.388)
    assert DEPTH_LAWS["parolai-2002"](2).value == pytest.approx(108 * 2**-1.551)
    assert 0.05 * resonant_height_m(2.0, 0.05, 0.75) ** 0.75 == pytest.approx(0.5)


@pytest.mark.parametrize("sites", [5, 20])
def test_a_fitted_laws_intervals_hold(sites):
    rng, held = np.random.default_rng(0), []
    for _ in range(800):
        f0 = rng.lognormal(1, 0.7, sites + 1)
        vs30 = 200 * f0**0.5 * rng.lognormal(0, 0.15, sites + 1)
        estimate = fit_power_law(f0[1:], vs30[1:], VS30_SLOPE)(f0[0])
        held.append(abs(np.log(estimate.value / vs30[0])) < 1.645 * estimate.sigma_ln)
    assert np.mean(held) == pytest.approx(0.9, abs=0.035)


def test_errors_of_the_calibration_sites_are_not_counted_as_the_grounds():
    rng, held = np.random.default_rng(0), []
    for _ in range(1500):
        f0 = rng.lognormal(1, 0.7, 21)
        vs30 = 200 * f0**0.5 * rng.lognormal(0, 0.15, 21)
        measured = vs30 * rng.lognormal(0, 0.12, 21)
        estimate = fit_power_law(f0[1:], measured[1:], VS30_SLOPE, 0.12**2)(f0[0])
        held.append(abs(np.log(estimate.value / vs30[0])) < 1.645 * estimate.sigma_ln)
    assert np.mean(held) == pytest.approx(0.9, abs=0.03)


def test_the_design_spectrum():
    high, low = DesignSpectrum.of("IV", "high"), DesignSpectrum.of("IV", "low")
    np.testing.assert_allclose(
        high.acceleration_g([0, 0.5, 2.5, 5]) / 0.3, [1.1, 2.75, 1.1 * 1.35, 0.55 * 1.7]
    )
    np.testing.assert_allclose(
        low.acceleration_g([0, 0.075, 1, 4]) / 0.2, [1.3, 2.275, 3.25, 3.25 / 4 * 1.4]
    )
