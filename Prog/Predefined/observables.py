"""The standard observables, in ALF's normalisations, and the operators they are made of.

Sites are arrays, as `lattice.sites(orbital, shift)` gives them. With one flavor the colors are the spin states;
with two flavors, flavor 0 is spin up.
"""

from collections.abc import Mapping, Sequence
from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from Libraries.exceptions import ModelError
from Libraries.lattices import Lattice
from Libraries.wick import Expression, c, cdag, delta, density, hop
from Prog.observables import Correlation

__all__ = [
    "BondOperator",
    "bond_correlation",
    "cotunneling",
    "cotunneling_correlation",
    "current_correlation",
    "d_wave_correlation",
    "density_correlation",
    "dimer",
    "dimer_correlation",
    "green_correlations",
    "occupation",
    "pairing_correlation",
    "s_wave_correlation",
    "singlet",
    "spin_correlations",
    "standard_correlations",
]


def occupation(sites: ArrayLike, n_fl: int) -> Expression:
    """The number of particles of all flavors and colors on each site."""
    return sum((density(sites, flavor) for flavor in range(n_fl)), Expression())


def dimer(x: ArrayLike, y: ArrayLike, n_fl: int = 1) -> Expression:
    """Σ_ρσ S^ρ_σ(x) S^σ_ρ(y) with S^ρ_σ = c†_ρ c_σ − δ_ρσ/2. For localized SU(2) spins it is 2 S_x·S_y."""

    def generator(sites: ArrayLike, f: int, a: str, g: int, b: str) -> Expression:
        return cdag(sites, f, a) * c(sites, g, b) - (f == g) * delta(a, b) / 2

    flavors = range(n_fl)
    products = (generator(x, f, "a", g, "b") * generator(y, g, "b", f, "a") for f in flavors for g in flavors)
    return sum(products, Expression())


def cotunneling(conduction: ArrayLike, local: ArrayLike, n_fl: int, n_col: Any, flavor: int = 0) -> Expression:
    """f̃†_σ = Σ_ρ c†_ρ (f†_σ f_ρ − δ_σρ ν_f/N), with N = n_fl·n_col. σ has this flavor and the open color "s"."""
    exchange = (cdag(conduction, g, "r") * cdag(local, flavor, "s") * c(local, g, "r") for g in range(n_fl))
    return sum(exchange, -cdag(conduction, flavor, "s") * occupation(local, n_fl) / (n_fl * n_col))


def singlet(x: ArrayLike, y: ArrayLike, n_fl: int, n_col: int) -> Expression:
    """(c_y↓ c_x↑ − c_y↑ c_x↓)/2, which is c↓ c↑ on one site. Two flavors sum it over the colors."""
    if n_fl == 2:
        return (c(y, 1, "a") * c(x, 0, "a") - c(y, 0, "a") * c(x, 1, "a")) / 2
    if n_fl != 1 or n_col < 2:
        raise ModelError("A singlet pair needs two flavors, or one flavor with at least two colors.")
    return (c(y, 0, 1) * c(x, 0, 0) - c(y, 0, 0) * c(x, 0, 1)) / 2


def standard_correlations(lattice: Lattice, n_fl: int, n_col: int) -> list[Correlation]:
    """Green, the spin correlations and Den."""
    return [
        *green_correlations(lattice, n_fl),
        *spin_correlations(lattice, n_fl, n_col),
        density_correlation(lattice, n_fl),
    ]


