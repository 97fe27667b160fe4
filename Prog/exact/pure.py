"""The projector's states: the ground state, and the trial state after the run's own projection."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import eigh_tridiagonal
from scipy.sparse.linalg import cg, eigsh

from Libraries.exceptions import ModelError, PrecisionError
from Prog.engine.model import Model
from Prog.exact.fock import FockSpace, Sector, real_if_possible
from Prog.exact.hamiltonian import ManyBodyHamiltonian
from Prog.exact.transfer import TransferMatrix

Array = NDArray[Any]
_DENSE_STATES = 500
_DEGENERATE = 1e-9
_ORTHOGONAL = 1e-7
_LANCZOS_STEPS = 2000


def trial_sector(model: Model) -> Sector:
    assert model.trial_right is not None
    return tuple(orbitals.shape[1] for orbitals in model.trial_right for _ in range(model.n_col))


def slater_state(orbitals: Sequence[Array], space: FockSpace) -> Array:
    """The normalized state that fills the columns of orbitals[flavor] in each color."""
    species = []
    for matrix in orbitals:
        occupations = space.occupations(matrix.shape[1])
        minors = np.linalg.det(matrix[np.nonzero(occupations)[1].reshape(len(occupations), matrix.shape[1])])
        species += [minors / np.linalg.norm(minors)] * space.n_col
    return real_if_possible(reduce(np.kron, species))


def _matrix_elements(left: Array, operators: Any) -> Array:
    """[operator, state]: the row vector times each of the stacked operators."""
    size = len(left)
    return np.array([left @ operators[start : start + size] for start in range(0, operators.shape[0], size)])


class GroundState:
    """The lowest state with the trial state's particle numbers. In a degenerate level, the trial state's part of it."""

    def __init__(self, model: Model, space: FockSpace, points: Sequence[int]) -> None:
        assert model.trial_left is not None and model.trial_right is not None
        self.sectors = [trial_sector(model)]
        self._hamiltonian, self._times = ManyBodyHamiltonian(model, space), model.dtau * np.array(points)
        block = self._hamiltonian.block(self.sectors[0])
        trials = [slater_state(trial, space) for trial in (model.trial_left, model.trial_right)]
        self._energy, lowest, project = _lowest_level(block)
        right = project(trials[1])
        left = right if np.array_equal(trials[0], trials[1]) else project(trials[0])
        self.reached = bool(abs(np.vdot(left, right)) > _ORTHOGONAL**2)
        if not self.reached:
            left = right = lowest
        self._left, self._right = left.conj() / np.vdot(left, right), right

    def means(self, sector: Sector, operators: Any, displaced: bool) -> Array:
        return (operators @ self._right).reshape(-1, len(self._right)) @ self._left

    def correlations(self, sector: Sector, middle: Sector, later: Any, origin: Any, displaced: bool) -> Array:
        bras, kets = _matrix_elements(self._left, later), (origin @ self._right).reshape(-1, later.shape[1])
        if not displaced:
            return (bras @ kets.T)[None]
        block = self._hamiltonian.block(middle)
        return np.stack([self._decay(block, bras, ket) for ket in kets], axis=-1)

    def _decay(self, block: Any, bras: Array, ket: Array) -> Array:
        """[τ, bra]: ⟨bra| exp(−τ(H − E₀)) |ket⟩, by Lanczos' method."""
        norm = np.linalg.norm(ket)
        if norm < 1e-14 * np.linalg.norm(self._right):
            return np.zeros((len(self._times), len(bras)))
        diagonal, beside, overlaps = [], [0.0], []
        previous, vector = np.zeros_like(ket), ket / norm
        for step in range(1, _LANCZOS_STEPS):
            overlaps.append(bras @ vector)
            rest = block @ vector - beside[-1] * previous
            diagonal.append(np.vdot(vector, rest).real)
            rest = rest - diagonal[-1] * vector
            beside.append(float(np.linalg.norm(rest)))
            exhausted = beside[-1] < 1e-10 * (1 + abs(diagonal[-1]))
            if exhausted or step % 5 == 0:
                energies, modes = eigh_tridiagonal(diagonal, beside[1:-1], lapack_driver="stev")
                amplitudes = (modes[0] * np.exp(-np.outer(self._times, energies - self._energy))) @ modes.T
                if exhausted or (np.abs(amplitudes[:, -1]) <= 1e-12 * np.abs(amplitudes).max(axis=1)).all():
                    return norm * amplitudes @ np.array(overlaps)
            previous, vector = vector, rest / beside[-1]
        raise PrecisionError("The time evolution of the ground state does not converge. Lower Beta.")


