"""The bosonic action and the moves on one slice, declared as data so that they run compiled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class ActionTerm:
    """Σ_l Σ_r coefficient[r] Π_k φ(vertices[r, k], l + offsets[k]), a contribution to S₀.

    `vertices` indexes op_v and has one row per product; a vertex may repeat, as in φ². `offsets` defaults to
    equal times, and only their differences matter. Time is periodic at finite temperature. The projector has open
    ends: it keeps every product that fits between the first and the last slice.
    """

    coefficient: ArrayLike
    vertices: ArrayLike
    offsets: Sequence[int] | None = None


@dataclass(frozen=True)
class FlipMove:
    """Flip all Ising fields of one group, chosen uniformly.

    With R = exp(−ΔS₀) the move is proposed with probability R/(1+R), and accepted with the fermion ratio alone.
    """

    groups: Sequence[Sequence[int]]


@dataclass(frozen=True)
class ModeMove:
    """Expand the real fields of `vertices` in the orthonormal columns of `modes`, and redraw some coefficients.

    Each is redrawn with `probability`, from a centred normal distribution with its entry of `widths`.
    """

    vertices: ArrayLike
    modes: ArrayLike
    widths: ArrayLike
    probability: float


@dataclass(frozen=True)
class SliceProposal:
    """New stored values for some vertices of one slice, and log[T₀(C′→C)/T₀(C→C′)]. The engine adds −ΔS₀."""

    vertices: ArrayLike
    values: ArrayLike
    log_proposal_ratio: float = 0.0


@dataclass(frozen=True)
class GlobalProposal:
    """A whole new configuration [slice, vertex], and log[T₀(C′→C)/T₀(C→C′)]. The sampler adds −ΔS₀.

    `size` is only averaged for `info`. It defaults to the fraction of fields that change.
    """

    fields: ArrayLike
    log_proposal_ratio: float = 0.0
    size: float | None = None


# (fields, row of the slice in fields, rng) -> proposal, or None to propose nothing. The fields are read-only.
SliceMoveHook = Callable[[NDArray[np.float64], int, np.random.Generator], SliceProposal | None]
SliceMove = FlipMove | ModeMove | SliceMoveHook

# (fields, row of the slice in fields, vertex, new stored value) -> −ΔS₀ of that one change, beyond the declared terms.
S0Hook = Callable[[NDArray[np.float64], int, int, float], float]