def green_correlations(
    lattice: Lattice, n_fl: int, *, flavor_sum: bool = False, tau_orbitals: Sequence[int] | None = None
) -> list[Correlation]:
    """Green_eq, ⟨c† c⟩ summed over flavors and colors, and Green_tau, ⟨c(τ) c†⟩ of one color.

    Green_tau is the mean over the flavors, or their sum. `tau_orbitals` restricts it to some orbitals.
    """
    orbitals = list(range(lattice.n_orbitals) if tau_orbitals is None else tau_orbitals)
    creators = ([cdag(x, flavor, "a") for x in _orbital_sites(lattice)] for flavor in range(n_fl))
    annihilators = ([c(lattice.sites(orbital), flavor) for orbital in orbitals] for flavor in range(n_fl))
    cell, factor = lattice.with_orbitals(lattice.orbitals[orbitals]), 1 if flavor_sum else 1 / n_fl
    return [
        Correlation("Green", *creators, times="eq"),
        Correlation("Green", *annihilators, factor=factor, lattice=cell, channel="P", times="tau"),
    ]


def density_correlation(lattice: Lattice, n_fl: int) -> Correlation:
    """Den, of the total occupation."""
    return Correlation("Den", [occupation(x, n_fl) for x in _orbital_sites(lattice)], background=True)


def spin_correlations(lattice: Lattice, n_fl: int, n_col: int, *, background: bool = True) -> list[Correlation]:
    """SpinZ, and for two flavors SpinXY and SpinT, their mean over the three axes. For spin ½, SpinZ is 4⟨Sᶻ Sᶻ⟩."""
    sites = _orbital_sites(lattice)
    if n_fl == 1 and n_col == 1:
        # N ⟨c†c⟩⟨cc†⟩ continued to N = 1, where there is no spin.
        return [Correlation("SpinZ", [density(x) for x in sites], connected=True)]
    if n_fl == 1:
        return [Correlation("SpinZ", [cdag(x, 0, 0) * c(x, 0, 1) for x in sites], factor=n_col)]
    if n_fl != 2:
        raise ModelError(f"The spin correlations are defined for one or two flavors, not for {n_fl}.")
    moment = [density(x, 1) - density(x, 0) for x in sites]
    flips = [[cdag(x, flavor, "a") * c(x, 1 - flavor, "a") for x in sites] for flavor in (0, 1)]
    axes = [moment, *([sqrt(2) * flip for flip in group] for group in flips)]

    def with_background(name: str, operators: list[list[Expression]], factor: float) -> list[Correlation]:
        if not background:
            return [Correlation(name, *operators, factor=factor)]
        # ALF's two backgrounds differ in sign, which drops out of their square.
        mean = [sqrt(factor) * m for m in moment]
        return [
            Correlation(name, *operators, factor=factor, background=mean, times="eq"),
            Correlation(name, *operators, factor=factor, background=[-m for m in mean], times="tau"),
        ]

    return [
        *with_background("SpinZ", [moment], 1),
        Correlation("SpinXY", *flips),
        *with_background("SpinT", axes, 1 / 3),
    ]


def dimer_correlation(lattice: Lattice, n_fl: int, pairs: Sequence[tuple[int, int]]) -> Correlation:
    """Dimer, for pairs of orbitals of one cell. Each pair counts as an orbital, at the position of its second one."""
    dimers = [dimer(lattice.sites(first), lattice.sites(second), n_fl) for first, second in pairs]
    return Correlation("Dimer", dimers, background=True, lattice=_cell_of_second(lattice, pairs))


def cotunneling_correlation(lattice: Lattice, n_fl: int, n_col: int, pairs: Sequence[tuple[int, int]]) -> Correlation:
    """Greenf_tau, Σ_σ ⟨f̃†_σ(τ) f̃_σ⟩, for pairs (conduction orbital, local orbital)."""
    composite = (
        [cotunneling(lattice.sites(first), lattice.sites(second), n_fl, n_col, flavor) for first, second in pairs]
        for flavor in range(n_fl)
    )
    return Correlation("Greenf", *composite, lattice=_cell_of_second(lattice, pairs), channel="P", times="tau")


