"""The predefined lattices and their nearest-neighbour bonds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Libraries.exceptions import InputError, ModelError
from Libraries.lattices import Lattice
from Prog.Predefined.bonds import Bond

_SQUARE = ((1.0, 0.0), (0.0, 1.0))
_HEXAGONAL = ((1.0, 0.0), (0.5, 3**0.5 / 2))
_H = 3**-0.5

# Primitive vectors, orbital positions, and the coordination number that ALF's files record.
_UNIT_CELLS: dict[str, tuple[Sequence[Sequence[float]], Sequence[Sequence[float]], int]] = {
    "Square": (_SQUARE, [(0, 0)], 2),
    "N_leg_ladder": (_SQUARE, [(0, 0)], 1),
    "Bilayer_square": (_SQUARE, [(0, 0, 0), (0, 0, -1)], 2),
    "Honeycomb": (_HEXAGONAL, [(0, 0), (0, _H)], 3),
    "Bilayer_honeycomb": (_HEXAGONAL, [(0, 0, 0), (0, _H, 0), (0, 0, -1), (0, _H, -1)], 3),
    "Pi_Flux": (((1.0, 1.0), (1.0, -1.0)), [(0, 0), (0, 1)], 4),
    "Triangular": (_HEXAGONAL, [(0, 0)], 3),
    "Kagome": (_HEXAGONAL, [(0, 0), (0.5, 0), (0.25, 3**0.5 / 4)], 6),
}
LATTICE_TYPES = tuple(_UNIT_CELLS)

_SQUARE_BONDS = (Bond(0, 0, (0, 1), family=(0, 2)), Bond(0, 0, (1, 0), family=(1, 3)))
_HONEYCOMB_BONDS = (Bond(0, 1, (0, 0), family=0), Bond(1, 0, (0, 1), family=1), Bond(0, 1, (1, -1), family=2))
_LAYER_BONDS = {
    "Square": _SQUARE_BONDS,
    "Bilayer_square": _SQUARE_BONDS,
    "Honeycomb": _HONEYCOMB_BONDS,
    "Bilayer_honeycomb": _HONEYCOMB_BONDS,
    # Every plaquette has one bond of each kind, so a single sign gives π flux and keeps the hopping real.
    "Pi_Flux": (Bond(0, 1, (0, 0)), Bond(0, 1, (0, 1)), Bond(0, 1, (-1, 1), phase=-1), Bond(0, 1, (-1, 0))),
    "Triangular": (Bond(0, 0, (1, 0)), Bond(0, 0, (0, 1)), Bond(0, 0, (-1, 1))),
    "Kagome": (
        *(Bond(start, end, (0, 0)) for start, end in ((0, 1), (0, 2), (1, 2))),
        *(Bond(1, 0, (1, 0)), Bond(2, 0, (0, 1)), Bond(1, 2, (1, -1))),
    ),
}
_ABSENT = 1e-8


class PredefinedLattice(Lattice):
    """The lattice `name` with the periods L1·a1 and L2·a2. A pair (n₁, n₂) for either is a tilted period n₁a1 + n₂a2.

    A ladder has L2 legs. Pi_Flux has L1 × L2 sites, L1 of them along y.
    """

    name: str

    def __init__(self, name: str, L1: ArrayLike, L2: ArrayLike) -> None:
        if name not in _UNIT_CELLS:
            raise InputError(f"There is no Lattice_type {name!r}. Choose one of {', '.join(LATTICE_TYPES)}.")
        basis, orbitals, coordination = _UNIT_CELLS[name]
        if np.ndim(L1) or np.ndim(L2):
            if name == "N_leg_ladder" or np.shape(L1) != (2,) or np.shape(L2) != (2,):
                raise InputError(f"A tilted lattice needs two pairs of integers and is no ladder; got {L1!r}, {L2!r}.")
            periods = np.array([L1, L2])
        else:
            periods = np.diag(np.array([L1, L2]))
            first, second = periods.diagonal()
            if min(first, second) < 1:
                raise InputError(f"L1 = {first} and L2 = {second} must both be at least 1.")
            if name == "Pi_Flux":
                if first % 2 or second % 2:
                    raise InputError(
                        f"Pi_Flux has two sites a cell, so L1 = {first} and L2 = {second} must both be even."
                    )
                periods = np.array([[first, -first], [second, second]]) // 2
            elif name == "N_leg_ladder":
                periods, orbitals = np.diag([first, 1]), [(0, leg) for leg in range(second)]
            elif name == "Square" and second == 1:
                coordination = 1
        vectors = periods @ np.array(basis)
        super().__init__(basis[0], basis[1], vectors[0], vectors[1], orbitals, coordination)
        object.__setattr__(self, "name", name)


def second_layer(lattice: Lattice) -> NDArray[np.bool_]:
    """For each site, whether it lies below the plane z = 0."""
    return np.tile((lattice.orbitals[:, 2:] < 0).any(axis=1), lattice.n_cells)


def nearest_bonds(
    lattice: Lattice, t: ArrayLike = 1.0, t2: ArrayLike | None = None, t_perp: ArrayLike | None = None
) -> list[Bond]:
    """The bonds of a predefined lattice, with ALF's checkerboard families where it has them.

    `t2` holds in the second layer, and `t_perp` between layers or legs. Both default to `t`, and each is a
    number, or one for each flavor. A period of 1 has no bonds that would join a site to itself.
    """
    if not isinstance(lattice, PredefinedLattice):
        raise ModelError("Only a predefined lattice knows its bonds. List yours as Bond(start, end, shift, amplitude).")
    t2, t_perp = t if t2 is None else t2, t if t_perp is None else t_perp
    if lattice.name == "N_leg_ladder":
        legs = range(lattice.n_orbitals)
        bonds = [Bond(leg, leg, (1, 0), t, family=(0, 1)) for leg in legs]
        bonds += [Bond(leg, leg + 1, (0, 0), t_perp, family=2 + leg % 2) for leg in legs[:-1]]
    else:
        layer = _LAYER_BONDS[lattice.name]
        bonds = [replace(bond, amplitude=t) for bond in layer]
        if lattice.name == "Square" and lattice.coordination == 2 and not _present(t):
            bonds = []
        if lattice.name.startswith("Bilayer"):
            half = lattice.n_orbitals // 2
            if _present(t_perp):
                bonds += [Bond(orbital, orbital + half, (0, 0), t_perp, family=4) for orbital in range(half)]
            if _present(t2):
                bonds += [replace(bond, start=bond.start + half, end=bond.end + half, amplitude=t2) for bond in layer]
    return [bond for bond in bonds if not bond.is_loop(lattice)]


def chemical_potential(lattice: Lattice, mu: float, t2: float, t_perp: float) -> NDArray[np.float64]:
    """The on-site energy −μ of each site. As in ALF, a second layer without any hopping is spared."""
    return np.where(second_layer(lattice) & (not _present([t2, t_perp])), 0.0, -mu)


def _present(amplitude: ArrayLike) -> bool:
    return bool(np.abs(amplitude).max() > _ABSENT)
