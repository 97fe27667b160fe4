"""Two sites with a complex phase, α ≠ 0 and a bosonic action: small enough to sum or integrate over all fields."""

import math
from dataclasses import replace

import numpy as np

from Libraries.namelist import parameter
from Libraries.wick import density, hop
from Prog.action import ActionTerm, FlipMove, GlobalProposal, ModeMove, SliceProposal
from Prog.hamiltonian import Hamiltonian
from Prog.observables import HookScalar, Scalar
from Prog.operator import Operator
from testsuite.Prog.updates.exact_sums import all_configurations, fermion_weight, gauss_hermite

MEASURED = 2
BOND = [[0, 1], [1, 0]]


class Toy(Hamiltonian):
    """`dense_action` and `moments` take fields [..., slice, vertex]."""

    L1, L2, Dtau, Beta, Theta = 2, 1, 0.5, 1.5, 0.5
    n_col = 2
    measure_action: bool = parameter(False)

    def op_t(self):
        return [Operator([0, 1], [[0.4, -0.8], [-0.8, -0.5]], -self.Dtau)]

    def trial_state(self):
        return np.array([[0.8], [0.6]])

    def observables(self):
        return [Scalar("Fermions", density(0), hop(0, 1)), HookScalar("Fields", 4 + self.measure_action)]

    def obser(self, time_slice, green, fields):
        return {"Fields_scal": self.moments(fields)}

    def moments(self, fields):
        first, last = fields[..., 0, :].T, fields[..., -1, :].T
        moments = first[0], last[1], first[0] * last[0], first[1] * first[0]
        return (*moments, self.dense_action(fields) / self.n_slices) if self.measure_action else moments

    def in_time(self, spins):
        """Σ_l s(l) s(l+1) along the last axis."""
        links = spins * np.roll(spins, -1, axis=-1)
        return (links[..., :-1] if self.Projector else links).sum(axis=-1)

    def exact(self):
        fields, measure = self.configurations()
        weight, green = fermion_weight(self.freeze(), fields, MEASURED)
        weight = weight * measure / (weight * measure).sum().real
        fermions = self.n_col * np.array([1 - green[:, 0, 0, 0], -green[:, 0, 1, 0]])
        return {"Fermions_scal": (fermions @ weight).real, "Fields_scal": (self.moments(fields) @ weight).real}


class Spins(Toy):
    """Two Ising fields, and a four-valued one."""

    def op_v(self):
        return [
            Operator([0, 1], BOND, 0.3, 0.2, type=1),
            Operator(0, 1, 0.25 + 0.3j, -0.3, type=1),
            Operator(1, 1, 0.1 + 0.15j, -0.4, type=2),
        ]

    def action(self):
        return [ActionTerm(0.5, [[0]]), ActionTerm(0.4, [[0, 1]]), ActionTerm(-0.25, [[0, 0]], offsets=[0, 1])]

    def dense_action(self, fields):
        first, second = fields[..., 0], fields[..., 1]
        return (0.5 * first + 0.4 * first * second).sum(axis=-1) - 0.25 * self.in_time(first)

    def configurations(self):
        fields = all_configurations(self.freeze())
        return fields, np.exp(-self.dense_action(fields))

    def global_move_tau(self, fields, row, rng):
        """Draw both spins anew, with a bias towards +1."""
        if rng.random() < 0.1:
            return None
        new = [1.0 if rng.random() < 0.7 else -1.0 for _ in range(2)]
        return SliceProposal([0, 1], new, math.log(0.7 / 0.3) * (fields[row, 0] + fields[row, 1] - sum(new)) / 2)

    def global_move(self, fields, rng):
        """Draw all fields of one vertex anew, with a bias towards positive values."""
        vertex, new = rng.integers(3), fields.copy()
        signs = np.where(rng.random(len(new)) < 0.6, 1.0, -1.0)
        new[:, vertex] = signs * rng.integers(1, 3, len(new)) if vertex == 2 else signs
        return GlobalProposal(new, np.log(0.6 / 0.4) * (np.sign(fields) - np.sign(new)).sum() / 2)


class FlippedSpins(Spins):
    def schedule(self, schedule):
        return replace(schedule, sequential=range(2, 3), slice_move=FlipMove([[0], [0, 1], [1]]), n_slice_moves=2)


class HookedSpins(Spins):
    """The same action: one term is declared, and the hook gives the rest."""

    def action(self):
        return [ActionTerm(0.5, [[0]])]

    def s0(self, fields, row, vertex, value):
        if vertex == 2:
            return 0.0
        neighbours = [other % 3 for other in (row - 1, row + 1) if 0 <= other < 3 or not self.Projector]
        field = 0.4 * fields[row, 1 - vertex] - (vertex == 0) * 0.25 * sum(fields[other, 0] for other in neighbours)
        return field * (fields[row, vertex] - value)


class GloballyHookedSpins(HookedSpins):
    def delta_s0_global(self, old, new):
        return self.dense_action(old) - self.dense_action(new) - 0.5 * (old - new)[:, 0].sum()


class Oscillators(Toy):
    """Two real fields with a quadratic action and a φ⁴ term."""

    quartic: float = parameter(0.02)
    stiffness: float = parameter(0.4)

    def op_v(self):
        return [Operator([0, 1], BOND, 0.25, 0.3, type=3), Operator(0, 1, 0.2 + 0.12j, -0.2, type=3)]

    def action(self):
        return [
            ActionTerm([0.9, 0.7, 0.3], [[0, 0], [1, 1], [0, 1]]),
            ActionTerm(-self.stiffness, [[0, 0]], offsets=[0, 1]),
            ActionTerm(self.quartic, [[1, 1, 1, 1]]),
        ]

    def quadratic_action(self, fields):
        x, y = fields[..., 0], fields[..., 1]
        return (0.9 * x**2 + 0.7 * y**2 + 0.3 * x * y).sum(axis=-1) - self.stiffness * self.in_time(x)

    def dense_action(self, fields):
        return self.quadratic_action(fields) + self.quartic * (fields[..., 1] ** 4).sum(axis=-1)

    def configurations(self):
        fields, weights = gauss_hermite(self.quadratic_action, (self.n_slices, 2), order=7)
        return fields, weights * np.exp(self.quadratic_action(fields) - self.dense_action(fields))

    def global_move(self, fields, rng):
        return GlobalProposal(fields + rng.normal(scale=0.4, size=fields.shape))


class HookedOscillators(Oscillators):
    """The φ⁴ term comes from hooks, and a lopsided map A rescales the dynamics."""

    def action(self):
        return super().action()[:2]

    def s0(self, fields, row, vertex, value):
        return vertex * self.quartic * (fields[row, vertex] ** 4 - value**4)

    def s0_gradient(self, fields):
        return 4 * self.quartic * fields**3 * [0, 1]

    def apply_b_hmc(self, values, transpose):
        matrix = np.array([[1.0, 0.6], [0.0, 0.8]])
        return values @ (matrix if transpose else matrix.T)


class Modes(Oscillators):
    """A Gaussian on each slice, whose eigenmodes a slice move redraws."""

    quartic, stiffness = 0.0, 0.0

    def schedule(self, schedule):
        curvatures, modes = np.linalg.eigh([[1.8, 0.3], [0.3, 1.4]])
        move = ModeMove([0, 1], modes, curvatures**-0.5, 0.6)
        return replace(schedule, sequential=range(0), slice_move=move, n_slice_moves=1)


def toy(kind, projector=False, **parameters):
    """Three slices in either case."""
    return kind(Projector=projector, Beta=0.5 if projector else 1.5, **parameters)
