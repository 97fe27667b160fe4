"""Trial states of the projector: Slater determinants that are ground states of a one-body Hamiltonian."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Libraries.exceptions import ModelError
from Libraries.lattices import Lattice
from Prog.Predefined.bonds import Bond
from Prog.Predefined.hopping import Hopping
from Prog.Predefined.lattices import PredefinedLattice, nearest_bonds

# ALF's 0.01 has single precision; its trial states are reproduced only with the same number.
_DELTA = float(np.float32(0.01))
_DEGENERATE = 1e-10


@dataclass(frozen=True, eq=False)
class TrialState:
    """The occupied `orbitals` as [site, particle], and the `gap` to the first empty level if there is one."""

    orbitals: NDArray[np.inexact]
    gap: float | None = None


def fermi_sea(h0: ArrayLike, n_part: int, *, lift_degeneracy: bool = False) -> TrialState:
    """The `n_part` lowest eigenvectors of the Hermitian matrix `h0`.

    A partly filled shell is an error, since rounding would decide the state. With `lift_degeneracy` it is a warning,
    and a fixed potential decides: every machine and every restart then gets the same state.
    """
    matrix = np.asarray(h0)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not np.allclose(matrix, matrix.conj().T, atol=1e-12):
        raise ModelError(f"The trial state needs a square Hermitian matrix; this one of shape {matrix.shape} is not.")
    levels, vectors = np.linalg.eigh(matrix)
    return _fill(levels, lambda count: vectors[:, :count], n_part, lift_degeneracy)


def predefined_trial_state(
    lattice: Lattice, n_part: int, open_boundaries: tuple[bool, bool] = (False, False)
) -> TrialState:
    """The Fermi sea of unit hopping on a predefined lattice, slightly perturbed so that half filling closes a shell."""
    bonds, twists = nearest_bonds(lattice, 1.0, 0.0, 1.0), (0.0, 0.0)
    assert isinstance(lattice, PredefinedLattice)
    if lattice.name == "Honeycomb":
        bonds.append(Bond(0, 1, (1, -2), -_DELTA))
    elif lattice.name in ("Square", "N_leg_ladder"):
        twists = (_DELTA, 0.0)
    elif not lattice.name.startswith("Bilayer"):
        twists = (_DELTA, _DELTA / np.pi)
    hopping = Hopping(lattice, bonds, phi_x=twists[0], phi_y=twists[1], bulk=False, open_boundaries=open_boundaries)
    simple = len(np.unique(np.sort([hopping.x, hopping.y], axis=0), axis=1).T) == len(hopping.x)
    if np.iscomplexobj(hopping.phases) and simple and not any(open_boundaries):
        return _twisted_fermi_sea(lattice, bonds, twists, n_part)
    return fermi_sea(_overwritten(hopping, -hopping.amplitudes[0] * hopping.phases[0]), n_part, lift_degeneracy=True)


def dimerized_trial_state(lattice: Lattice, n_part: int, t: float = 1.0) -> TrialState:
    """A real Fermi sea on the square lattice: hopping t(1 ± 0.01), staggered, along a1 and 0.99t along a2."""
    hopping = Hopping(lattice, [bond for bond in (Bond(0, 0, (1, 0)), Bond(0, 0, (0, 1))) if not bond.is_loop(lattice)])
    along_a1 = np.array([bond.shift == (1, 0) for bond in hopping.bonds], dtype=bool)[hopping.kind]
    staggered = 1 - 2 * lattice.parity[hopping.x // lattice.n_orbitals]
    elements = -t * np.where(along_a1, 1 + 0.01 * staggered, 0.99)
    return fermi_sea(_overwritten(hopping, elements), n_part, lift_degeneracy=True)


def _twisted_fermi_sea(lattice: Lattice, bonds: list[Bond], twists: tuple[float, float], n_part: int) -> TrialState:
    """The same state from Bloch waves, which spares a large complex matrix and its diagonalization."""
    momenta = lattice.momenta + np.linalg.solve([lattice.L1, lattice.L2], 2 * np.pi * np.array(twists))
    forward = np.zeros((lattice.n_cells, lattice.n_orbitals, lattice.n_orbitals), complex)
    for bond in bonds:
        wave = np.exp(1j * momenta @ (bond.shift @ lattice.basis))
        forward[:, bond.start, bond.end] -= np.asarray(bond.amplitude) * bond.phase * wave
    bands, spinors = np.linalg.eigh(forward + forward.conj().transpose(0, 2, 1))
    order = np.argsort(bands, axis=None)

    def lowest(count: int) -> NDArray[np.inexact]:
        k, band = np.divmod(order[:count], lattice.n_orbitals)
        waves = np.exp(1j * (lattice.positions @ momenta[k].T))
        return (waves[:, None] * (spinors[k, :, band].T / np.sqrt(lattice.n_cells))).reshape(-1, count)

    return _fill(bands.ravel()[order], lowest, n_part, lift_degeneracy=True)


def _fill(
    levels: NDArray[np.float64], lowest: Callable[[int], NDArray[np.inexact]], n_part: int, lift_degeneracy: bool
) -> TrialState:
    """Occupy ascending levels; `lowest(n)` gives the first n eigenvectors."""
    if not 0 < n_part <= len(levels):
        raise ModelError(f"The trial state cannot hold N_part = {n_part} particles: choose 1 to {len(levels)}.")
    gap = float(levels[n_part] - levels[n_part - 1]) if n_part < len(levels) else None
    shell = np.flatnonzero(np.abs(levels - levels[n_part - 1]) <= _DEGENERATE * np.abs(levels).max())
    vectors = lowest(shell[-1] + 1)
    if shell[-1] >= n_part:
        closed = " or ".join(str(count) for count in (shell[0], shell[-1] + 1) if count)
        problem = (
            f"The trial state is degenerate: its {n_part} particles fill only {n_part - shell[0]} of the "
            f"{len(shell)} levels at the energy {levels[n_part - 1]:.6g}. {closed} particles would close a shell."
        )
        if not lift_degeneracy:
            raise ModelError(f"{problem} Otherwise split the shell by a small twist or dimerization.")
        warnings.warn(f"{problem} One fixed choice is taken; check that results converge in Theta.", stacklevel=1)
        potential = np.sin(np.arange(1.0, len(levels) + 1) ** 2)
        states = vectors[:, shell]
        vectors[:, shell] = states @ np.linalg.eigh(states.conj().T * potential @ states)[1]
    return TrialState(np.ascontiguousarray(vectors[:, :n_part]), gap)


def _overwritten(hopping: Hopping, elements: NDArray[np.inexact]) -> NDArray[np.inexact]:
    """The matrix of these links, filled cell by cell. As in ALF, a later link on the same two sites replaces."""
    matrix = np.zeros((hopping.lattice.n_sites,) * 2, elements.dtype)
    for link in np.argsort(hopping.x // hopping.lattice.n_orbitals, kind="stable"):
        matrix[hopping.x[link], hopping.y[link]] = elements[link]
        matrix[hopping.y[link], hopping.x[link]] = elements[link].conjugate()
    return matrix