def pairing_correlation(
    name: str, lattice: Lattice, n_fl: int, n_col: int, form_factor: Mapping[tuple[int, int], complex]
) -> Correlation:
    """⟨Δ_i(τ) Δ†_j⟩ on each orbital, with Δ_i = Σ_δ form_factor[δ] · singlet(i, i + δ)."""

    def pair(orbital: int) -> Expression:
        x = lattice.sites(orbital)
        bonds = (f * singlet(x, lattice.sites(orbital, shift), n_fl, n_col) for shift, f in form_factor.items())
        return sum(bonds, Expression())

    return Correlation(name, [pair(orbital) for orbital in range(lattice.n_orbitals)], channel="PP")


def s_wave_correlation(lattice: Lattice, n_fl: int, n_col: int) -> Correlation:
    """PairS, with Δ = c↓ c↑ on one site."""
    return pairing_correlation("PairS", lattice, n_fl, n_col, {(0, 0): 1})


def d_wave_correlation(lattice: Lattice, n_fl: int, n_col: int) -> Correlation:
    """PairD, with the form factor +½ along ±a1 and −½ along ±a2."""
    lengths = lattice.basis @ lattice.basis.T
    neighbours = lattice.cell_index([(0, 0), (1, 0), (0, 1)])
    if not np.allclose(lengths, lengths[0, 0] * np.eye(2)) or len(set(neighbours)) < 3:
        raise ModelError(
            "d-wave pairing needs a square Bravais lattice with at least two cells in each direction. "
            "For other lattices, give pairing_correlation a form factor."
        )
    return pairing_correlation("PairD", lattice, n_fl, n_col, {(1, 0): 0.5, (-1, 0): 0.5, (0, 1): -0.5, (0, -1): -0.5})


class BondOperator(NamedTuple):
    """amplitude · c†_x c_y from the orbital `start` of each cell to the orbital `end` of the cell `shift` away.

    The amplitude is the entry T_xy of the hopping: a number, or an array that broadcasts to [flavor, cell].
    """

    start: int
    end: int
    shift: tuple[int, int]
    amplitude: ArrayLike = -1.0


def bond_correlation(lattice: Lattice, n_fl: int, bonds: Sequence[BondOperator]) -> Correlation:
    """Bond, of the kinetic energy T_xy c†_x c_y + h.c. Each bond of the cell counts as an orbital, at its midpoint."""
    return _hermitian_part_correlation("Bond", lattice, n_fl, bonds, 1)


def current_correlation(lattice: Lattice, n_fl: int, bonds: Sequence[BondOperator]) -> Correlation:
    """Current, of the particle current i T_xy c†_x c_y + h.c. from x to y, with the orbitals of `bond_correlation`."""
    return _hermitian_part_correlation("Current", lattice, n_fl, bonds, 1j)


def _hermitian_part_correlation(
    name: str, lattice: Lattice, n_fl: int, bonds: Sequence[BondOperator], phase: complex
) -> Correlation:
    if not bonds:
        raise ModelError(f"The correlation {name} needs at least one bond.")
    operators, midpoints = [], []
    for bond in bonds:
        x, y = lattice.sites(bond.start), lattice.sites(bond.end, bond.shift)
        amplitudes = phase * np.broadcast_to(bond.amplitude, (n_fl, lattice.n_cells))
        forward = sum((t * hop(x, y, flavor) for flavor, t in enumerate(amplitudes)), Expression())
        operators.append(forward + forward.dagger())
        ends = lattice.orbitals[bond.start] + lattice.orbitals[bond.end]
        ends[:2] += np.asarray(bond.shift) @ lattice.basis
        midpoints.append(ends / 2)
    return Correlation(name, operators, background=True, lattice=lattice.with_orbitals(midpoints))


def _orbital_sites(lattice: Lattice) -> list[Any]:
    return [lattice.sites(orbital) for orbital in range(lattice.n_orbitals)]


def _cell_of_second(lattice: Lattice, pairs: Sequence[tuple[int, int]]) -> Lattice:
    return lattice.with_orbitals(lattice.orbitals[[second for _, second in pairs]])
