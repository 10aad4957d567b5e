"""Plane waves rising vertically through damped layers."""

import numpy as np
from numpy.typing import ArrayLike

from zonation.compiled import kernel
from zonation.earth.profile import Profile
from zonation.ridges import summits
from zonation.values import Floats

TRANSFER_HZ = np.geomspace(0.1, 40, 240)


@kernel
def amplification(
    thickness: Floats,
    velocity: Floats,
    density: Floats,
    q: Floats,
    frequency: Floats,
    q_exponent: float,
) -> Floats:
    """Surface motion over that of the half-space's outcrop, with modulus μ(1 + i/Q), Q = q·f^k."""
    result = np.empty(len(frequency))
    for index, f in enumerate(frequency):
        q_scale = f**q_exponent if q_exponent else 1.0
        # Rising and sinking waves, equal at the free surface. Their growth is kept apart, in logs.
        up, down, ln_growth = 1.0 + 0j, 1.0 + 0j, 0.0
        speed = velocity[0] * np.sqrt(1 + 1j / (q[0] * q_scale))
        for layer in range(len(thickness)):
            below = velocity[layer + 1] * np.sqrt(1 + 1j / (q[layer + 1] * q_scale))
            phase = 2j * np.pi * f * thickness[layer] / speed
            down *= np.exp(-2 * phase)
            ln_growth += phase.real
            contrast = density[layer] * speed / (density[layer + 1] * below)
            motion, traction = (up + down) / 2, contrast * (up - down) / 2
            up, down, speed = motion + traction, motion - traction, below
        result[index] = np.exp(-ln_growth) / abs(up)
    return result


def sh_transfer(profile: Profile, frequency_hz: ArrayLike, *, q_exponent: float = 0.0) -> Floats:
    """Linear amplification of vertically rising S waves, relative to outcropping bedrock.

    >>> ground = Profile([25], [500, 2000], [200, 1000], density_kg_m3=2000, qs=1e9)
    >>> sh_transfer(ground, [2.0, 4.0]).round(6)
    array([5., 1.])
    """
    frequency = np.array(frequency_hz, float, ndmin=1)
    layers = profile.thickness_m, profile.vs_m_s, profile.density_kg_m3, profile.qs
    result: Floats = amplification(*layers, frequency, q_exponent)
    return result


def body_wave_hv(profile: Profile, frequency_hz: ArrayLike, *, q_exponent: float = 0.0) -> Floats:
    """H/V after Herak (2008): the amplification of S waves over that of P waves."""
    frequency = np.array(frequency_hz, float, ndmin=1)
    layers = profile.thickness_m, profile.vp_m_s, profile.density_kg_m3, profile.qp
    of_p_waves: Floats = amplification(*layers, frequency, q_exponent)
    return sh_transfer(profile, frequency, q_exponent=q_exponent) / of_p_waves


def first_peak(transfer: Floats) -> tuple[float, float]:
    """The frequency and height of the lowest main peak of a function sampled at ``TRANSFER_HZ``."""
    is_summit = np.append(transfer[:-1] >= transfer[1:], True)
    top = int((is_summit & (transfer - 1 >= (transfer.max() - 1) / 3)).argmax())
    near = np.arange(len(transfer)) == top
    return float(np.exp(summits(transfer, near, np.log(TRANSFER_HZ)))), float(transfer[top])
