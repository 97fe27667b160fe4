"""Building blocks of models. The observables are in `Prog.Predefined.observables`."""

from Prog.Predefined.bonds import Bond
from Prog.Predefined.hopping import Hopping
from Prog.Predefined.interactions import (
    bond_square,
    gaussian_action,
    hubbard_mz,
    hubbard_sun,
    ising_bond,
    long_range,
    spin_jz,
)
from Prog.Predefined.lattices import PredefinedLattice, chemical_potential, nearest_bonds, second_layer
from Prog.Predefined.trial import TrialState, dimerized_trial_state, fermi_sea, predefined_trial_state

__all__ = [
    "Bond",
    "Hopping",
    "PredefinedLattice",
    "TrialState",
    "bond_square",
    "chemical_potential",
    "dimerized_trial_state",
    "fermi_sea",
    "gaussian_action",
    "hubbard_mz",
    "hubbard_sun",
    "ising_bond",
    "long_range",
    "nearest_bonds",
    "predefined_trial_state",
    "second_layer",
    "spin_jz",
]
