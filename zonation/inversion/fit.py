"""Compiled: a point of the unit cube to its model, its curves, and how well they fit."""

from typing import Any, NamedTuple

import numpy as np

from zonation.compiled import inlined, kernel
from zonation.earth import stiffness
from zonation.earth.profile import usual_density, usual_qs
from zonation.earth.stiffness import RAYLEIGH, phase_velocities, surface_stiffness
from zonation.earth.transfer import amplification
from zonation.inversion.space import DENSITY, EXTENT, QP, QS, VP, VP_OVER_VS, VS, Space
from zonation.inversion.targets import BODY_HV, GROUP, PHASE, SPAC, Packed
from zonation.values import Floats

_SATURATED_VP_M_S = 1500.0
_TOLERANCE = 1e-4
_FINE_TOLERANCE = 1e-7
_GROUP_STEP = 2e-3
# A predicted point that does not exist, such as a mode below cut-off, misses by this many sigmas.
_MISSING_SIGMAS = 10.0

# Stated errors may be too small, and neighbouring points err together. The likelihood is summed
# over these inflations and lag-one correlations, so neither has to be known.
_INFLATIONS = np.array([1.0, 1.3, 1.7, 2.3, 3.2, 5.0, 9.0])
_CORRELATIONS = np.array([0.0, 0.35, 0.6, 0.8, 0.9])
_LN_INFLATIONS, _LN_SHRINKAGES = np.log(_INFLATIONS), np.log(1 - _CORRELATIONS**2)
_FIRST_HV_CORRELATION = 2
_INDEPENDENT_HV_SHARE = 0.5
_ODDS_ON_INDEPENDENCE = 8.0

_usual_density: Any = inlined(usual_density)
_usual_qs: Any = inlined(usual_qs)


class Scratch(NamedTuple):
    """Arrays that one chain reuses for every model."""

    model: Floats
    computed: Floats
    solver: Floats

    @classmethod
    def fitting(cls, space: Space, data: Packed) -> "Scratch":
        model = np.zeros(6 * space.layers)
        return cls(model, np.zeros(len(data.observed)), np.zeros(stiffness.WORKSPACE))


@inlined
def _value(space: Space, unit: Floats, layer: int, parameter: int) -> float:
    scaled: float = (
        space.low[layer, parameter] + unit[layer, parameter] * space.span[layer, parameter]
    )
    return scaled if np.isnan(scaled) else float(np.exp(scaled))


@kernel
def build(space: Space, unit: Floats, layers: int, scratch: Scratch) -> Floats:
    """The model (6, layers) of a point. A derived value is NaN until it is filled in."""
    model = scratch.model[: 6 * layers].reshape((6, layers))
    water_table, top = _value(space, unit, len(space.low) - 1, EXTENT), 0.0
    for layer in range(layers):
        if layer == layers - 1:
            thickness = 0.0
        elif space.layers_vary:
            thickness = max(_value(space, unit, layer + 1, EXTENT) - top, 1e-3)
        else:
            thickness = _value(space, unit, layer, EXTENT)
        vs, vp = _value(space, unit, layer, VS), _value(space, unit, layer, VP)
        if np.isnan(vp):
            vp = vs * _value(space, unit, layer, VP_OVER_VS)
        if space.saturable[layer] and top + thickness / 2 > water_table:
            vp = max(vp, _SATURATED_VP_M_S)
        density, qs = _value(space, unit, layer, DENSITY), _value(space, unit, layer, QS)
        qp = _value(space, unit, layer, QP)
        qs = _usual_qs(vs) if np.isnan(qs) else qs
        model[0, layer], model[1, layer], model[2, layer] = thickness, vp, vs
        model[3, layer] = _usual_density(vs) if np.isnan(density) else density
        model[4, layer], model[5, layer] = qs, 2 * qs if np.isnan(qp) else qp
        top += thickness
    return model


