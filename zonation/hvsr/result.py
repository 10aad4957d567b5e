"""Everything that H/V processing finds in one recording."""

from dataclasses import dataclass

import numpy as np

from zonation.hvsr.curve import HVCurve
from zonation.hvsr.directional import DirectionalHV
from zonation.hvsr.peaks import Peak
from zonation.hvsr.screening import USED
from zonation.hvsr.sesame import Sesame
from zonation.values import Flags, Floats

FEWEST_EVENTS = 3


@dataclass(frozen=True, eq=False)
class WindowLog:
    """One entry for each window cut, in time order.

    ``verdicts`` are "used" or a reason for rejection, and ``peak_hz`` is NaN for the latter.
    ``used_ln_hv`` holds the curves of the used windows alone.
    """

    start_s: Floats
    verdicts: tuple[str, ...]
    peak_hz: Floats
    used_ln_hv: Floats

    @property
    def used_hv(self) -> Floats:
        return np.exp(self.used_ln_hv)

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
    A finished curve has neither those nor a ``window_log``. ``events`` counts earthquakes.
    """

    curve: HVCurve
    cleaned: HVCurve
    peak: Peak | None
    peaks: tuple[Peak, ...]
    f0_sigma_ln: float | None
    sesame: Sesame | None
    flat: bool
    machinery_hz: tuple[float, ...] = ()
    spectra: Floats | None = None
    directional: DirectionalHV | None = None
    window_log: WindowLog | None = None
    events: int | None = None
    notes: tuple[str, ...] = ()

    @property
    def f0_hz(self) -> float | None:
        return self.peak.frequency_hz if self.peak else None

    @property
    def a0(self) -> float | None:
        return self.peak.amplitude if self.peak else None

    @property
    def reliable(self) -> bool:
        """SESAME's verdict on the curve; without a peak, whether it is reliably flat."""
        enough = self.events is None or self.events >= FEWEST_EVENTS
        return enough and (self.sesame.reliable if self.sesame else self.flat)

    @property
    def clear(self) -> bool:
        return self.sesame is not None and self.sesame.clear
