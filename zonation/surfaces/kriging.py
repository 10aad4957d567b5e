"""Kriging with a fitted covariance, that a wild station cannot drag."""

from dataclasses import asdict, replace

import numpy as np
from scipy.spatial import KDTree

from zonation.scatter import Z_90
from zonation.surfaces.covariance import Covariance
from zonation.surfaces.likelihood import CovarianceFit
from zonation.surfaces.patchwork import Patchwork
from zonation.surfaces.roughness import Roughness, student_widening
from zonation.surfaces.samples import Fit, Places, Samples, Validation
from zonation.surfaces.spacing import neighbour_distances_m
from zonation.surfaces.system import System
from zonation.surfaces.wild import wild_stations
from zonation.values import Floats

_MOST_IN_ONE_SYSTEM = 800


class Kriging:
    """Ordinary kriging, with covariates as random effects.

    A first pass finds the wild stations, and where the ground is rough or even. The second leaves
    the former out and lets the local variance follow the latter. The error bars include variation
    too fine to follow, so they are those of the ground at one spot and not of a smooth trend.
    """

    def __init__(self, samples: Samples, *, robust: bool = True) -> None:
        fitter = CovarianceFit(samples)
        first = _equations(samples, fitter.plain(samples))
        wild = np.zeros(0, int)
        if robust:
            wild = wild_stations(first) if isinstance(first, System) else first.wild_stations()
        is_tame = ~np.isin(np.arange(len(samples)), wild)
        tame = samples[is_tame]
        if len(wild):
            fitter = CovarianceFit(tame)
            first = _equations(tame, fitter.plain(tame))

        errors, variance = first.left_out()
        scores = errors**2 / variance
        self._roughness = Roughness(tame.places.xy, scores / max(scores.mean(), 1e-12), overall=1.0)
        tame = replace(tame, places=self._with_roughness(tame.places))
        self._system = _equations(tame, fitter.shaped(tame))
        self._shared_variance = samples.shared_sigma**2
        self._widening = student_widening(len(tame))

        errors, variance = np.empty((2, len(samples)))
        errors[is_tame], variance[is_tame] = self._system.left_out()
        # A station's own error must not widen the interval that it is tested against.
        assert tame.places.roughness is not None
        variance[is_tame] *= self._roughness.at_stations_left_out() / tame.places.roughness
        predicted, variance[wild] = self._system.predict(self._with_roughness(samples.places[wild]))
        errors[wild] = samples.values[wild] - predicted
        self._doubts = KDTree(samples.places.xy[wild]), errors[wild]
        self._doubt_reach_m = 0.5 * neighbour_distances_m(samples.places.xy)[wild]
        self.fit = Fit(
            Validation.of(samples.values, errors, np.sqrt(variance * self._widening)),
            {"method": "kriging", **asdict(self._system.covariance)},
            wild,
        )

    def correlation(self, places: Places) -> Floats:
        return self._system.correlation(self._with_roughness(places))

    def _with_roughness(self, places: Places) -> Places:
        return replace(places, roughness=self._roughness.at(places.xy))

    def predict(self, places: Places) -> tuple[Floats, Floats]:
        mean, variance = self._system.predict(self._with_roughness(places))
        variance += (variance - self._shared_variance).clip(min=0) * (self._widening - 1)
        tree, errors = self._doubts
        if len(errors):
            # A wild station may be right, so around it the interval widens to take it in.
            distance, nearest = tree.query(places.xy)
            closeness = np.exp(-((distance / self._doubt_reach_m[nearest]) ** 2))
            variance += closeness * (errors[nearest] / Z_90) ** 2
        return mean, np.sqrt(variance)


def _equations(samples: Samples, covariance: Covariance) -> System | Patchwork:
    return (System if len(samples) <= _MOST_IN_ONE_SYSTEM else Patchwork)(samples, covariance)