@kernel
def is_allowed(space: Space, model: Floats) -> bool:
    vp, vs = model[stiffness.VP], model[stiffness.VS]
    for layer in range(len(vs)):
        # Nothing measured at the surface can see a slow half-space, so none is invented.
        if vp[layer] <= 1.156 * vs[layer] or (space.layers_vary and vs[layer] > vs[-1]):
            return False
        if layer and not space.low_velocity_layers and vs[layer] < vs[layer - 1]:
            return False
    return True


@kernel
def vs30(model: Floats) -> float:
    remaining, time = 30.0, 0.0
    for layer in range(model.shape[1] - 1):
        within = min(remaining, model[stiffness.THICKNESS, layer])
        time += within / model[stiffness.VS, layer]
        remaining -= within
    return float(30 / (time + remaining / model[stiffness.VS, -1]))


@kernel
def predict(model: Floats, data: Packed, scratch: Scratch) -> float:
    """Fill ``scratch.computed`` like ``data.observed``. Returns the log prior of any H/V gain."""
    log_prior = 0.0
    for block in range(len(data.blocks)):
        kind, wave, mode, first, stop, in_logs = data.blocks[block]
        frequency, out = data.frequency[first:stop], scratch.computed[first:stop]
        if kind == PHASE:
            phase_velocities(model, frequency, wave, mode, _TOLERANCE, scratch.solver, out)
        elif kind == GROUP:
            _group(model, frequency, wave, mode, scratch.solver, out)
        elif kind == SPAC:
            phase_velocities(model, frequency, wave, mode, _TOLERANCE, scratch.solver, out)
            _look_up_spac(data.tables[block], data.table_step[block], frequency, out)
        elif kind == BODY_HV:
            _body_hv(model, frequency, data.q_exponent, out)
        else:
            observed = data.observed[first:stop]
            low, high = observed.min(), observed.max()
            low, high = (np.exp(low), np.exp(high)) if in_logs else (low, high)
            _ellipticity(model, frequency, low, high, scratch.solver, out)
        if in_logs:
            for i in range(len(out)):
                out[i] = np.log(out[i])
        if in_logs and kind == BODY_HV and data.hv_gain_sigma:
            observed, sigma = data.observed[first:stop], data.sigma[first:stop]
            log_prior += _fit_gain(observed, sigma, data.hv_gain_sigma, out)
    return log_prior


@kernel
def _fit_gain(observed: Floats, sigma: Floats, gain_sigma: float, ln_hv: Floats) -> float:
    """Scale ln H/V by the likeliest factor near 1.

    Surface waves make a real peak higher or lower than body waves would. Taken at its word, its
    height would fix the contrast at bedrock far better than it really does.
    """
    pull = hold = 1 / gain_sigma**2
    for i in range(len(ln_hv)):
        pull += _INDEPENDENT_HV_SHARE * observed[i] * ln_hv[i] / sigma[i] ** 2
        hold += _INDEPENDENT_HV_SHARE * ln_hv[i] ** 2 / sigma[i] ** 2
    gain = pull / hold
    for i in range(len(ln_hv)):
        ln_hv[i] *= gain
    return -0.5 * ((gain - 1) / gain_sigma) ** 2


@kernel
def _group(model: Floats, frequency: Floats, wave: int, mode: int, w: Floats, out: Floats) -> None:
    higher = np.empty(len(out))
    for i in range(len(out)):
        higher[i] = frequency[i] * (1 + _GROUP_STEP)
    phase_velocities(model, higher, wave, mode, _FINE_TOLERANCE, w, out)
    phase_velocities(model, frequency, wave, mode, _FINE_TOLERANCE, w, higher)
    for i in range(len(out)):
        out[i] = _GROUP_STEP / ((1 + _GROUP_STEP) / out[i] - 1 / higher[i])


