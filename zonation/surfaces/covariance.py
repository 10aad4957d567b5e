"""How alike the ground is at two places."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from zonation.surfaces.samples import Places, Samples
from zonation.values import Flags, Floats


@dataclass(frozen=True)
class Matern:
    """A Matérn field of ``smoothness`` 0.5, 1.5 or 2.5, plus variation too fine to follow.

    ``range_m`` is the geometric mean of the ranges along and across ``azimuth_deg``, and
    ``anisotropy`` is their ratio.
    """

    sill: float
    nugget: float
    range_m: float
    smoothness: float = 0.5
    anisotropy: float = 1.0
    azimuth_deg: float = 0.0

    def stretched(self, xy: Floats) -> Floats:
        """Coordinates in which distance is the field's own."""
        sin, cos = np.sin(np.radians(self.azimuth_deg)), np.cos(np.radians(self.azimuth_deg))
        stretch = np.sqrt(self.anisotropy)
        axes = np.array([[sin / stretch, cos * stretch], [cos / stretch, -sin * stretch]])
        result: Floats = xy @ (axes * np.sqrt(2 * self.smoothness) / self.range_m)
        return result

    def between(self, first: Floats, second: Floats) -> Floats:
        """Covariance of distinct points, shape (len(first), len(second))."""
        lag = cdist(self.stretched(first), self.stretched(second))
        decay: Floats = np.exp(np.log(self.sill) - lag)
        if self.smoothness == 1.5:
            decay *= 1 + lag
        elif self.smoothness == 2.5:
            decay *= 1 + lag * (1 + lag / 3)
        return decay

    @property
    def variance(self) -> float:
        return self.sill + self.nugget


@dataclass(frozen=True)
class Covariance:
    """The sum of a ``local`` field, a smooth ``regional`` one, and the covariates' effects.

    The local field's strength follows the places' roughness. ``departure`` is the truth's from a
    law: indirect stations are blind to it, so it stays in the map's variance wherever no direct
    station pins it down.
    """

    local: Matern
    regional: Matern | None = None
    effect_variances: tuple[float, ...] = ()
    departure: Matern | None = None

    def towards(self, samples: Samples, places: Places, direct: Flags | None = None) -> Floats:
        """Covariance of the truth at ``places`` (rows) with the samples (columns)."""
        total = self.local.between(places.xy, samples.places.xy)
        if places.roughness is not None:
            total *= np.sqrt(_roughness(places))[:, None]
            total *= np.sqrt(_roughness(samples.places))
        if self.regional:
            total += self.regional.between(places.xy, samples.places.xy)
        for variance, there, here in zip(
            self.effect_variances, places.covariates, samples.places.covariates, strict=True
        ):
            total += variance * there @ here.T
        if self.departure and not samples.indirect.all():
            rows = np.arange(len(places)) if direct is None else np.flatnonzero(direct)
            columns = np.flatnonzero(~samples.indirect)
            shared = self.departure.between(places.xy[rows], samples.places.xy[columns])
            total[np.ix_(rows, columns)] += shared
        return total

    def among(self, samples: Samples) -> Floats:
        """Covariance of the samples' values, their own errors included."""
        total = self.towards(samples, samples.places, ~samples.indirect)
        fine = self.local.nugget * _roughness(samples.places) + samples.sigma**2
        if self.departure:
            fine += self.departure.nugget * ~samples.indirect
        total[np.diag_indices_from(total)] += fine
        return total

    def variance(self, places: Places) -> Floats:
        """Variance of the truth, before any station is looked at."""
        total = self.local.variance * _roughness(places)
        for variance, features in zip(self.effect_variances, places.covariates, strict=True):
            total += variance * (features**2).sum(axis=1)
        return total + sum(field.variance for field in (self.regional, self.departure) if field)


def _roughness(places: Places) -> Floats:
    return np.ones(len(places)) if places.roughness is None else places.roughness
