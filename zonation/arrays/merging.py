"""Layouts recorded at different times merge as curves, never as signals."""

from collections.abc import Sequence

import numpy as np

from zonation.curves import DispersionCurve


def merge_curves(curves: Sequence[DispersionCurve]) -> DispersionCurve:
    """The precision-weighted mean at each frequency. Where curves disagree, sigma shows it.

    A curve weighs less at its ends, where it nears its array's limits.
    """
    curves = [curve for curve in curves if len(curve.frequency_hz)] or curves[:1]
    if len(curves) == 1:
        return curves[0]
    frequency = np.unique(np.concatenate([curve.frequency_hz for curve in curves]).round(9))
    ln_f = np.log(frequency)
    ln_velocity, sigma, weight = np.zeros((3, len(curves), len(frequency)))
    for index, curve in enumerate(curves):
        own = np.log(curve.frequency_hz)
        relative = (
            0.05 + 0 * own if curve.sigma_m_s is None else curve.sigma_m_s / curve.velocity_m_s
        )
        ln_velocity[index] = np.interp(ln_f, own, np.log(curve.velocity_m_s))
        sigma[index] = np.interp(ln_f, own, relative)
        from_end = np.minimum(ln_f - own[0], own[-1] - ln_f)
        taper = (from_end > -1e-6) * np.minimum(0.2 + from_end / 0.3, 1).clip(min=0)
        weight[index] = taper / (sigma[index] ** 2 + 0.02**2)
    weight /= weight.sum(axis=0)
    mean = (weight * ln_velocity).sum(axis=0)
    spread = np.sqrt((weight * (sigma**2 + (ln_velocity - mean) ** 2)).sum(axis=0))
    return DispersionCurve(frequency, np.exp(mean), np.exp(mean) * spread, curves[0].wave)