@kernel
def _look_up_spac(table: Floats, step: float, frequency: Floats, velocity: Floats) -> None:
    """Replace each velocity by the ring's coefficient."""
    for i in range(len(velocity)):
        if not np.isnan(velocity[i]):
            place = min(2 * np.pi * frequency[i] / velocity[i] / step, len(table) - 2)
            below = int(place)
            velocity[i] = table[below] + (place - below) * (table[below + 1] - table[below])


@kernel
def _body_hv(model: Floats, frequency: Floats, q_exponent: float, out: Floats) -> None:
    thickness, density = model[stiffness.THICKNESS, :-1], model[stiffness.DENSITY]
    s = amplification(thickness, model[2], density, model[stiffness.QS], frequency, q_exponent)
    p = amplification(thickness, model[1], density, model[stiffness.QP], frequency, q_exponent)
    for i in range(len(out)):
        out[i] = s[i] / p[i]


@kernel
def _ellipticity(
    model: Floats, frequency: Floats, low: float, high: float, w: Floats, out: Floats
) -> None:
    """Held within the observed range: ellipticity gives a peak's place, and not its height."""
    phase_velocities(model, frequency, RAYLEIGH, 0, _FINE_TOLERANCE, w, out)
    surface = np.empty((3, len(out)))
    surface_stiffness(model, frequency, out, RAYLEIGH, 0, w, surface)
    for i in range(len(out)):
        ratio = np.sqrt(abs(surface[2, i] / surface[0, i]))
        out[i] = ratio if np.isnan(ratio) else min(max(ratio, low), high)


@inlined
def _residual(data: Packed, computed: Floats, i: int) -> float:
    residual: float = (data.observed[i] - computed[i]) / data.sigma[i]
    return residual if np.isfinite(residual) else _MISSING_SIGMAS


@kernel
def misfit(data: Packed, computed: Floats) -> float:
    """The root mean square of the residuals, in sigmas."""
    total = 0.0
    for i in range(len(computed)):
        total += _residual(data, computed, i) ** 2
    return float(np.sqrt(total / len(computed)))


@kernel
def log_likelihood(data: Packed, computed: Floats) -> float:
    total = 0.0
    for block in range(len(data.blocks)):
        kind, _, _, first, stop, _ = data.blocks[block]
        squares = products = previous = 0.0
        for i in range(first, stop):
            residual = _residual(data, computed, i)
            squares += residual * residual
            products += residual * previous
            previous = residual
        inner = squares - _residual(data, computed, first) ** 2 - previous**2
        count, largest, scaled_sum = stop - first, -1e300, 0.0
        for choice in range(_FIRST_HV_CORRELATION if kind >= BODY_HV else 0, len(_CORRELATIONS)):
            rho = _CORRELATIONS[choice]
            whitened = (squares - 2 * rho * products + rho * rho * inner) / (1 - rho * rho)
            weight = (
                np.log(_ODDS_ON_INDEPENDENCE) * (rho == 0)
                - 0.5 * (count - 1) * _LN_SHRINKAGES[choice]
            )
            for size in range(len(_INFLATIONS)):
                term = (
                    weight
                    - 0.5 * whitened / _INFLATIONS[size] ** 2
                    - (count + 1) * _LN_INFLATIONS[size]
                )
                if term > largest:
                    largest, scaled_sum = term, scaled_sum * np.exp(max(largest - term, -50.0)) + 1
                elif term > largest - 8:
                    scaled_sum += np.exp(term - largest)
        total += largest + np.log(scaled_sum)
    return total


@kernel
def misfits(space: Space, data: Packed, units: Floats, scratch: Scratch) -> Floats:
    """The misfit of each point of ``units``, with every layer present; infinite if not allowed."""
    found = np.full(len(units), np.inf)
    for index in range(len(units)):
        model = build(space, units[index], len(space.low) - 1, scratch)
        if is_allowed(space, model):
            predict(model, data, scratch)
            found[index] = misfit(data, scratch.computed)
    return found