def _lowest_level(block: Any) -> tuple[float, Array, Callable[[Array], Array]]:
    """The lowest energy, one state of that level, and the projection onto the whole level."""
    if block.shape[0] <= _DENSE_STATES:
        energies, vectors = np.linalg.eigh(block.toarray())
        level = vectors[:, energies < energies[0] + _DEGENERATE]
        return energies[0], level[:, 0], lambda state: level @ (level.conj().T @ state)
    start = np.random.default_rng(0).normal(size=block.shape[0]).astype(block.dtype)
    # The shift keeps the wanted energy away from 0, where ARPACK's relative tolerance cannot be met.
    shift, one = 1 + abs(block).sum(axis=1).max(), sparse.eye_array(block.shape[0], format="csr")
    (energy,), vectors = eigsh(block - shift * one, k=1, which="SA", v0=start, tol=1e-13)
    excitation = block - (energy + shift) * one

    def project(state: Array) -> Array:
        """Conjugate gradients stay outside the level, so they find the rest of the state."""
        for _ in range(2):  # the second pass restores the relative precision of a small part
            rest, failed = cg(excitation, excitation @ state, rtol=0, atol=1e-12 * shift * np.linalg.norm(state))
            if failed:
                raise PrecisionError("The ground state is too nearly degenerate to be resolved. Twist the boundary.")
            state = state - rest
        return state

    return energy + shift, vectors[:, 0], project


class ProjectedState:
    """⟨trial| T^(L−l) ⋯ T^l |trial⟩: at equal times the mean over the `measured` slices l, else from slice Θ+1 on."""

    def __init__(self, model: Model, space: FockSpace, points: Sequence[int], measured: range | None) -> None:
        assert model.trial_left is not None and model.trial_right is not None
        self.sectors = [trial_sector(model)]
        self._transfer, self._points = TransferMatrix(model, space), points
        self._first = model.n_theta + 1
        self._measured = range(self._first, model.n_slices - model.n_theta + 1) if measured is None else measured
        self._series = range(self._first, self._first + model.n_tau if points else 0)
        slices = {*self._measured, *self._series}
        if not self._measured or min(slices) < 0 or max(slices) > model.n_slices:
            raise ModelError(
                "The projector measures beyond its time slices. Raise Theta, or correct LOBS_ST and LOBS_EN."
            )
        # A sweep passes the last slice once and the others twice.
        self._visits = [1 + (n < model.n_slices) for n in self._measured]
        half_step = self._transfer.half_step
        right = [s @ orbitals for s, orbitals in zip(half_step, model.trial_right, strict=True)]
        left = [np.linalg.solve(s.T, orbitals.conj()) for s, orbitals in zip(half_step, model.trial_left, strict=True)]
        self._right, self._growth = self._propagate(slater_state(right, space), range(max(slices) + 1), slices)
        self._left, _ = self._propagate(slater_state(left, space), range(model.n_slices, min(slices) - 1, -1), slices)
        for time_slice, bra in self._left.items():
            overlap = (bra @ self._right[time_slice]).real  # a run divides by the real part of its weights
            if abs(overlap) < 1e-12:
                raise ModelError("The overlap of the projected trial states has no real part. Choose other ones.")
            self._left[time_slice] = bra / overlap

    def _propagate(self, state: Array, path: range, kept: set[int]) -> tuple[dict[int, Array], dict[int, float]]:
        """The normalized states on the kept slices, and the factor by which the norm grows on the way to each slice."""
        states, growth = {}, {}
        for time_slice in path:
            if time_slice != path[0]:
                state = self._transfer.apply(self.sectors[0], state[:, None], transposed=path.step < 0)[:, 0]
                growth[time_slice] = float(np.linalg.norm(state))
                state = state / growth[time_slice]
            if time_slice in kept:
                states[time_slice] = state
        return states, growth

    def means(self, sector: Sector, operators: Any, displaced: bool) -> Array:
        pairs = ((self._left[n], self._right[n]) for n in (self._series if displaced else self._measured))
        values = [(operators @ ket).reshape(-1, len(ket)) @ bra for bra, ket in pairs]
        return np.average(values, axis=0, weights=None if displaced else self._visits)

    def correlations(self, sector: Sector, middle: Sector, later: Any, origin: Any, displaced: bool) -> Array:
        size = origin.shape[1]
        transposes = [later[start : start + size].T for start in range(0, later.shape[0], size)]

        def excited(time_slice: int) -> Array:
            return (origin @ self._right[time_slice]).reshape(-1, later.shape[1]).T

        def close(time_slice: int, kets: Array) -> Array:
            return np.array([operator @ self._left[time_slice] for operator in transposes]) @ kets

        if not displaced:
            return np.average([close(n, excited(n)) for n in self._measured], axis=0, weights=self._visits)[None]
        kets, values = excited(self._first), []
        for m in range(max(self._points) + 1):
            if m:
                kets = self._transfer.apply(middle, kets) / self._growth[self._first + m]
            if m in self._points:
                values.append(close(self._first + m, kets))
        return np.array(values)
