"""Group velocity by multiple filters (frequency-time analysis)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from zonation import signals
from zonation.errors import InputError
from zonation.noise.correlation import Correlation
from zonation.noise.settings import FtanSettings
from zonation.ridges import best_path, summits
from zonation.values import Floats

_FILTERS_AN_OCTAVE = 12
# Filters reach this far beyond the periods asked for: the observed period is not the filter's.
_MARGIN = 1.6
_VELOCITY_STEP = 0.012
_JUMP_COST = 60.0
_NEAR_RIDGE = 0.06
_SUBSTACK_REACH = 0.2
_LARGEST_JUMP = 0.12
_FEWEST_SUBSTACKS = 3
_LEAST_ALPHA = 10.0


@dataclass(frozen=True, eq=False)
class GroupVelocities:
    """Measurements at ``period_s``. A rejected one is NaN and has a reason; an accepted one, "".

    ``sigma_km_s`` is the standard error from the substacks, NaN without them. ``image`` (filters,
    velocities) holds each filter's envelope, and ``ridge`` its observed period and velocity.
    """

    period_s: Floats
    group_km_s: Floats
    sigma_km_s: Floats
    snr: Floats
    reasons: tuple[str, ...]
    distance_km: float
    filter_period_s: Floats
    velocity_km_s: Floats
    image: Floats
    ridge: Floats


class _FilterBank:
    """Gaussian filters exp(-α((ω-ωn)/ωn)²) on one trace."""

    def __init__(self, length: int, rate_hz: float, period_s: Floats, alpha: float) -> None:
        self.length, self.size = length, fft.next_fast_len(2 * length, real=True)
        self.frequency = np.fft.rfftfreq(self.size, 1 / rate_hz)
        self.time = np.arange(length) / rate_hz
        self._gains = np.exp(-alpha * (self.frequency * period_s[:, None] - 1) ** 2).astype(
            np.float32
        )

    def __call__(self, spectrum: np.ndarray) -> np.ndarray:
        """Each filter's analytic signal, shape (filters, length)."""
        filtered: np.ndarray = fft.ifft(self._gains * spectrum.astype(np.complex64), self.size)
        return filtered[:, : self.length]


