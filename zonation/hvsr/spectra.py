"""Windows to spectra, and spectra to the ratio of each window."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from zonation import signals
from zonation.hvsr.settings import HVSettings
from zonation.hvsr.smoothing import Smoother
from zonation.hvsr.windows import Windows
from zonation.values import Floats

# Bins on either side of a machine's line whose mean level replaces it.
_BRIDGE_BINS = 5


@dataclass(frozen=True, eq=False)
class WindowSpectra:
    """``ln_hv`` (windows, frequencies), and means over the windows for each Fourier bin.

    ``amplitude`` has four rows: vertical, north, east, and the horizontal vector's length.
    ``polarisation`` has two: the linear Stokes parameters of the horizontal motion, over its power.
    """

    ln_hv: Floats
    amplitude: Floats
    polarisation: Floats

    def lopsidedness(self, smooth: Smoother) -> Floats:
        """Horizontal amplitude along its strongest bearing over that across it."""
        degree = np.hypot(*smooth(self.polarisation)).clip(max=0.999)
        ratio: Floats = (1 + degree) / (1 - degree)
        return ratio


def fourier_batches(windows: Windows, taper: float, bins: int) -> Iterator[np.ndarray]:
    """Complex spectra, shape (3, some windows, bins), free of offset and drift, Tukey-tapered."""
    for batch in windows.batches():
        signals.detrend(batch)
        signals.taper(batch, taper)
        yield fft.rfft(batch, overwrite_x=True)[..., :bins]


def along_azimuth(spectra: np.ndarray, azimuth_deg: float) -> Floats:
    """Amplitude of the horizontal motion along a bearing."""
    bearing = np.radians(azimuth_deg)
    amplitude: Floats = np.abs(np.cos(bearing) * spectra[1] + np.sin(bearing) * spectra[2])
    return amplitude


def window_spectra(
    windows: Windows, settings: HVSettings, smooth: Smoother, bridged: tuple[slice, ...] = ()
) -> WindowSpectra:
    """Each window's H/V, with the bins in ``bridged`` set to the level of their neighbours.

    The horizontals are combined bin by bin and then smoothed, as Geopsy does. Smoothing first
    gives curves about 5% lower.
    """
    ratios = []
    total = np.zeros((6, len(smooth.bin_hz)))
    for spectra in fourier_batches(windows, settings.taper, len(smooth.bin_hz)):
        vertical, north, east = amplitude = np.abs(spectra)
        power = north**2 + east**2 + np.finfo(float).tiny
        total[:3] += amplitude.sum(axis=1)
        total[3] += np.sqrt(power).sum(axis=0)
        total[4] += ((north**2 - east**2) / power).sum(axis=0)
        total[5] += (2 * (spectra[1] * spectra[2].conj()).real / power).sum(axis=0)
        horizontal = _horizontal(spectra, power, settings)
        for line in bridged:
            beside = np.r_[
                max(1, line.start - _BRIDGE_BINS) : line.start,
                line.stop : min(line.stop + _BRIDGE_BINS, len(smooth.bin_hz)),
            ]
            for component in (horizontal, vertical):
                component[:, line] = component[:, beside].mean(axis=1, keepdims=True)
        ratios.append(np.log(smooth(horizontal) / smooth(vertical)))
    mean = total / len(windows)
    return WindowSpectra(np.concatenate(ratios), amplitude=mean[:4], polarisation=mean[4:])


def _horizontal(spectra: np.ndarray, power: Floats, settings: HVSettings) -> Floats:
    match settings.horizontals:
        case "squared":
            return np.sqrt(power / 2)
        case "total":
            return np.sqrt(power)
        case "geometric":
            geometric: Floats = np.sqrt(np.abs(spectra[1] * spectra[2]))
            return geometric
        case "azimuth":
            return along_azimuth(spectra, settings.azimuth_deg or 0.0)
