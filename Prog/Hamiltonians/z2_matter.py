"""SU(N) fermions coupled to a Z₂ gauge field σ and to Z₂ matter τ on the square lattice."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from Libraries.namelist import ParameterError, Value, parameter
from Prog.action import ActionTerm, FlipMove
from Prog.engine.model import Schedule
from Prog.fields import ISING, random_fields
from Prog.hamiltonian import Hamiltonian
from Prog.Hamiltonians._z2_estimators import Estimators
from Prog.Hamiltonians._z2_links import Links
from Prog.observables import HookCorrelation, HookScalar, Observable, Scalar
from Prog.operator import FlavorOperators, Operator
from Prog.Predefined import Hopping, TrialState, dimerized_trial_state, hubbard_sun, ising_bond
from Prog.Predefined.observables import occupation, standard_correlations

_GROUP = "VAR_Z2_Matter"
_ABSENT = 1e-10


class Z2_Matter(Hamiltonian):
    """H = −Σ_b (t_Z σᶻ_b + t μ_b)(Ψ†Ψ + h.c.) + K Σ_□ Πσᶻ + J Σ_b σᶻ_b μ_b − g Σσˣ − h Στˣ + Hubbard terms.

    μ_b = τᶻτᶻ on the bond b. The fields are, in this order, the Hubbard fields, σᶻ, μ and τᶻ of the last site.
    """

    Model = "Z2_Matter"
    Lattice_type: str = parameter("Square", choices=("Square",))
    L1: int = parameter(6, minimum=2)
    L2: int = parameter(6, "Cells along a2", minimum=2)
    N_SUN: int = parameter(2, "Colors", positive=True)
    ham_T: float = parameter(1.0, "Hopping t with the matter fields; 0 removes them")
    ham_TZ2: float = parameter(1.0, "Hopping t_Z with the gauge fields; 0 removes them")
    ham_chem: float = parameter(0.0, "Chemical potential")
    ham_U: float = parameter(0.0, "Hubbard interaction")
    Ham_J: float = parameter(1.0, "Coupling of matter and gauge fields")
    Ham_K: float = parameter(1.0, "Plaquette term; positive values favour pi flux")
    Ham_h: float = parameter(1.0, "Transverse field of the matter spins")
    Ham_g: float = parameter(1.0, "Transverse field of the gauge spins")
    Dtau: float = parameter(0.1, namelist=_GROUP)
    Beta: float = parameter(10.0, namelist=_GROUP)
    Projector: bool = parameter(False, namelist=_GROUP)
    Theta: float = parameter(0.0, namelist=_GROUP)
    N_part: int = parameter(-1, namelist=_GROUP)

    @property
    def n_col(self) -> int:
        return self.N_SUN

    @property
    def has_gauge(self) -> bool:
        return abs(self.ham_TZ2) >= _ABSENT

    @property
    def has_matter(self) -> bool:
        return abs(self.ham_T) >= _ABSENT

    def check_parameters(self) -> None:
        for name, hopping, present in (("Ham_g", "ham_TZ2", self.has_gauge), ("Ham_h", "ham_T", self.has_matter)):
            if present and getattr(self, name) < _ABSENT:
                raise ParameterError(
                    f"{name} = {getattr(self, name)} must be positive: without a transverse field the spins cannot "
                    f"change in imaginary time. Use a small value, or remove these spins with {hopping} = 0.",
                    name,
                )
        if self.Projector and not self.n_theta:
            raise ParameterError(
                f"Theta = {self.Theta} leaves no slice of projection, but the transverse fields are measured between "
                "a slice and the next. Set Theta to several times the inverse gap.",
                "Theta",
            )

    def resolved_parameters(self) -> dict[str, Value]:
        without = [] if self.has_matter else ["Ham_J", "Ham_h"]
        without += [] if self.has_gauge else ["Ham_J", "Ham_K", "Ham_g"]
        return super().resolved_parameters() | dict.fromkeys(without, 0.0)

    def summary(self) -> dict[str, Value]:
        return super().summary() | {
            "Gauge fields": "present" if self.has_gauge else "absent, and so are Ham_J, Ham_K and Ham_g",
            "Matter fields": "present" if self.has_matter else "absent, and so are Ham_J and Ham_h",
        }

    @cached_property
    def links(self) -> Links:
        return Links(self.lattice)

    @cached_property
    def blocks(self) -> tuple[range, range, range]:
        """The vertices of the Hubbard, gauge and matter fields. The last matter field is the reference spin."""
        n = self.lattice.n_sites
        hubbard = range(n * (abs(self.ham_U) >= _ABSENT))
        gauge = range(hubbard.stop, hubbard.stop + 2 * n * self.has_gauge)
        return hubbard, gauge, range(gauge.stop, gauge.stop + (2 * n + 1) * self.has_matter)

    def op_t(self) -> Iterable[FlavorOperators]:
        return Hopping(self.lattice, [], -self.ham_chem).operators(self.Dtau)

    def op_v(self) -> list[Operator]:
        vertices = [hubbard_sun(site, self.ham_U, self.Dtau, self.N_SUN) for site in self.blocks[0]]
        if self.has_gauge:
            vertices += [ising_bond(x, y, -self.ham_TZ2, self.Dtau) for x, y in self.links.ends]
        if self.has_matter:
            vertices += [ising_bond(x, y, -self.ham_T, self.Dtau) for x, y in self.links.ends]
            vertices.append(Operator(self.links.ends[-1, 1], 1.0, 0.0, 0.0, ISING))
        return vertices

    def action(self) -> list[ActionTerm]:
        sigma, matter = (np.array(block) for block in self.blocks[1:])
        terms = []
        if self.has_gauge:
            terms += [ActionTerm(self.Dtau * self.Ham_K, sigma[self.links.plaquettes])]
            terms += [self._transverse_field(self.Ham_g, sigma[:, None])]
        if self.has_matter:
            terms += [self._transverse_field(self.Ham_h, matter[paths]) for paths in self.links.paths_by_length()]
        if self.has_gauge and self.has_matter:
            terms += [ActionTerm(self.Dtau * self.Ham_J, np.column_stack([sigma, matter[:-1]]))]
        return terms

    def _transverse_field(self, field: float, factors: NDArray[np.intp]) -> ActionTerm:
        """½ ln tanh(Δτ·field) s(l) s(l+1), for spins s that are each the product of a row of `factors`."""
        offsets = [0] * factors.shape[1] + [1] * factors.shape[1]
        return ActionTerm(math.log(math.tanh(self.Dtau * field)) / 2, np.hstack([factors, factors]), offsets)

    def trial_state(self) -> TrialState:
        return dimerized_trial_state(self.lattice, self.n_part)

    def initial_fields(self, rng: np.random.Generator) -> NDArray[np.float64]:
        """π flux for σ, and random signs for the others."""
        blocks = [random_fields(self.n_slices, len(self.blocks[0]), rng)]
        if self.has_gauge:
            blocks.append(np.tile(self.links.pi_flux(), (self.n_slices, 1)))
        if self.has_matter:
            blocks.append(self.links.stored(random_fields(self.n_slices, self.lattice.n_sites, rng)))
        return np.hstack(blocks)

    def schedule(self, schedule: Schedule) -> Schedule:
        """A single μ is never flipped, since μ = ττ would no longer hold. A star move flips one τ."""
        schedule = replace(schedule, sequential=range(self.blocks[1].stop), slice_move=None, n_slice_moves=0)
        if not self.has_matter:
            return schedule
        matter = np.array(self.blocks[2])
        groups = matter[self.links.stars].tolist()
        groups[-1].append(int(matter[-1]))
        return replace(schedule, slice_move=FlipMove(groups), n_slice_moves=self.lattice.n_sites // 4)

    def observables(self) -> list[Observable]:
        return [
            Scalar("Part", occupation(self.sites, 1)),
            *(HookScalar("Flux", 2), HookScalar("X", 2), HookScalar("Q")),
            *standard_correlations(self.lattice, 1, self.N_SUN),
            *(HookCorrelation("Greenf"), HookCorrelation("Q")),
        ]

    def obser(self, time_slice: int, green: NDArray[Any], fields: NDArray[np.float64]) -> dict[str, Any]:
        return self._estimators.measure(green[0], fields[time_slice - 1], fields[time_slice % len(fields)])

    @cached_property
    def _estimators(self) -> Estimators:
        couplings = (self.Dtau * value for value in (self.Ham_J, self.Ham_K, self.Ham_g, self.Ham_h))
        return Estimators(self.links, self.N_SUN, *self.blocks[1:], *couplings)
