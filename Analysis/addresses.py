"""From momenta, distances, times and orbitals as a user writes them to indices, and from momenta to names."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Libraries.exceptions import InputError
from Libraries.lattices import Lattice

# Two decimals, as in the names of the output directories, are enough to address a momentum or a cell.
_TOLERANCE = 0.01


def momentum_index(lattice: Lattice, k: ArrayLike) -> NDArray[np.intp]:
    """The index of each Cartesian momentum k[..., 2], modulo the reciprocal lattice."""
    return _nearest("momentum", k, lattice.momenta, lattice.reciprocal)


def cell_index(lattice: Lattice, r: ArrayLike) -> NDArray[np.intp]:
    """The index of the cell at each Cartesian distance r[..., 2], modulo the periods."""
    return _nearest("distance", r, lattice.positions, np.array([lattice.L1, lattice.L2]))


def time_index(times: NDArray, tau: ArrayLike) -> NDArray[np.intp]:
    offsets = np.abs(np.asarray(tau, float)[..., None] - times)
    if not np.all(offsets.min(axis=-1) < 1e-6):
        grid = ", ".join(f"{time:g}" for time in times[:3])
        raise InputError(f"tau = {tau!r} was not measured. The times are {grid}, … {times[-1]:g}.")
    return np.asarray(offsets.argmin(axis=-1))


def orbital_pair(lattice: Lattice, orbitals: tuple[int, int]) -> tuple[int, int]:
    if np.shape(orbitals) != (2,) or not all(each in range(lattice.n_orbitals) for each in orbitals):
        raise InputError(f"orbitals must be a pair (a, b) from 0 to {lattice.n_orbitals - 1}, not {orbitals!r}.")
    return int(orbitals[0]), int(orbitals[1])


def label(vector: NDArray) -> str:
    return f"({vector[0]:z.2f}, {vector[1]:z.2f})"


def momentum_names(lattice: Lattice) -> dict[int, str]:
    """`<kx>_<ky>` for the index of each momentum without a negative component.

    Two decimals, or as many more as it takes to tell the momenta of a long lattice apart.
    """
    chosen = {index: k for index, k in enumerate(lattice.momenta) if k.min() >= -1e-8}
    for decimals in range(2, 17):
        names = {index: f"{kx:z.{decimals}f}_{ky:z.{decimals}f}" for index, (kx, ky) in chosen.items()}
        if len(set(names.values())) == len(names):
            break
    return names


def _nearest(kind: str, given: ArrayLike, points: NDArray, periods: NDArray) -> NDArray[np.intp]:
    vectors = np.asarray(given, float)
    if not vectors.ndim:
        vectors = np.array([vectors, 0])
    if vectors.shape[-1] != 2 or not np.isfinite(vectors).all():
        raise InputError(f"A {kind} is a Cartesian pair (x, y), or a number x for (x, 0), not {given!r}.")
    indices = np.empty(vectors.shape[:-1], np.intp)
    inverse = np.linalg.inv(periods)
    for place in np.ndindex(indices.shape):
        turns = (vectors[place] - points) @ inverse
        distances = np.linalg.norm((turns - np.rint(turns)) @ periods, axis=1)
        indices[place] = distances.argmin()
        if distances.min() > _TOLERANCE:
            nearest = label(points[indices[place]])
            raise InputError(f"The lattice has no {kind} {label(vectors[place])}. The nearest is {nearest}.")
    return indices
