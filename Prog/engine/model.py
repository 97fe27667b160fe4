"""What the engine is told about a model, and about how to sweep it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Libraries.lattices import Lattice
from Prog.action import ActionTerm, S0Hook, SliceMove
from Prog.operator import Operator


@dataclass(frozen=True)
class FlavorSymmetry:
    """A flavor whose propagator follows from that of `source`, so that it need not be computed.

    Start from B of `source`. Take its inverse transpose if `particle_hole`, and its complex conjugate if `conjugate`;
    call the result M. The flavor's B has the entries phases[x] · M[permutation[x], permutation[y]] · phases[y]*.
    """

    source: int
    conjugate: bool = False
    particle_hole: bool = False
    phases: ArrayLike | None = None
    permutation: ArrayLike | None = None


@dataclass(frozen=True)
class Model:
    """B_l = V_last(l) ⋯ V_0(l) · E_0 ⋯ E_last for each flavor, with V from op_v and E from op_t ([operator][flavor]).

    `n_slices` includes the 2·`n_theta` slices of the projection. `trial_left` and `trial_right` hold one
    [site, particle] matrix per flavor for the projector, and are None at finite temperature.
    """

    lattice: Lattice
    n_fl: int
    n_col: int
    op_t: Sequence[Sequence[Operator]]
    op_v: Sequence[Sequence[Operator]]
    dtau: float
    n_slices: int
    n_theta: int = 0
    symm: bool = False
    trial_left: Sequence[NDArray[np.inexact]] | None = None
    trial_right: Sequence[NDArray[np.inexact]] | None = None
    action: Sequence[ActionTerm] = ()
    s0: S0Hook | None = None
    symmetries: Mapping[int, FlavorSymmetry] = field(default_factory=dict)

    @property
    def projector(self) -> bool:
        return self.trial_right is not None

    @property
    def n_tau(self) -> int:
        """The number of points of a time-displaced function."""
        return self.n_slices - 2 * self.n_theta + 1

    @property
    def field_types(self) -> NDArray[np.intc]:
        return np.array([vertex[0].type for vertex in self.op_v], dtype=np.intc)


@dataclass(frozen=True)
class Schedule:
    """What a sweep does on each slice.

    `sequential` is the range of op_v that is updated field by field (None for all), and `measured` the slices
    (counted from 1) with an equal-time measurement (None for all that the projection leaves).
    """

    nwrap: int = 10
    sequential: range | None = None
    slice_move: SliceMove | None = None
    n_slice_moves: int = 0
    propose_s0: bool = False
    amplitude: float = 1.0
    measured: range | None = None
