"""One time slice of a run as a many-body operator: its Trotter product, summed over the fields of the slice."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import expm

from Libraries.exceptions import ModelError
from Prog.engine.model import Model
from Prog.exact.fock import FockSpace, Sector, real_if_possible
from Prog.exact.hamiltonian import field_covariance, one_body
from Prog.fields import DISCRETE

Array = NDArray[Any]
# Up to this many states of one species, a one-body factor is multiplied out to a dense matrix.
_DENSE_STATES = 1000


class OneBody:
    """c†_y → Σ_x matrices[flavor, x, y] c†_x, as an operator on many-body states."""

    def __init__(self, matrices: Array, space: FockSpace) -> None:
        self._shears = [_shears(real_if_possible(matrix)) for matrix in matrices]
        self._space = space
        self._lifted: dict[tuple[int, int], list[Any]] = {}

    def apply(self, sector: Sector, states: Array, transposed: bool = False) -> Array:
        """Act on the columns of states[state, column]."""
        shape, result = self._space.shape(sector), states
        for species, n in enumerate(sector):
            factors = self._factors(species // self._space.n_col, n)
            tensor = result.reshape(prod(shape[:species]), shape[species], -1)
            result = np.ascontiguousarray(tensor.swapaxes(0, 1)).reshape(shape[species], -1)
            for factor in factors[::-1] if transposed else factors:
                result = _product(factor.T if transposed else factor, result)
            result = result.reshape(shape[species], len(tensor), -1).swapaxes(0, 1)
        return result.reshape(states.shape)

    def _factors(self, flavor: int, n: int) -> list[Any]:
        """Matrices on the states of one species, in the order in which they act."""
        if (flavor, n) not in self._lifted:
            diagonal, shears = self._shears[flavor]
            scales = np.where(self._space.occupations(n), diagonal, 1).prod(axis=1)
            hops = [(self._space.species_entries(n, ((True, x), (False, y))), amount) for x, y, amount in shears]
            if len(scales) <= _DENSE_STATES:
                factors = [np.diag(scales)]
                for (rows, columns, signs), amount in hops:
                    factors[0][rows] += amount * signs[:, None] * factors[0][columns]
            else:
                one = sparse.eye_array(len(scales), format="csr")
                factors = [sparse.diags_array(scales, format="csr")]
                factors += [one + sparse.csr_array((a * s, (r, c)), shape=one.shape) for (r, c, s), a in hops]
            self._lifted[flavor, n] = factors
        return self._lifted[flavor, n]


def _product(matrix: Any, states: Array) -> Array:
    """A real matrix acts on the real and imaginary parts side by side, at half the cost of a complex product."""
    if np.iscomplexobj(states) and not np.iscomplexobj(matrix):
        return (matrix @ states.view(float)).view(complex)
    return matrix @ states


def _shears(matrix: Array) -> tuple[Array, list[tuple[int, int, Any]]]:
    """A diagonal, and the shears 1 + amount·|x⟩⟨y| that turn it into the matrix. Each acts as 1 + amount·c†_x c_y."""
    work, undone = np.array(matrix), []

    def add_row(x: int, y: int, amount: Any) -> None:
        work[x] += amount * work[y]
        undone.append((x, y, -amount))

    for y in range(len(work)):
        pivot = y + int(np.argmax(np.abs(work[y:, y])))
        if abs(work[pivot, y]) > 4 * abs(work[y, y]):
            add_row(y, pivot, 1.0)
        for x in np.flatnonzero(np.abs(work[:, y]) > 1e-17 * abs(work[y, y])).tolist():
            if x != y:
                add_row(x, y, -work[x, y] / work[y, y])
    return work.diagonal(), undone[::-1]


@dataclass
class _Layer:
    """Consecutive vertices that are all diagonal in one basis[flavor], with their levels[vertex][flavor, orbital]."""

    basis: Array
    levels: dict[int, Array] = field(default_factory=dict)

    def admit(self, vertex: int, matrices: Array) -> bool:
        rotated = self.basis.conj().swapaxes(1, 2) @ matrices @ self.basis
        basis, levels = self.basis.copy(), rotated.diagonal(axis1=1, axis2=2).real.copy()
        for flavor, matrix in enumerate(rotated):
            mixed = np.flatnonzero((np.abs(matrix - np.diag(levels[flavor])) > 1e-14).any(axis=0))
            if any(other[flavor, mixed].any() for other in self.levels.values()):
                return False
            levels[flavor, mixed], rotation = np.linalg.eigh(real_if_possible(matrix[np.ix_(mixed, mixed)]))
            basis[flavor][:, mixed] = basis[flavor][:, mixed] @ rotation
        self.basis, self.levels[vertex] = basis, levels
        return True


class TransferMatrix:
    """T = S · ⟨V_last ⋯ V_0⟩ · E_0 ⋯ E_last · S⁻¹, where S is the half step of `Symm`, or 1."""

    def __init__(self, model: Model, space: FockSpace) -> None:
        self._model, self._space, self._covariance = model, space, field_covariance(model)
        identity = np.tile(np.eye(space.n_sites, dtype=complex), (model.n_fl, 1, 1))
        exponents = [np.array([op.g * one_body(op, space.n_sites) for op in flavors]) for flavors in model.op_t]
        hopping = reduce(np.matmul, map(expm, exponents), identity)
        self.half_step = reduce(np.matmul, (expm(a / 2) for a in exponents if model.symm), identity)
        self._layers: list[_Layer] = []
        for vertex, flavors in enumerate(model.op_v):
            matrices = np.array([one_body(op, space.n_sites) for op in flavors])
            if not self._layers or not self._layers[-1].admit(vertex, matrices):
                self._layers.append(_Layer(identity))
                self._layers[-1].admit(vertex, matrices)
        layer_of = np.array([n for n, layer in enumerate(self._layers) for _ in layer.levels], dtype=int)
        if self._covariance[layer_of[:, None] != layer_of].any():
            raise ModelError("Exact diagonalization needs vertices whose fields the action couples to commute.")
        after = [*(layer.basis.conj().swapaxes(1, 2) for layer in self._layers), self.half_step]
        before = [hopping @ np.linalg.inv(self.half_step), *(layer.basis for layer in self._layers)]
        self._between = [OneBody(a @ b, space) for a, b in zip(after, before, strict=True)]
        self._diagonals: dict[Sector, list[Array]] = {}

    def apply(self, sector: Sector, states: Array, transposed: bool = False) -> Array:
        """T or its transpose on the columns of states[state, column]."""
        if sector not in self._diagonals:
            self._diagonals[sector] = [self._field_average(layer, sector) for layer in self._layers]
        order = -1 if transposed else 1
        first, *others = self._between[::order]
        states = first.apply(sector, states, transposed)
        for diagonal, factor in zip(self._diagonals[sector][::order], others, strict=True):
            states = factor.apply(sector, diagonal[:, None] * states, transposed)
        return states

    def _field_average(self, layer: _Layer, sector: Sector) -> Array:
        """⟨exp Σ_v φ_v A_v⟩ on each state of the layer's basis."""
        # The four values of a field of type 2 are the nodes of Gauss-Hermite quadrature.
        nodes, weights = np.polynomial.hermite.hermgauss(4)
        average, gaussian = np.ones(self._space.size(sector), dtype=complex), {}
        for vertex, levels in layer.levels.items():
            values = self._eigenvalues(self._model.op_v[vertex], levels, sector)
            if self._model.op_v[vertex][0].type == DISCRETE:
                average *= np.exp(2 * values[:, None] * nodes) @ weights / weights.sum()
            else:  # an Ising field that decouples a square does so exactly
                gaussian[vertex] = values
        if gaussian:
            vertices, stacked = list(gaussian), np.array(list(gaussian.values()))
            average *= np.exp((stacked * (self._covariance[np.ix_(vertices, vertices)] @ stacked)).sum(axis=0) / 2)
        return real_if_possible(average)

    def _eigenvalues(self, flavors: Sequence[Any], levels: Array, sector: Sector) -> Array:
        total = np.zeros(1, dtype=complex)
        for species, n in enumerate(sector):
            flavor = species // self._space.n_col
            own = flavors[flavor].g * (self._space.occupations(n) @ levels[flavor] + flavors[flavor].alpha)
            total = (total[:, None] + own).ravel()
        return total
