"""From a record to its H/V result, step by step."""

from dataclasses import replace

import numpy as np

from zonation.errors import InputError
from zonation.hvsr.curve import HVCurve, mean_curve
from zonation.hvsr.directional import directional_hv
from zonation.hvsr.machinery import Line, find_lines
from zonation.hvsr.peaks import (
    LEAST_AMPLITUDE,
    Motion,
    Peak,
    find_peaks,
    fundamental,
    is_reliably_flat,
)
from zonation.hvsr.rejection import outlying_peaks
from zonation.hvsr.result import HVResult, WindowLog
from zonation.hvsr.screening import USED, screen
from zonation.hvsr.sesame import peaks_near, sesame_tests
from zonation.hvsr.settings import HVSettings
from zonation.hvsr.smoothing import smoother_for
from zonation.hvsr.spectra import window_spectra
from zonation.hvsr.windows import Windows, bandpassed, cut_windows
from zonation.record import Record
from zonation.values import Floats

# Above this share of the sample rate the recorder's anti-alias filter takes over.
_USABLE_SHARE_OF_RATE = 0.4
_FEWEST_CYCLES = 2
_SAME_PEAK = 1.1
_LEAST_F0_SIGMA_LN = 0.01
_DOUBTFUL_F0_SIGMA_LN = 0.25
# How many times weaker than the rest a channel is, across the band, to be suspect or dead.
_SUSPECT_CHANNEL = 5.0
_DEAD_CHANNEL = 25.0


def measure_hv(
    record: Record,
    settings: HVSettings | None = None,
    *,
    f0_hz: float | None = None,
    directional: bool = False,
) -> HVResult:
    """Compute a record's H/V curve, choose its f0 and test it.

    ``f0_hz`` overrules the choice of peak. ``directional`` adds H/V along every bearing.

    >>> from zonation import Profile, simulate_noise
    >>> ground = Profile([25], vp_m_s=[1500, 2000], vs_m_s=[200, 1000], density_kg_m3=[1900, 2500])
    >>> result = measure_hv(simulate_noise(ground, duration_s=1200, seed=1))
    >>> round(result.f0_hz, 1), result.reliable, result.clear
    (2.0, True, True)
    """
    settings = settings or HVSettings()
    notes = list(record.notes)
    if settings.horizontals == "azimuth" and not record.oriented:
        notes.append("the sensor's bearing is unknown, so azimuths count from its first horizontal")

    raw = cut_windows(record, settings)
    windows = bandpassed(raw, settings.bandpass_hz) if settings.bandpass_hz else raw
    band_hz = _usable_band(windows, settings)
    search_hz = settings.search_hz or band_hz
    smooth = smoother_for(windows.length, record.sampling_rate_hz, band_hz, settings)

    def curve_of(ln_hv: Floats) -> HVCurve:
        return mean_curve(smooth.frequency_hz, ln_hv, windows.window_s)

    verdicts = screen(raw, windows, settings, notes)
    screened = verdicts == USED
    calm = windows.select(screened)
    measured = window_spectra(calm, settings, smooth)
    spectra = smooth(measured.amplitude[:3])
    _refuse_failing_sensor(spectra)
    motion = Motion(spectra[0], measured.lopsidedness(smooth))

    lines = find_lines(smooth.bin_hz, measured.amplitude[[0, 3]], len(calm), band_hz[0])
    bridges = tuple(line.bins for line in lines)
    ln_cleaned = window_spectra(calm, settings, smooth, bridges).ln_hv if lines else measured.ln_hv

    kept = np.ones(len(calm), bool)
    if "frequency" in settings.reject:
        before = curve_of(ln_cleaned)
        if fundamental(find_peaks(before, motion), search_hz) is None:
            notes.append("frequency-domain rejection was skipped: the curve has no peak")
        else:
            band = before.between(*search_hz)
            sigmas = settings.frequency_sigmas
            kept = ~outlying_peaks(before.frequency_hz[band], ln_cleaned[:, band], sigmas)
        verdicts[np.flatnonzero(screened)[~kept]] = "outlying peak"
    curve = curve_of(measured.ln_hv[kept])
    cleaned = curve_of(ln_cleaned[kept]) if lines else curve

    peaks = find_peaks(cleaned, motion)
    peak = fundamental(peaks, search_hz) if f0_hz is None else _fixed_peak(cleaned, f0_hz)
    peaks = sorted([*peaks, *_machine_peaks(curve, peaks, lines)], key=lambda p: p.frequency_hz)

    window_hv = np.full((len(windows), settings.frequencies), np.nan)
    window_hv[screened] = np.exp(measured.ln_hv)
    window_peak_hz = np.full(len(windows), np.nan)
    sesame = f0_sigma_ln = None
    if peak:
        own_peaks_hz = peaks_near(cleaned, ln_cleaned[kept], peak.frequency_hz)
        window_peak_hz[verdicts == USED] = own_peaks_hz
        sesame = sesame_tests(cleaned, peak, _deviation(own_peaks_hz))
        doubtful = peak.doubtful or not (sesame.reliable or sesame.clear)
        least = _DOUBTFUL_F0_SIGMA_LN if doubtful else _LEAST_F0_SIGMA_LN
        f0_sigma_ln = float(np.fmax(_deviation(np.log(own_peaks_hz)), least))

    result = HVResult(
        curve=curve,
        cleaned=cleaned,
        peak=peak,
        peaks=tuple(peaks),
        f0_sigma_ln=f0_sigma_ln,
        sesame=sesame,
        flat=peak is None and is_reliably_flat(cleaned),
        machinery_hz=tuple(line.frequency_hz for line in lines),
        spectra=spectra,
        directional=directional_hv(calm.select(kept), settings.taper, smooth)
        if directional
        else None,
        window_log=WindowLog(windows.start_s, tuple(verdicts), window_hv, window_peak_hz),
        notes=(),
    )
    return replace(result, notes=(*notes, *_remarks(result)))


