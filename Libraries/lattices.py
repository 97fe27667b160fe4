"""A finite Bravais lattice with a unit cell: its cells, sites, momenta and Fourier transforms."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Libraries.exceptions import InputError
from Libraries.integer_lattices import diagonalize, reduced_basis, wigner_seitz

Integers = NDArray[np.intp]
Reals = NDArray[np.float64]


class MomentumPath(NamedTuple):
    """The momenta on a path, how far along it each lies, and the (label, distance) of each corner."""

    indices: Integers
    distances: Reals
    corners: tuple[tuple[str, float], ...]


@dataclass(frozen=True, eq=False, init=False)
class Lattice:
    """The cells n₁a1 + n₂a2 modulo the period vectors L1 and L2, each with the same orbitals.

    Cells and momenta fill the Wigner-Seitz cell and the Brillouin zone, in ALF's order. The site of orbital o in
    cell i is i·n_orbitals + o. Orbital positions have two or three components. `coordination` is only recorded.
    """

    a1: Reals
    a2: Reals
    L1: Reals
    L2: Reals
    orbitals: Reals
    coordination: int
    periods: Integers

    def __init__(
        self,
        a1: ArrayLike,
        a2: ArrayLike,
        L1: ArrayLike,
        L2: ArrayLike,
        orbitals: ArrayLike = ((0, 0),),
        coordination: int = 2,
    ) -> None:
        basis, vectors = _independent("a1 and a2", a1, a2), _independent("L1 and L2", L1, L2)
        periods = vectors @ np.linalg.inv(basis)
        if np.abs(periods - np.rint(periods)).max() > 1e-5:
            raise InputError(
                f"L1 and L2 have the coordinates {periods.round(6).tolist()} in the basis a1, a2. "
                "Periods must be whole multiples of the primitive vectors, such as L1 = 6 * a1."
            )
        positions = np.array(orbitals, dtype=float)
        if positions.ndim != 2 or not len(positions) or positions.shape[1] not in (2, 3):
            raise InputError(f"orbitals must list one position of 2 or 3 components each, not {orbitals!r}.")
        arrays = {"a1": basis[0], "a2": basis[1], "L1": vectors[0], "L2": vectors[1], "orbitals": positions}
        for name, array in (*arrays.items(), ("periods", np.rint(periods).astype(np.intp))):
            object.__setattr__(self, name, _frozen(array))
        object.__setattr__(self, "coordination", int(coordination))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lattice) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def _key(self) -> tuple[tuple[float, ...], ...]:
        parts = (self.basis, self.periods, self.orbitals, np.array([self.n_orbitals, self.coordination]))
        return tuple(tuple(part.round(10).ravel().tolist()) for part in parts)

    def with_orbitals(self, positions: ArrayLike) -> "Lattice":
        """The same Bravais lattice with another unit cell."""
        return Lattice(self.a1, self.a2, self.L1, self.L2, positions, self.coordination)

    @property
    def n_cells(self) -> int:
        return abs(self._determinant)

    @property
    def n_orbitals(self) -> int:
        return len(self.orbitals)

    @property
    def n_sites(self) -> int:
        return self.n_cells * self.n_orbitals

    @cached_property
    def basis(self) -> Reals:
        """The rows a1 and a2."""
        return _frozen(np.array([self.a1, self.a2]))

    @cached_property
    def reciprocal(self) -> Reals:
        """The rows G₁ and G₂, with Gᵢ·aⱼ = 2πδᵢⱼ."""
        return _frozen(2 * np.pi * np.linalg.inv(self.basis).T)

    @cached_property
    def cells(self) -> Integers:
        """The coordinates (n₁, n₂) of each cell."""
        return _frozen(wigner_seitz(self.basis, self.periods))

    @cached_property
    def positions(self) -> Reals:
        """The position of each cell."""
        return _frozen(self.cells @ self.basis)

    @cached_property
    def parity(self) -> Integers:
        """(n₁ + n₂) mod 2 of each cell."""
        return _frozen(self.cells.sum(axis=1) % 2)

    @cached_property
    def momenta(self) -> Reals:
        return _frozen(self._momentum_coordinates @ self._momentum_steps)

    def cell_index(self, coordinates: ArrayLike) -> Integers:
        """The index of the cell at any integer coordinates [..., 2], modulo the periods."""
        given = np.asarray(coordinates)
        if given.shape[-1:] != (2,) or np.any(given % 1):
            raise InputError(f"A cell or a shift is a pair of whole numbers (n₁, n₂), not {coordinates!r}.")
        return self._cell_at[self._grid_index(given.astype(np.intp) @ self._diagonal_form[2])]

    def sites(self, orbital: int = 0, shift: ArrayLike = (0, 0)) -> Integers:
        """For each cell i, the site of this orbital in the cell i + shift."""
        if orbital not in range(self.n_orbitals):
            raise InputError(f"There is no orbital {orbital}: this lattice has orbitals 0 to {self.n_orbitals - 1}.")
        self.cell_index(shift)
        return self.cell_index(self.cells + np.asarray(shift)) * self.n_orbitals + int(orbital)

    def winding(self, coordinates: ArrayLike) -> Integers:
        """The (w₁, w₂) for which the cell at these coordinates is a listed cell plus w₁L1 + w₂L2."""
        excess = np.asarray(coordinates, dtype=np.intp) - self.cells[self.cell_index(coordinates)]
        (a, b), (c, d) = self.periods
        return excess @ np.array([[d, -b], [-c, a]]) // self._determinant

    @cached_property
    def difference(self) -> Integers:
        """difference[i, j] is the index of the cell rᵢ − rⱼ."""
        table = np.empty((self.n_cells, self.n_cells), dtype=np.intp)
        for row, cell in zip(table, self.cells, strict=True):
            row[:] = self.cell_index(cell - self.cells)
        return _frozen(table)

    def to_momentum(self, x: ArrayLike, axis: int = -1) -> NDArray[np.complex128]:
        """Σ_r exp(−ik·r) x(r), where `axis` runs over the cells."""
        return self._transform(x, axis, inverse=False)

    def to_space(self, x: ArrayLike, axis: int = -1) -> NDArray[np.complex128]:
        """Σ_k exp(ik·r) x(k) / n_cells, where `axis` runs over the momenta."""
        return self._transform(x, axis, inverse=True)

    def high_symmetry_path(self) -> MomentumPath:
        """The momenta on Γ-X (chains), Γ-X-M-Γ (square), Γ-K-M-Γ (hexagonal) or Γ-X-M-Y-Γ (other lattices)."""
        corners = self._zone_corners()
        to_coordinates = np.linalg.inv(self._momentum_steps)
        indices: list[int] = []
        distances: list[float] = []
        reached = [0.0]
        for (_, start), (_, end) in pairwise(corners):
            first, last = start @ to_coordinates, end @ to_coordinates
            axis = np.abs(last - first).argmax()
            direction = np.sign(last[axis] - first[axis])
            low, high = direction * first[axis], direction * last[axis]
            # A segment leaves its first corner to the segment before.
            steps = np.arange(np.ceil(low + (1e-8 if len(reached) > 1 else -1e-8)), high + 1e-8)
            fractions = (steps - low) / (high - low)
            points = first + np.outer(fractions, last - first)
            allowed = np.abs(points - np.rint(points)).max(axis=1) < 1e-8
            length = float(np.linalg.norm(end - start))
            indices.extend(self._momentum_index(np.rint(points[allowed]).astype(np.intp)))
            distances.extend(reached[-1] + length * fractions[allowed])
            reached.append(reached[-1] + length)
        labels = tuple((label, distance) for (label, _), distance in zip(corners, reached, strict=True))
        return MomentumPath(np.array(indices, dtype=np.intp), np.array(distances), labels)

    def _zone_corners(self) -> list[tuple[str, Reals]]:
        centre = ("Γ", np.zeros(2))
        for along in (0, 1):
            if not self.cell_index(np.eye(2)[1 - along]) - self.cell_index((0, 0)):
                return [centre, ("X", self.reciprocal[along] / 2)]
        g1, g2 = reduced_basis(self.reciprocal, np.eye(2, dtype=np.intp)) @ self.reciprocal
        g2 = -g2 if g1 @ g2 > 1e-8 else g2
        equal = np.isclose(g1 @ g1, g2 @ g2)
        if equal and np.isclose(g1 @ g2, -g1 @ g1 / 2):
            return [centre, ("K", (2 * g1 + g2) / 3), ("M", g1 / 2), centre]
        path = [centre, ("X", g1 / 2), ("M", (g1 + g2) / 2)]
        return [*path, centre] if equal and abs(g1 @ g2) < 1e-8 else [*path, ("Y", g2 / 2), centre]

    @cached_property
    def _determinant(self) -> int:
        (a, b), (c, d) = self.periods.tolist()
        return a * d - b * c

    @cached_property
    def _momentum_steps(self) -> Reals:
        """The rows b₁ and b₂, with bᵢ·Lⱼ = ±2πδᵢⱼ; the sign is that of the determinant of the periods."""
        return 2 * np.pi * np.sign(self._determinant) * np.linalg.inv(self.periods @ self.basis).T

    @cached_property
    def _momentum_coordinates(self) -> Integers:
        return wigner_seitz(self._momentum_steps, np.sign(self._determinant) * self.periods.T)

    @cached_property
    def _diagonal_form(self) -> tuple[Integers, Integers, Integers]:
        """U, d and V with U·periods·V = diag(d): any torus, however tilted, is a d₁ × d₂ grid for the FFT.

        The cell n lies at the grid point n·V, and the momentum with coordinates m at the frequency ±m·Uᵀ.
        """
        return diagonalize(self.periods)

    def _grid_index(self, points: Integers) -> Integers:
        d1, d2 = self._diagonal_form[1]
        return points[..., 0] % d1 * d2 + points[..., 1] % d2

    def _frequency_index(self, coordinates: Integers) -> Integers:
        return self._grid_index(np.sign(self._determinant) * coordinates @ self._diagonal_form[0].T)

    def _momentum_index(self, coordinates: Integers) -> Integers:
        return self._momentum_at[self._frequency_index(coordinates)]

    @cached_property
    def _cell_at(self) -> Integers:
        return np.argsort(self._grid_index(self.cells @ self._diagonal_form[2]))

    @cached_property
    def _momentum_at(self) -> Integers:
        return np.argsort(self._frequency_index(self._momentum_coordinates))

    def _transform(self, x: ArrayLike, axis: int, inverse: bool) -> NDArray[np.complex128]:
        values = np.moveaxis(np.asarray(x), axis, -1)
        if values.shape[-1] != self.n_cells:
            raise InputError(f"The axis to transform has {values.shape[-1]} entries for {self.n_cells} cells.")
        source, target = (self._momentum_at, self._cell_at) if inverse else (self._cell_at, self._momentum_at)
        grid = values[..., source].reshape(*values.shape[:-1], *self._diagonal_form[1])
        transformed = (np.fft.ifft2 if inverse else np.fft.fft2)(grid).reshape(values.shape)
        return np.moveaxis(transformed[..., np.argsort(target)], -1, axis)


def _independent(names: str, first: ArrayLike, second: ArrayLike) -> Reals:
    if np.shape(first) != (2,) or np.shape(second) != (2,):
        raise InputError(f"{names} must be vectors of two components, not {first!r} and {second!r}.")
    rows = np.array([first, second], dtype=float)
    if not np.isfinite(rows).all() or abs(np.linalg.det(rows)) <= 1e-9 * np.linalg.norm(rows, axis=1).prod():
        raise InputError(f"{names} must span the plane, but are {rows[0].tolist()} and {rows[1].tolist()}.")
    return rows


def _frozen(array: NDArray) -> NDArray:
    array.setflags(write=False)
    return array
