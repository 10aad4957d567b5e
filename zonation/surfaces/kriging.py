"""Kriging with a fitted covariance, that a wild station cannot drag."""

from dataclasses import asdict, replace

import numpy as np
from scipy import linalg
from scipy.spatial import KDTree
from scipy.special import stdtrit

from zonation.surfaces.covariance import Covariance
from zonation.surfaces.likelihood import CovarianceFit
from zonation.surfaces.roughness import Roughness
from zonation.surfaces.samples import Fit, Places, Samples, Validation
from zonation.surfaces.spacing import neighbour_distances_m
from zonation.values import Floats

_BLOCK_ENTRIES = 2**18
_FEWEST_TO_JUDGE = 8
_WILD_SIGMAS = 5.0
_WILD_NEIGHBOURS = 8
_MOST_WILD_SHARE = 0.1
_MEDIAN_OF_CHI_SQUARED = 0.455


class _System:
    """The kriging equations of a set of samples, factorised once."""

    def __init__(self, samples: Samples, covariance: Covariance) -> None:
        self.samples, self.covariance = samples, covariance
        factor = linalg.cholesky(covariance.among(samples), lower=True, check_finite=False)
        self._whiten = linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        ones, values = self._whiten.sum(axis=1), self._whiten @ samples.values
        self._mean_precision = ones @ ones
        self._mean = ones @ values / self._mean_precision
        self._of_ones = ones @ self._whiten
        self._of_residuals = (values - self._mean * ones) @ self._whiten

    def left_out(self) -> tuple[Floats, Floats]:
        """Each station's error when predicted from the others, and its variance (Dubrule 1983)."""
        precision = (self._whiten**2).sum(axis=0) - self._of_ones**2 / self._mean_precision
        return self._of_residuals / precision, 1 / precision

    def left_out_scores(self) -> Floats:
        """Squared standardised errors, which average 1 if the covariance is right."""
        errors, variance = self.left_out()
        return errors**2 / variance

    def predict(self, places: Places) -> tuple[Floats, Floats]:
        """Mean and variance of the truth."""
        mean, variance = np.empty(len(places)), self.covariance.variance(places)
        size = max(64, _BLOCK_ENTRIES // len(self.samples))
        for first in range(0, len(places), size):
            block = slice(first, first + size)
            cross = self.covariance.towards(self.samples, places[block])
            mean[block] = self._mean + cross @ self._of_residuals
            variance[block] += (1 - cross @ self._of_ones) ** 2 / self._mean_precision
            white = linalg.blas.dtrmm(1.0, self._whiten, cross.T, lower=True, overwrite_b=True)
            variance[block] -= np.einsum("ij,ij->j", white, white)
        return mean, variance.clip(min=0)

    def correlation(self, places: Places) -> Floats:
        """Between the errors of ``predict`` at each pair of places."""
        cross = self.covariance.towards(self.samples, places)
        white, of_mean = cross @ self._whiten.T, 1 - cross @ self._of_ones
        joint = self.covariance.among(Samples.of(places, np.zeros(len(places))))
        joint += np.outer(of_mean, of_mean) / self._mean_precision - white @ white.T
        return joint / np.sqrt(np.outer(joint.diagonal(), joint.diagonal()))


class Kriging:
    """Ordinary kriging, with covariates as random effects.

    A first pass finds the wild stations, and where the ground is rough or even. The second leaves
    the former out and lets the local variance follow the latter. The error bars include variation
    too fine to follow, so they are those of the ground at one spot and not of a smooth trend.
    """

    def __init__(self, samples: Samples, *, robust: bool = True) -> None:
        fitter = CovarianceFit(samples)
        first = _System(samples, fitter.plain(samples))
        wild = _wild_stations(first) if robust else np.zeros(0, int)
        is_tame = ~np.isin(np.arange(len(samples)), wild)
        tame = samples[is_tame]
        if len(wild):
            fitter = CovarianceFit(tame)
            first = _System(tame, fitter.plain(tame))

        scores = first.left_out_scores()
        self._roughness = Roughness(tame.places.xy, scores / max(scores.mean(), 1e-12), overall=1.0)
        tame = replace(tame, places=self._with_roughness(tame.places))
        self._system = _System(tame, fitter.shaped(tame))
        self._shared_variance = samples.shared_sigma**2
        # The variance is itself estimated, from a dozen neighbours: Student's t allows for that.
        self._widening = (stdtrit(np.clip(len(tame) - 1, 2, 12), 0.95) / 1.645) ** 2

        errors, variance = np.empty((2, len(samples)))
        errors[is_tame], variance[is_tame] = self._system.left_out()
        # A station's own error must not widen the interval that it is tested against.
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
            variance += closeness * (errors[nearest] / 1.645) ** 2
        return mean, np.sqrt(variance)


def _wild_stations(system: _System) -> np.ndarray:
    """Stations far outside the range of their neighbours, by how rough those neighbours are.

    They are taken out one at a time, because a wild station spoils its neighbours' errors too.
    """
    samples = system.samples
    alive = np.arange(len(samples))
    most = max(1, int(_MOST_WILD_SHARE * len(samples)))
    while len(alive) >= _FEWEST_TO_JUDGE and len(samples) - len(alive) < most:
        suspect = _most_suspect(system)
        if suspect is None:
            break
        alive = np.delete(alive, suspect)
        system = _System(samples[alive], system.covariance)
    return np.setdiff1d(np.arange(len(samples)), alive)


def _most_suspect(system: _System) -> int | None:
    samples = system.samples
    errors, variance = system.left_out()
    xy, values = samples.places.xy, samples.values
    neighbours = KDTree(xy).query(xy, min(_WILD_NEIGHBOURS + 1, len(xy)))[1][:, 1:]
    around = values[neighbours]
    beyond = np.maximum(values - around.max(axis=1), around.min(axis=1) - values)
    scores = np.abs(errors) / np.sqrt(variance) * (beyond > 0.5 * np.ptp(around, axis=1))
    for suspect in np.argsort(-scores)[:5].tolist():
        if scores[suspect] < 2:
            break
        others = np.delete(np.arange(len(xy)), suspect)
        other_scores = _System(samples[others], system.covariance).left_out_scores()
        typical = np.median(other_scores) / _MEDIAN_OF_CHI_SQUARED
        local = Roughness(xy[others], other_scores, typical).at(xy[[suspect]])[0]
        stated = samples.sigma[suspect] ** 2 + samples.shared_sigma**2 * ~samples.indirect[suspect]
        expected = max(variance[suspect] * max(local, typical), stated)
        if errors[suspect] ** 2 > _WILD_SIGMAS**2 * expected:
            return int(suspect)
    return None
