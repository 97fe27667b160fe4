"""Numbers that tell whether the code of a user's model still builds the operators that the stored bins come from.

They are sums with irregular weights and not a hash, because another machine rounds differently. The order of the
operators and the orbitals of the trial state do not enter: neither changes the Hamiltonian.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import InputError
from Prog import Hamiltonians
from Prog.engine.validation import action_arrays
from Prog.hamiltonian import Hamiltonian
from Prog.operator import Operator

# For each part of the model: the real and the imaginary part of a sum, and the sum of the moduli of its terms.
Fingerprint = dict[str, list[float]]
STATE_KEY = "fingerprint"
_TOLERANCE = 1e-9


def fingerprint(ham: Hamiltonian) -> Fingerprint:
    """Empty for a built-in model, whose recorded parameters say all."""
    if type(ham).__module__.startswith(f"{Hamiltonians.__name__}."):
        return {}
    model = ham.freeze()
    by_site = _weights(model.lattice.n_sites)
    vertices = np.array([_weighted(flavors, by_site) * (1 + flavors[0].type) for flavors in model.op_v])
    action, by_vertex = [np.zeros(0)], _weights(len(model.op_v))
    for term in model.action:
        coefficients, factors, offsets = action_arrays(term, len(model.op_v))
        action.append(coefficients * by_vertex[factors].prod(axis=1) * np.sqrt(1 + np.ptp(offsets)))
    sizes = np.array([model.n_fl, model.n_col, *(state.shape[1] for state in model.trial_right or ())])
    terms = {
        "op_t": np.array([_weighted(flavors, by_site) for flavors in model.op_t]),
        # The square tells a vertex from two halves of it, each with its own field.
        "op_v": vertices + vertices**2,
        "action": np.concatenate(action),
        "numbers of flavors, colors or particles": sizes * _weights(len(sizes)),
    }
    return {part: [float(z.sum().real), float(z.sum().imag), float(np.abs(z).sum())] for part, z in terms.items()}


def refuse_edited_model(now: Fingerprint, state: Mapping[str, Any] | None, directory: Path) -> None:
    """`state` is that of a checkpoint that belongs to the bins in `directory`."""
    stored: Fingerprint = (state or {}).get(STATE_KEY, {})
    edited = [
        part
        for part, numbers in stored.items()
        if part in now and not np.allclose(numbers, now[part], rtol=0, atol=_TOLERANCE * max(1, now[part][2]))
    ]
    if edited:
        raise InputError(
            f"The bins in {directory} belong to another model: with the same parameters, its code now gives other "
            f"{' and '.join(edited)}. Restore the code, or use a new directory. Random couplings need a fixed seed."
        )


def _weights(count: int) -> NDArray[np.complex128]:
    squares = np.arange(1.0, count + 1) ** 2
    return (1 + np.cos(2 * squares) / 2) * np.exp(1j * squares)


def _weighted(flavors: Sequence[Operator], by_site: NDArray[np.complex128]) -> complex:
    return sum(
        np.sqrt(flavor) * each.g * (by_site[each.sites] @ each.matrix @ by_site[each.sites] ** 2 + each.alpha)
        for flavor, each in enumerate(flavors, start=1)
    )
