"""The base of models that read VAR_Model_Generic."""

import warnings
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from Libraries.exceptions import ModelError
from Libraries.namelist import ParameterError, Value, parameter
from Prog.hamiltonian import FlavorStates, Hamiltonian
from Prog.observables import Observable
from Prog.operator import FlavorOperators
from Prog.Predefined import Bond, Hopping, PredefinedLattice, fermi_sea, nearest_bonds, predefined_trial_state
from Prog.Predefined.observables import (
    BondOperator,
    bond_correlation,
    current_correlation,
    d_wave_correlation,
    s_wave_correlation,
)


class GenericHamiltonian(Hamiltonian, namelist="VAR_Model_Generic"):
    """A model that hops on a list of bonds. The twists, flux, checkerboard and trial state come with it."""

    N_SUN: int = parameter(2, "Components of a fermion: flavors times colors", positive=True)
    N_FL: int = parameter(1, "Flavors; the model sets this itself", positive=True)
    Phi_X: float = parameter(0.0, "Twist along L1, in flux quanta")
    Phi_Y: float = parameter(0.0, "Twist along L2, in flux quanta")
    Bulk: bool = parameter(True, "Spread the twists over all bonds; .F. puts them on the boundary")
    N_Phi: int = parameter(0, "Flux quanta through the lattice")
    Checkerboard: bool = parameter(True, "Split the hopping into its bonds")
    Symm: bool = parameter(True, "Symmetric Trotter decomposition")
    measure_s_wave: bool = parameter(False, "Also measure on-site pairing, PairS", namelist="VAR_cyalf")
    measure_d_wave: bool = parameter(False, "Also measure d-wave pairing, PairD", namelist="VAR_cyalf")
    measure_current: bool = parameter(False, "Also measure the currents on the bonds, Current", namelist="VAR_cyalf")
    measure_bond: bool = parameter(False, "Also measure the kinetic energy of the bonds, Bond", namelist="VAR_cyalf")

    open_boundaries: tuple[bool, bool] = (False, False)

    @property
    def n_col(self) -> int:
        if self.N_SUN % self.n_fl:
            raise ParameterError(f"N_SUN = {self.N_SUN} must be a multiple of the {self.n_fl} flavors.", "N_SUN")
        return self.N_SUN // self.n_fl

    def bonds(self) -> Sequence[Bond]:
        """The bonds of one cell."""
        return nearest_bonds(self.lattice)

    def on_site(self) -> ArrayLike:
        """The diagonal of the hopping matrix, such as −μ: a number, or an array [site] or [flavor, site]."""
        return 0.0

    def twists(self) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        """The twists along L1 and L2 and the flux: numbers, or one for each flavor."""
        return self.Phi_X, self.Phi_Y, self.N_Phi

    def links(self, bonds: Sequence[Bond], on_site: ArrayLike = 0.0) -> Hopping:
        """These bonds on the model's lattice, with its twists, flux and boundaries."""
        phi_x, phi_y, n_phi = self.twists()
        return Hopping(
            self.lattice,
            bonds,
            on_site,
            n_fl=self.n_fl,
            phi_x=phi_x,
            phi_y=phi_y,
            n_phi=n_phi,
            bulk=self.Bulk,
            open_boundaries=self.open_boundaries,
        )

    @cached_property
    def hopping(self) -> Hopping:
        bonds = self.bonds()
        if not isinstance(bonds, Iterable):
            raise ModelError(f"{type(self).__name__}.bonds() must return a list of bonds, not {bonds!r}.")
        return self.links(bonds, self.on_site())

    def op_t(self) -> Iterable[FlavorOperators]:
        return self.hopping.operators(self.Dtau, self.Checkerboard, self.Symm)

    def trial_state(self) -> FlavorStates:
        """The predefined state on a predefined lattice, and otherwise the Fermi sea of the model's hopping."""
        if isinstance(self.lattice, PredefinedLattice):
            return predefined_trial_state(self.lattice, self.n_part, self.open_boundaries)
        return [fermi_sea(self.hopping.matrix(flavor), self.n_part) for flavor in range(self.n_fl)]

    def all_observables(self) -> list[Observable]:
        pairings = ((self.measure_s_wave, s_wave_correlation), (self.measure_d_wave, d_wave_correlation))
        on_bonds = ((self.measure_current, current_correlation), (self.measure_bond, bond_correlation))
        return [
            *super().all_observables(),
            *(make(self.lattice, self.n_fl, self.n_col) for wanted, make in pairings if wanted),
            *(make(self.lattice, self.n_fl, self._bond_operators()) for wanted, make in on_bonds if wanted),
        ]

    def resolved_parameters(self) -> dict[str, Value]:
        return super().resolved_parameters() | {"N_FL": self.n_fl, "N_SUN": self.n_col}

    def _bond_operators(self) -> list[BondOperator]:
        hopping = self.hopping
        elements = np.zeros((len(hopping.bonds), self.lattice.n_cells, self.n_fl), complex)
        elements[hopping.kind, hopping.x // self.lattice.n_orbitals] = -(hopping.amplitudes * hopping.phases).T
        return [BondOperator(b.start, b.end, b.shift, t.T) for b, t in zip(hopping.bonds, elements, strict=True)]

    def _check_settings(self) -> None:
        super()._check_settings()
        if self.N_FL not in (1, self.n_fl):
            warnings.warn(f"N_FL = {self.N_FL} is replaced by the model's own {self.n_fl}.", stacklevel=1)
