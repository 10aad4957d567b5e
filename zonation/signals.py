"""Preparing windows for a Fourier transform."""

from functools import lru_cache

import numpy as np

from zonation.values import Floats


@lru_cache(maxsize=8)
def _ramp(length: int, dtype: np.dtype) -> Floats:
    return np.linspace(-1, 1, length, dtype=dtype)


def detrend(windows: Floats) -> None:
    """Remove offset and drift along the last axis, in place."""
    ramp = _ramp(windows.shape[-1], windows.dtype)
    windows -= windows.mean(axis=-1, keepdims=True)
    windows -= (windows @ ramp / (ramp @ ramp))[..., None] * ramp


def taper(windows: Floats, share: float) -> None:
    """Apply a Tukey window that tapers ``share`` of the last axis, half at each end, in place."""
    length = windows.shape[-1]
    width = share * (length - 1) / 2
    edge = np.sin(np.pi / 2 * np.arange(np.ceil(width)) / max(width, 1e-12)) ** 2
    windows[..., : len(edge)] *= edge
    windows[..., length - len(edge) :] *= edge[::-1]