def _deviation(values: Floats) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else np.nan


def _usable_band(windows: Windows, settings: HVSettings) -> tuple[float, float]:
    rate_hz = windows.record.sampling_rate_hz
    lowest_hz, highest_hz = _FEWEST_CYCLES / windows.window_s, _USABLE_SHARE_OF_RATE * rate_hz
    low_hz, high_hz = max(settings.fmin_hz, lowest_hz), min(settings.fmax_hz, highest_hz)
    if low_hz >= high_hz:
        raise InputError(
            f"{windows.window_s:g} s windows at {rate_hz:g} samples a second resolve only "
            f"{lowest_hz:.3g}-{highest_hz:.3g} Hz, outside the band asked for "
            f"({settings.fmin_hz:g}-{settings.fmax_hz:g} Hz). Change the band or the window."
        )
    return low_hz, high_hz


def _refuse_failing_sensor(spectra: Floats) -> None:
    """A dead channel still records its own electronics, and would give a plausible-looking peak."""
    vertical, north, east = spectra
    balance = np.median(north / east)
    level = np.median(np.sqrt((north**2 + east**2) / 2) / vertical)
    if not 1 / _DEAD_CHANNEL < balance < _DEAD_CHANNEL:
        weak, times = "east" if balance > 1 else "north", max(balance, 1 / balance)
    elif not 1 / _DEAD_CHANNEL < level < _DEAD_CHANNEL:
        weak, times = "vertical" if level > 1 else "horizontal", max(level, 1 / level)
    else:
        return
    raise InputError(
        f"the {weak} channel is dead or has another gain: across the band it is {times:.0f} times "
        "weaker than the rest. Correct the gains, or check the sensor and record the site again."
    )


def _fixed_peak(curve: HVCurve, f0_hz: float) -> Peak:
    low_hz, high_hz = curve.frequency_hz[[0, -1]]
    if not low_hz <= f0_hz <= high_hz:
        raise InputError(
            f"the fixed f0, {f0_hz:g} Hz, is outside the curve ({low_hz:.3g}-{high_hz:.3g} Hz). "
            "Correct it, or widen fmin_hz and fmax_hz."
        )
    return Peak(f0_hz, curve.at(f0_hz)[0], "fixed")


def _machine_peaks(measured: HVCurve, of_ground: list[Peak], lines: list[Line]) -> list[Peak]:
    """Peaks of the measured curve that sit on a line, and vanish when it is bridged."""

    def near(peak: Peak, others: list[Peak] | list[Line]) -> bool:
        ratios = np.array([other.frequency_hz / peak.frequency_hz for other in others])
        return bool(((ratios < _SAME_PEAK) & (ratios > 1 / _SAME_PEAK)).any())

    return [
        replace(peak, kind="machinery")
        for peak in (find_peaks(measured) if lines else ())
        if near(peak, lines) and not near(peak, of_ground)
    ]


def _remarks(result: HVResult) -> list[str]:
    """What someone who reads only the numbers must also be told."""
    remarks = [
        f"the peak at {peak.frequency_hz:.3g} Hz is machinery and was passed over"
        for peak in result.peaks
        if peak.kind == "machinery"
    ]
    balance = np.median(result.spectra[1] / result.spectra[2])
    if not 1 / _SUSPECT_CHANNEL < balance < _SUSPECT_CHANNEL:
        remarks.append("one horizontal is far weaker than the other: check the sensor")
    if result.peak is None:
        return [*remarks, _why_no_peak(result)]
    if result.peak.kind == "fixed":
        return [*remarks, "f0 was fixed by the user"]
    if result.peak.doubtful:
        remarks.append(f"f0 is a {result.peak.kind} peak: look at the curve")
    return remarks + [
        f"a {peak.kind} peak at {peak.frequency_hz:.3g} Hz, below f0, was passed over"
        for peak in result.peaks
        if peak.doubtful and peak.frequency_hz < result.peak.frequency_hz
    ]


def _why_no_peak(result: HVResult) -> str:
    curve = result.cleaned
    if result.flat:
        return "the curve is reliably flat: no resonance"
    if any(peak.kind != "machinery" for peak in result.peaks):
        return "the curve peaks only outside the search band"
    if curve.hv.max() <= LEAST_AMPLITUDE:
        return "no peak, but the record is too short, unsteady or narrow in band to infer rock"
    highest_hz = curve.frequency_hz[curve.hv.argmax()]
    return (
        f"no distinct peak, though H/V reaches {curve.hv.max():.1f} at {highest_hz:.3g} Hz: "
        "look at the curve, and widen the band if that is its edge"
    )
