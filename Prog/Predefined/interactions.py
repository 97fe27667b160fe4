"""Interaction vertices: entries of op_v. ν is the occupation of a site, summed over its N = n_fl·n_col components."""

import cmath
from collections.abc import Iterable

import numpy as np

from Libraries.exceptions import ModelError
from Prog.action import ActionTerm
from Prog.fields import CONTINUOUS, DISCRETE, ISING
from Prog.operator import Operator


def hubbard_sun(site: int, u: float, dtau: float, n_col: int, field: int = DISCRETE) -> Operator:
    """(U/N)(ν − N/2)² for one flavor of N = n_col colors. The field couples to the density.

    `field` is DISCRETE (four values), ISING (two values, exact, N = 2 only) or CONTINUOUS (with `gaussian_action`).
    """
    return Operator(site, 1.0, _coupling(-dtau * u / n_col, n_col, field), -0.5, field)


def hubbard_mz(site: int, u: float, dtau: float, n_col: int = 1, field: int = DISCRETE) -> tuple[Operator, Operator]:
    """−(U/N)(ν↑ − ν↓)² for two flavors of n_col colors each. The field, as in `hubbard_sun`, couples to the spin."""
    g = _coupling(dtau * u / (2 * n_col), 2 * n_col, field)
    alpha = 0.0 if field == CONTINUOUS else -0.5
    return Operator(site, 1.0, g, alpha, field), Operator(site, 1.0, -g, alpha, field)


def gaussian_action(vertices: Iterable[int]) -> ActionTerm:
    """Σ φ²/2 over these vertices: the weight of a CONTINUOUS Hubbard field."""
    indices = np.fromiter(vertices, dtype=np.intp)
    return ActionTerm(np.full(len(indices), 0.5), np.column_stack([indices, indices]))


def bond_square(x: int, y: int, v: float, dtau: float, n_col: int, phase: complex = 1.0) -> Operator:
    """−(V/N)[Σ_colors (phase·c†_x c_y + h.c.)]², the interaction of the t-V model."""
    g = cmath.sqrt(dtau * v / n_col).conjugate()  # ALF's root for V < 0, which stored fields rely on
    return Operator((x, y), [[0, phase], [phase.conjugate(), 0]], g, 0.0, DISCRETE)


def ising_bond(x: int, y: int, xi: float, dtau: float) -> Operator:
    """ξ Z Σ_colors (c†_x c_y + h.c.), with an Ising spin Z whose own dynamics is in the action."""
    return Operator((x, y), [[0, 1], [1, 0]], -dtau * xi, 0.0, ISING)


def long_range(site: int, dtau: float) -> Operator:
    """exp(iΔτ φ (ν − N/2)). The action (NΔτ/4) φ·V⁻¹φ turns it into Σ (ν_x − N/2) V_xy (ν_y − N/2)/N."""
    return Operator(site, 1.0, 1j * dtau, -0.5, CONTINUOUS)


def spin_jz(x: int, y: int, jz: float, dtau: float) -> tuple[Operator, Operator]:
    """J_z Sᶻ_x Sᶻ_y − |J_z|(Sᶻ_x² + Sᶻ_y²)/2 for two flavors, and either sign of J_z."""
    g, matrix = (dtau * abs(jz) / 8) ** 0.5, np.diag([1.0, -1.0 if jz > 0 else 1.0])
    return Operator((x, y), matrix, g, 0.0, DISCRETE), Operator((x, y), matrix, -g, 0.0, DISCRETE)


def _coupling(strength: float, n_components: int, field: int) -> complex:
    """The g for which the field's average of exp(gφA) is exp(strength·A²)."""
    if field == DISCRETE:
        return cmath.sqrt(strength)
    if field == CONTINUOUS:
        return cmath.sqrt(2 * strength)
    if field != ISING:
        raise ModelError(f"The field of a Hubbard vertex is ISING, DISCRETE or CONTINUOUS (1, 2, 3), not {field!r}.")
    if n_components != 2:
        raise ModelError(
            f"A two-valued field decouples the Hubbard term for N_SUN = 2 only, not {n_components}. "
            "Use the four-valued field."
        )
    # A is 0 or ±1, so that cosh(gA) = exp(strength·A²) can hold exactly.
    return cmath.acosh(np.exp(strength))
