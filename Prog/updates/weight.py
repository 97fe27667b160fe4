"""The weight that every scheme samples: |Re W|, with W = exp(−S₀) times the fermion weight."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import ModelError

if TYPE_CHECKING:
    from Prog.engine.chain import Chain
    from Prog.hamiltonian import Hamiltonian


def log_real_weight(log_weight: complex) -> float:
    """log |Re W| from the complex log W."""
    if not math.isfinite(log_weight.imag):
        return math.nan
    return log_weight.real + math.log(abs(math.cos(log_weight.imag)))


def accepts(log_ratio: float, rng: np.random.Generator) -> bool:
    """True with probability min(1, exp(log_ratio)), which is never formed. NaN is rejected."""
    return bool(-rng.standard_exponential() < log_ratio)


def log_action_ratio(ham: Hamiltonian, chain: Chain, old: NDArray[np.float64], new: NDArray[np.float64]) -> float:
    """S₀(old) − S₀(new): the declared terms and the part that the model's hooks give."""
    declared = chain.action(old) - chain.action(new)
    if ham.delta_s0_global is not None:
        hooked = float(ham.delta_s0_global(old, new))
    elif ham.s0 is not None:
        # Changing one field after the other telescopes to the exact difference.
        hooked, path = 0.0, np.array(old)
        for row, vertex in np.argwhere(old != new).tolist():
            hooked += ham.s0(path, row, vertex, float(new[row, vertex]))
            path[row, vertex] = new[row, vertex]
    else:
        return declared
    if math.isnan(hooked):
        raise ModelError(f"The action hook of {type(ham).__name__} returned NaN. It must return −ΔS₀, a logarithm.")
    return declared + hooked
