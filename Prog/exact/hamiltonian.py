"""The Hamiltonian that a model's operators stand for, with the fields integrated out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import ModelError
from Libraries.wick import Expression, bilinear
from Prog.engine.model import Model
from Prog.exact.fock import FockSpace, Sector
from Prog.fields import CONTINUOUS, DISCRETE, ISING
from Prog.operator import Operator

_SUPPORTED = "Exact diagonalization needs fields that decouple a square: discrete without action, or Gaussian"


def field_covariance(model: Model) -> NDArray[np.float64]:
    """The C for which the fields stand for exp(½ Σ C_vw A_v A_w): 2 for type 2, and M⁻¹ for S₀ = ½ φᵀMφ."""
    types = model.field_types
    if model.s0 is not None:
        raise ModelError(f"{_SUPPORTED}. The model has an s0 hook; declare its weight in action() instead.")
    stiffness = np.diag(np.where(types == DISCRETE, 0.5, 0.0))
    for number, term in enumerate(model.action):
        vertices = np.asarray(term.vertices)
        if not vertices.size:
            continue
        one_slice = term.offsets is None or len(set(term.offsets)) == 1
        if vertices.shape[1] != 2 or not one_slice or (types[vertices] != CONTINUOUS).any():
            raise ModelError(f"{_SUPPORTED}. Term {number} of the action is no Gaussian within one time slice.")
        for pair in (vertices.T, vertices.T[::-1]):
            np.add.at(stiffness, tuple(pair), np.asarray(term.coefficient))
    for vertex in np.flatnonzero(types == ISING).tolist():
        stiffness[vertex, vertex] = _ising_stiffness(model, vertex)
    if types.size and np.linalg.eigvalsh(stiffness)[0] <= 0:
        raise ModelError(f"{_SUPPORTED}. The action does not confine every field of type 3.")
    return np.linalg.inv(stiffness)


def _ising_stiffness(model: Model, vertex: int) -> float:
    """The M with cosh A = exp(A²/2M), which holds if A has only the eigenvalues 0 and ±a."""
    values = np.zeros(1, dtype=complex)
    for op in list(model.op_v[vertex]) * model.n_col:
        values = values + op.g * op.alpha
        for level in np.linalg.eigvalsh(op.matrix):
            values = np.concatenate([values, values + op.g * level])
    a = values[np.argmax(np.abs(values))]
    if abs(a) < 1e-7:
        return 1.0
    if not np.allclose(values * (values**2 - a**2) / a**3, 0, atol=1e-9) or np.cosh(a).real <= 0:
        raise ModelError(f"{_SUPPORTED}. The Ising field of op_v[{vertex}] stands for no square.")
    return float((a**2 / (2 * np.log(np.cosh(a)))).real)


def one_body(operator: Operator, n_sites: int) -> NDArray[np.inexact]:
    """The operator's matrix on all sites."""
    matrix = np.zeros((n_sites, n_sites), dtype=operator.matrix.dtype)
    np.add.at(matrix, np.ix_(operator.sites, operator.sites), operator.matrix)
    return matrix


class ManyBodyHamiltonian:
    """−Δτ H = Σ_t A_t + ½ Σ_vw C_vw A_v A_w, with A = Σ_{flavors, colors} g (c† O c + α) for each operator."""

    def __init__(self, model: Model, space: FockSpace) -> None:
        def exponent(flavors: Sequence[Operator]) -> Expression:
            terms = (
                op.g * (bilinear(one_body(op, space.n_sites), flavor) + model.n_col * op.alpha)
                for flavor, op in enumerate(flavors)
            )
            return sum(terms, Expression())

        covariance, vertices = field_covariance(model), [exponent(vertex) for vertex in model.op_v]
        parts = [exponent(hopping) for hopping in model.op_t]
        parts += [covariance[v, w] / 2 * vertices[v] * vertices[w] for v, w in np.argwhere(covariance)]
        total = Expression(term for part in parts for term in part.terms) / -model.dtau
        strings = space.conserving([total])[0]
        rounding = 1e-14 * max(map(abs, strings.values()), default=0)
        self._strings = {string: w if abs(w.imag) > rounding else complex(w.real) for string, w in strings.items()}
        self._space = space

    def block(self, sector: Sector) -> Any:
        """H in one sector, as a sparse matrix."""
        matrix = self._space.matrix([self._strings], sector, sector)
        probe = np.cos(np.arange(matrix.shape[0]) ** 2.0)
        image = matrix @ probe
        if np.abs(image - (probe @ matrix).conj()).max() > 1e-9 * (1 + np.abs(image).max()):
            raise ModelError(
                "The model's operators add up to a Hamiltonian that is not Hermitian. The g of a hopping term must be "
                "real, and that of a vertex real or imaginary."
            )
        return matrix
