"""The channels: kernel K, sum rule and back transformation, for g = ∫dω K A and ∫dω A = W."""

from collections.abc import Callable
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import InputError

Reals = NDArray[np.float64]
Kernel = Callable[[Reals, Reals, float], Reals]
Factor = Callable[[Reals, float], Reals]

# Only exp(−τω) at zero temperature is unbounded. No measurable weight sits where it reaches this cap.
LARGEST_EXPONENT = 300.0


def thermal(tau: Reals, omega: Reals, beta: float) -> Reals:
    """exp(−τω) / (1 + exp(−βω)) / π, with no positive exponent for 0 ≤ τ ≤ β."""
    return np.exp(-tau * omega - np.logaddexp(0, -beta * omega)) / np.pi


def folded(tau: Reals, omega: Reals, beta: float) -> Reals:
    return thermal(tau, omega, beta) + thermal(tau, -omega, beta)


def ground_state(tau: Reals, omega: Reals, beta: float) -> Reals:
    return np.exp(np.minimum(-tau * omega, LARGEST_EXPONENT)) / np.pi


def matsubara(frequency: Reals, omega: Reals, beta: float) -> Reals:
    """ω² / (ω² + Ω²), which is 1 for Ω = 0 at every ω."""
    total = omega**2 + frequency**2
    return np.divide(omega**2, total, out=np.ones_like(total), where=total > 0)


def unity(omega: Reals, beta: float) -> Reals:
    return np.ones_like(omega)


def occupation(omega: Reals, beta: float) -> Reals:
    """1 / (1 + exp(−βω))."""
    return np.exp(-np.logaddexp(0, -beta * omega))


def tanh_over_omega(omega: Reals, beta: float) -> Reals:
    """tanh(βω/2) / ω, which is β/2 at ω = 0."""
    return np.divide(np.tanh(beta * omega / 2), omega, out=np.full_like(omega, beta / 2), where=omega != 0)


def detailed_balance(omega: Reals, beta: float) -> Reals:
    return np.exp(-beta * omega)


@dataclass(frozen=True)
class Channel:
    """How the data, the image A and the spectrum of one kind of correlator are related."""

    name: str
    symbol: str
    kernel: Kernel
    to_spectrum: Factor = unity  # spectrum / image
    mirror: Factor | None = None  # spectrum(−ω) / spectrum(ω), where only ω ≥ 0 is fitted
    both_ends: bool = False  # The sum rule takes g(0) + g(β), not g(0) alone.
    single_particle: bool = False  # The anticommutator ties g(β) to g(0), and may fix g(0).
    needs_beta: bool = True
    sum_rule_factor: float = np.pi


CHANNELS = MappingProxyType(
    {
        channel.name.upper(): channel
        for channel in (
            Channel("P", "A", thermal, both_ends=True, single_particle=True),
            Channel("PH", "S", folded, occupation, detailed_balance),
            Channel("PP", "χ″/ω", thermal, tanh_over_omega, both_ends=True),
            Channel("T0", "A", ground_state, single_particle=True, needs_beta=False),
            Channel("P_PH", "A", folded, mirror=unity, single_particle=True),
            Channel("PH_C", "χ″/ω", folded, tanh_over_omega, unity),
            Channel("Matsubara", "2χ″/πω", matsubara, mirror=unity, needs_beta=False, sum_rule_factor=1.0),
        )
    }
)


def find_channel(name: str) -> Channel:
    if (channel := CHANNELS.get(str(name).strip().upper())) is None:
        known = ", ".join(channel.name for channel in CHANNELS.values())
        raise InputError(f"The channel {name!r} has no kernel. Use one of {known}.")
    return channel