def measure_group_velocity(
    correlation: Correlation, period_s: ArrayLike, settings: FtanSettings | None = None
) -> GroupVelocities:
    """Follow the strongest smooth ridge, and read it at each period.

    An earthquake's record is measured in the same way, with its origin at zero lag.
    """
    settings, periods = settings or FtanSettings(), np.array(period_s, float, ndmin=1)
    distance = correlation.distance_km
    if distance is None or not distance > 0:
        raise InputError("the distance is unknown or zero. Give it with --distance-km.")
    if not (len(periods) and (periods > 0).all() and np.isfinite(periods).all()):
        raise InputError("periods must be numbers above zero.")
    traces, rate_hz = _prepared(correlation, periods.min() / _MARGIN)
    duration_s = traces.shape[1] / rate_hz
    slowest, fastest = (
        max(settings.velocity_km_s[0], distance / duration_s),
        settings.velocity_km_s[1],
    )
    if slowest > fastest / 1.1:
        raise InputError(
            f"its {duration_s:g} s are too short for waves to cross {distance:g} km. "
            "Check the distance, or correlate to longer lags."
        )
    shortest_s = max(periods.min() / _MARGIN, 2.2 / rate_hz)
    octaves = np.log2(max(min(periods.max() * _MARGIN, duration_s), 2 * shortest_s) / shortest_s)
    filters = shortest_s * 2 ** (np.arange(octaves * _FILTERS_AN_OCTAVE + 1) / _FILTERS_AN_OCTAVE)
    alpha = settings.alpha or max(_LEAST_ALPHA, 20 * np.sqrt(distance / 1000))
    bank = _FilterBank(traces.shape[1], rate_hz, filters, alpha)
    ln_axis = np.arange(np.log(slowest), np.log(fastest), _VELOCITY_STEP)
    spectra = fft.rfft(traces, bank.size)

    def image_of(filtered: np.ndarray) -> Floats:
        arrival = distance / np.exp(ln_axis)
        envelopes = _at_times(np.abs(filtered), arrival * rate_hz)
        scaled: Floats = envelopes / envelopes.max(axis=1, keepdims=True).clip(min=1e-30)
        return scaled

    def ridge_of(image: Floats) -> Floats:
        path = best_path(image, ln_axis, _JUMP_COST, _JUMP_COST)
        return summits(image, np.abs(ln_axis - ln_axis[path][:, None]) <= _NEAR_RIDGE, ln_axis)

    raw = filtered = bank(spectra[0])
    ln_velocity = ridge_of(image := image_of(filtered))
    if settings.phase_matched:
        spectra = _phase_matched(
            spectra, bank, filters, distance / np.exp(ln_velocity), periods.max()
        )
        ln_velocity = ridge_of(image := image_of(filtered := bank(spectra[0])))
    arrival = distance / np.exp(ln_velocity)
    observed = _instantaneous_periods(filtered, arrival * rate_hz, rate_hz)
    nearest = np.abs(ln_axis - ln_velocity[:, None]).argmin(axis=1)
    wider = np.abs(ln_axis - ln_velocity[:, None]) <= 2 * _VELOCITY_STEP
    is_summit = image[np.arange(len(image)), nearest] >= 0.999 * (image * wider).max(axis=1)
    is_summit &= (nearest > 1) & (nearest < len(ln_axis) - 2)

    errors = np.full(len(filters), np.nan)
    if len(spectra) > _FEWEST_SUBSTACKS:
        near = np.abs(ln_axis - ln_velocity[:, None]) <= _SUBSTACK_REACH
        # By the jackknife, since one substack alone is often too noisy to pick.
        others = (spectra[1:].sum(axis=0) - part for part in spectra[1:])
        slope = np.gradient(ln_velocity, np.log(filters)).clip(-1, 1)
        picks = []
        for part in map(bank, others):
            pick = summits(image_of(part), near, ln_axis)
            # Noise moves a pick along the curve too, which is no error of the curve.
            period = _instantaneous_periods(part, distance / np.exp(pick) * rate_hz, rate_hz)
            picks.append(pick - slope * np.nan_to_num(np.log((period / observed).clip(0.8, 1.25))))
        errors = np.std(picks, axis=0) * np.sqrt(len(picks) - 1)
    # The phase-matched pass removes the noise, so the ratio is always taken before it.
    snr = _signal_to_noise(raw, bank.time, arrival, filters, alpha)

    along = np.array([ln_velocity, errors, snr])
    read = [_read_ridge(period, filters, observed, along, is_summit) for period in periods]
    ln_group, relative_error, ratio = np.array([values for values, _ in read]).T
    group = np.exp(ln_group)
    reasons = tuple(
        fault or _rule_broken(distance / (velocity * period), strength, settings)
        for (_, fault), velocity, period, strength in zip(read, group, periods, ratio, strict=True)
    )
    group[[bool(reason) for reason in reasons]] = np.nan
    ridge = np.array([observed, np.exp(ln_velocity)])
    return GroupVelocities(
        periods,
        group,
        group * relative_error,
        ratio,
        reasons,
        distance,
        filters,
        np.exp(ln_axis),
        image,
        ridge,
    )


