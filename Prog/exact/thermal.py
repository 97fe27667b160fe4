"""Traces over the whole Fock space, from dense powers of one time step in each sector."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import eigh

from Prog.exact.fock import FockSpace, Sector
from Prog.exact.hamiltonian import ManyBodyHamiltonian
from Prog.exact.transfer import TransferMatrix

Array = NDArray[Any]
# The most entries of an intermediate result that a trace holds at once.
_CHUNK = 1 << 22


class Scaled(NamedTuple):
    """exp(log_scale) · matrix, which does not overflow at low temperature."""

    matrix: Array
    log_scale: float

    def __matmul__(self, other: "Scaled") -> "Scaled":
        matrix = self.matrix @ other.matrix
        norm = np.abs(matrix).max()
        matrix /= norm
        return Scaled(matrix, self.log_scale + other.log_scale + np.log(norm))

    def power(self, exponent: int) -> "Scaled":
        if exponent == 1:
            return self
        square = (self @ self).power(exponent // 2)
        return square @ self if exponent % 2 else square


# The powers of one time step in a sector, for ascending positive exponents.
Powers = Callable[[Sector, list[int]], list[Scaled]]


def exact_powers(hamiltonian: ManyBodyHamiltonian, dtau: float) -> Powers:
    def powers(sector: Sector, exponents: list[int]) -> list[Scaled]:
        energies, vectors = eigh(hamiltonian.block(sector).toarray(), overwrite_a=True, driver="evd")
        roots = (vectors * np.exp(-m * dtau / 2 * (energies - energies[0])) for m in exponents)
        return [Scaled(r @ r.conj().T, -m * dtau * energies[0]) for m, r in zip(exponents, roots, strict=True)]

    return powers


def trotter_powers(transfer: TransferMatrix, space: FockSpace) -> Powers:
    def powers(sector: Sector, exponents: list[int]) -> list[Scaled]:
        step = Scaled(transfer.apply(sector, np.eye(space.size(sector))), 0.0)
        gaps = np.diff([0, *exponents]).tolist()
        jumps = {gap: step.power(gap) for gap in set(gaps)}
        result = [jumps[gaps[0]]]
        for gap in gaps[1:]:
            result.append(jumps[gap] @ result[-1])
        return result

    return powers


class ThermalState:
    """⟨A(m) B⟩ = Tr[T^(L−m) A T^m B] / Re Tr T^L, for m among `points`.

    A Trotter product that is not Hermitian can give the trace a phase. Like a run, this divides by the real part.
    """

    def __init__(self, space: FockSpace, powers: Powers, n_slices: int, points: Sequence[int]) -> None:
        self.sectors = list(space.sectors())
        self._space, self._n_slices, self._points = space, n_slices, points
        exponents = sorted({n_slices, *points, *(n_slices - m for m in points)} - {0})
        self._powers = {s: dict(zip(exponents, powers(s, exponents), strict=True)) for s in self.sectors}
        whole = [self._powers[sector][n_slices] for sector in self.sectors]
        self._log_scale = max(power.log_scale for power in whole)
        self._trace = sum(np.exp(power.log_scale - self._log_scale) * np.trace(power.matrix).real for power in whole)

    def means(self, sector: Sector, operators: Any, displaced: bool) -> Array:
        """The share of one sector in the mean of each of the stacked operators."""
        size = self._space.size(sector)
        return self._traces(sector, operators, (operators.shape[0] // size, 1))[:, 0]

    def correlations(self, sector: Sector, middle: Sector, later: Any, origin: Any, displaced: bool) -> Array:
        """[point, A, B]: the share of the stacked B from `sector` to `middle`, and of the stacked A back."""
        return np.array(
            [self._correlation(sector, middle, later, origin, m) for m in (self._points if displaced else [0])]
        )

    def _correlation(self, sector: Sector, middle: Sector, later: Any, origin: Any, m: int) -> Array:
        size, middle_size = origin.shape[1], later.shape[1]
        counts = later.shape[0] // size, origin.shape[0] // middle_size
        if m == 0:
            return self._traces(sector, later @ _side_by_side(origin, middle_size), counts)
        if m == self._n_slices:
            return self._traces(middle, origin @ _side_by_side(later, size), counts[::-1]).T
        inner, outer = self._powers[middle][m], self._powers[sector][self._n_slices - m]
        total = np.zeros(counts, dtype=complex)
        width = max(1, _CHUNK // (max(counts) * middle_size))
        for start in range(0, size, width):
            states = np.arange(start, min(start + width, size))
            rows = later if width >= size else later[(size * np.arange(counts[0])[:, None] + states).ravel()]
            right = (origin @ outer.matrix[:, states]).reshape(counts[1], middle_size, -1).swapaxes(1, 2)
            total += (rows @ inner.matrix).reshape(counts[0], -1) @ right.reshape(counts[1], -1).T
        return total * self._share(inner.log_scale + outer.log_scale)

    def _traces(self, sector: Sector, blocks: Any, counts: tuple[int, ...]) -> Array:
        """Tr[T^L X] / Z for each square block X of a sparse matrix."""
        whole, size, entries = self._powers[sector][self._n_slices], self._space.size(sector), blocks.tocoo()
        traces = np.zeros(counts, dtype=complex)
        values = entries.data * whole.matrix[entries.col % size, entries.row % size]
        np.add.at(traces, (entries.row // size, entries.col // size), values)
        return traces * self._share(whole.log_scale)

    def _share(self, log_scale: float) -> float:
        return np.exp(log_scale - self._log_scale) / self._trace


def _side_by_side(stack: Any, height: int) -> Any:
    entries, width = stack.tocoo(), stack.shape[1]
    place = entries.row % height, entries.row // height * width + entries.col
    return sparse.csr_array((entries.data, place), shape=(height, stack.shape[0] // height * width))
