"""Everything that H/V processing finds in one recording."""

from dataclasses import dataclass

import numpy as np

from zonation.hvsr.curve import HVCurve
from zonation.hvsr.directional import DirectionalHV
from zonation.hvsr.peaks import Peak
from zonation.hvsr.screening import USED
from zonation.hvsr.sesame import Sesame
from zonation.values import Flags, Floats


@dataclass(frozen=True, eq=False)
class WindowLog:
    """One entry for each window cut, in time order.

    ``verdicts`` are "used" or a reason for rejection. ``hv`` (windows, frequencies) is NaN for
    windows rejected before their spectrum was taken, and ``peak_hz`` for all that were not used.
    """

    start_s: Floats
    verdicts: tuple[str, ...]
    hv: Floats
    peak_hz: Floats

    @property
    def used(self) -> Flags:
        return np.array(self.verdicts) == USED


@dataclass(frozen=True, eq=False)
class HVResult:
    """A recording's H/V curve and what is read from it.

    ``curve`` is as measured. Peaks and SESAME tests are read from ``cleaned``, in which the lines
    at ``machinery_hz`` are bridged; without machinery the two are one. ``peak`` is f0, and
    ``peaks`` lists every peak. ``flat`` says that the curve is reliably flat, as on rock.
    ``spectra`` are the smoothed vertical, north and east amplitudes, shape (3, frequencies).
    """

    curve: HVCurve
    cleaned: HVCurve
    peak: Peak | None
    peaks: tuple[Peak, ...]
    f0_sigma_ln: float | None
    sesame: Sesame | None
    flat: bool
    machinery_hz: tuple[float, ...]
    spectra: Floats
    directional: DirectionalHV | None
    window_log: WindowLog
    notes: tuple[str, ...]

    @property
    def f0_hz(self) -> float | None:
        return self.peak.frequency_hz if self.peak else None

    @property
    def a0(self) -> float | None:
        return self.peak.amplitude if self.peak else None

    @property
    def reliable(self) -> bool:
        """SESAME's verdict on the curve; without a peak, whether it is reliably flat."""
        return self.sesame.reliable if self.sesame else self.flat

    @property
    def clear(self) -> bool:
        return self.sesame is not None and self.sesame.clear