def _prepared(correlation: Correlation, shortest_s: float) -> tuple[Floats, float]:
    """Folded, tapered traces of unit size, with about eight samples to the shortest period."""
    traces = correlation.folded().astype(float)
    if traces.shape[1] < 16 or not np.isfinite(traces).all() or not np.ptp(traces[0]):
        raise InputError("it holds no usable signal at positive lags. Check the file.")
    traces -= traces.mean(axis=1, keepdims=True)
    traces /= np.abs(traces[0]).max()
    signals.taper(traces, 0.01)
    rate_hz, length = correlation.sampling_rate_hz, traces.shape[1]
    wanted = max(16, round(length * min(8 / shortest_s / rate_hz, 4)))
    return fft.irfft(fft.rfft(traces)[:, : wanted // 2 + 1], wanted), rate_hz * wanted / length


def _at_times(envelopes: Floats, samples: Floats) -> Floats:
    """Each row at fractional sample numbers, by a parabola, so no summit sticks to a sample."""
    nearest = samples.round().astype(int).clip(1, envelopes.shape[1] - 2)
    offset = samples - nearest
    before, here, after = (envelopes[:, nearest + side] for side in (-1, 0, 1))
    value: Floats = (
        here + offset * (after - before) / 2 + offset**2 * (after - 2 * here + before) / 2
    )
    return value


def _instantaneous_periods(filtered: np.ndarray, samples: Floats, rate_hz: float) -> Floats:
    rows, before = np.arange(len(filtered)), samples.astype(int).clip(0, filtered.shape[1] - 2)
    turn = np.angle(filtered[rows, before + 1] * filtered[rows, before].conj())
    periods: Floats = 2 * np.pi / rate_hz / turn.clip(min=1e-6)
    return periods


def _signal_to_noise(
    filtered: np.ndarray, time: Floats, arrival: Floats, period_s: Floats, alpha: float
) -> Floats:
    """The envelope at the arrival over the root mean square of what trails well behind it."""
    ratios = np.empty(len(filtered))
    for index, (signal, at, period) in enumerate(zip(filtered, arrival, period_s, strict=True)):
        ringing = 0.7 * np.sqrt(alpha) * period
        noise = time > 1.5 * at + ringing
        if noise.sum() * time[1] < 2 * ringing:
            noise = np.abs(time - at) > min(ringing, time[-1] / 3)
        # From the envelope's median, which the coda of the arrival itself hardly raises.
        level = np.median(np.abs(signal[noise])) / np.sqrt(2 * np.log(2))
        ratios[index] = np.interp(at, time, np.abs(signal)) / max(level, 1e-15)
    return ratios


def _phase_matched(
    spectra: np.ndarray, bank: _FilterBank, period_s: Floats, arrival: Floats, longest_s: float
) -> np.ndarray:
    """Squeeze the mode into a pulse, cut away all else, and spread it again (Herrin & Goforth)."""
    smooth = np.convolve(np.pad(arrival, 4, mode="edge"), np.ones(9) / 9, "valid")
    delay = np.interp(bank.frequency, 1 / period_s[::-1], smooth[::-1])
    undo = np.exp(2j * np.pi * np.cumsum(delay) * bank.frequency[1])
    from_pulse = np.abs(np.fft.fftfreq(bank.size, 1 / bank.size)) * bank.time[1]
    keep = np.cos(np.pi / 2 * (from_pulse / (2 * longest_s) - 1).clip(0, 1)) ** 2
    cleaned: np.ndarray = fft.rfft(fft.irfft(spectra * undo, bank.size) * keep) / undo
    return cleaned


def _read_ridge(
    period: float, filters: Floats, observed: Floats, along: Floats, is_summit: np.ndarray
) -> tuple[Floats, str]:
    """The rows of ``along`` where the observed period is ``period``, or why they mean nothing."""
    before, after = observed[:-1], observed[1:]
    straddling = np.flatnonzero((before <= period) & (period <= after) & (after < 1.3 * before))
    if not len(straddling):
        return np.full(len(along), np.nan), "the signal has no energy at this period"
    first = straddling[np.abs(np.log(filters[straddling] / period)).argmin()]
    share = (period - before[first]) / max(after[first] - before[first], 1e-12)
    values = along[:, first] + share * (along[:, first + 1] - along[:, first])
    if not is_summit[first : first + 2].all():
        return values, "no arrival peaks within the velocity range"
    if abs(along[0, first + 1] - along[0, first]) > _LARGEST_JUMP:
        return values, "the ridge jumps between arrivals here"
    return values, ""


def _rule_broken(wavelengths: float, snr: float, settings: FtanSettings) -> str:
    if wavelengths <= settings.least_wavelengths:
        return f"the path is only {wavelengths:.1f} wavelengths long"
    return f"the signal-to-noise ratio is only {snr:.1f}" if snr <= settings.least_snr else ""
