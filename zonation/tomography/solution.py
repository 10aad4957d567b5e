"""Minimising |d - Gm|² + α∫|∇m|², and choosing α.

m is each cell's slowness relative to the reference. Each row of G is a path's share of its length
in each cell, so d is its relative travel-time residual, and α has no unit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from layers.grid import Grid
from zonation.tomography.rays import cell_sizes_km
from zonation.values import Floats

_FOLDS = 5
_TOLERANCE = 1e-5
_ROUGH_TOLERANCE = 1e-3
_MOST_ITERATIONS = 600
_SMOOTHINGS = np.array([float(f"{m}e{p}") for p in range(2, -5, -1) for m in (5, 2, 1)])
_WORSE_TO_STOP = 1.04


@dataclass(frozen=True, eq=False)
class SmoothingCurve:
    """The error in predicting left-out paths, as a share of their travel time, against α."""

    smoothing: Floats
    error: Floats

    @property
    def best(self) -> float:
        """The smoothest that is within 2% of the least error."""
        return float(self.smoothing[self.error <= 1.02 * self.error.min()].max())


def roughness(grid: Grid) -> sparse.csr_array:
    """The matrix L for which mᵀLm is ∫|∇m|², with cells narrowing towards the poles."""
    width_km, height_km = cell_sizes_km(grid)

    def differences(count: int) -> sparse.csr_array:
        return sparse.csr_array(
            sparse.eye_array(count - 1, count, k=1) - sparse.eye_array(count - 1, count)
        )

    total = sparse.csr_array((grid.size, grid.size))
    if grid.width > 1:
        along = differences(grid.width)
        total += sparse.kron(sparse.diags_array(height_km / width_km), along.T @ along)
    if grid.height > 1:
        down = differences(grid.height)
        between = sparse.diags_array((width_km[1:] + width_km[:-1]) / 2 / height_km)
        total += sparse.kron(down.T @ between @ down, sparse.eye_array(grid.width))
    return sparse.csr_array(total)


class Solver:
    """Conjugate gradients for several sets of weights at once."""

    def __init__(self, shares: sparse.csr_array, grid: Grid) -> None:
        self.shares, self._back, self.roughness = shares, shares.T.tocsr(), roughness(grid)

    def solve(
        self,
        residuals: Floats,
        weights: Floats,
        smoothing: float,
        start: Floats | None = None,
        tolerance: float = _TOLERANCE,
    ) -> Floats:
        """Models (cells, sets) for ``residuals`` and squared ``weights``, each (paths, sets)."""
        smooth = smoothing * self.roughness
        # The paths are taken for local in the preconditioner, which leaves a five-point stencil.
        local = 2 * self._back.power(2) @ weights.mean(axis=1)
        factor = splu(
            sparse.csc_array(smooth + sparse.diags_array(local)),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
        )

        def normal(models: Floats) -> Floats:
            product: Floats = self._back @ (weights * (self.shares @ models)) + smooth @ models
            return product

        right = self._back @ (weights * residuals)
        model = np.zeros_like(right) if start is None else start.copy()
        rest = right - normal(model)
        direction = factor.solve(rest)
        size = (rest * direction).sum(axis=0)
        goal = tolerance**2 * (right * factor.solve(right)).sum(axis=0) + 1e-40
        for _ in range(_MOST_ITERATIONS):
            if (size <= goal).all():
                break
            pushed = normal(direction)
            step = size / (direction * pushed).sum(axis=0).clip(min=1e-300)
            model += step * direction
            rest -= step * pushed
            eased = factor.solve(rest)
            size, previous = (rest * eased).sum(axis=0), size
            direction = eased + size / previous.clip(min=1e-300) * direction
        return model

    def left_out_errors(
        self, residuals: Floats, weights: Floats, smoothing: float, start: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Each path's error when predicted without its fold, and the folds' models."""
        count = len(residuals)
        fold = np.random.default_rng(0).permutation(count) % _FOLDS
        kept = weights[:, None] * (fold[:, None] != np.arange(_FOLDS))
        models = self.solve(residuals[:, None], kept, smoothing, start, _ROUGH_TOLERANCE)
        return residuals - (self.shares @ models)[np.arange(count), fold], models

    def smoothing_curve(self, residuals: Floats, weights: Floats) -> SmoothingCurve:
        """From smooth to rough, until left-out paths are clearly predicted worse."""
        errors: list[float] = []
        models = None
        for smoothing in _SMOOTHINGS:
            missed, models = self.left_out_errors(residuals, weights, smoothing, models)
            errors.append(float(np.sqrt(np.average(missed**2, weights=weights))))
            if errors[-1] > _WORSE_TO_STOP * min(errors):
                break
        return SmoothingCurve(_SMOOTHINGS[: len(errors)], np.array(errors))
