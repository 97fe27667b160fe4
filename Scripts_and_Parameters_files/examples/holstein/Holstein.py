"""A model of your own with a bosonic action and a global move. Run `cyalf run` in this directory."""

import numpy as np

from Prog import ActionTerm, GenericHamiltonian, GlobalProposal, Operator, parameter
from Prog.observables import HookScalar
from Prog.Predefined import nearest_bonds


class Holstein(GenericHamiltonian):
    """H = −t Σ (c†c + h.c.) − μ Σ ν + Σ (p² + ω²x²)/2 + g Σ x (ν − N/2). The fields are the displacements x."""

    ham_T: float = parameter(1.0, "Hopping")
    ham_chem: float = parameter(0.0, "Chemical potential")
    omega: float = parameter(1.0, "Phonon frequency", positive=True)
    ham_g: float = parameter(1.0, "Electron-phonon coupling")

    def bonds(self):
        return nearest_bonds(self.lattice, self.ham_T, self.ham_T, self.ham_T)

    def on_site(self):
        return -self.ham_chem

    def op_v(self):
        return [Operator(site, 1.0, -self.Dtau * self.ham_g, alpha=-0.5, type=3) for site in self.sites]

    def action(self):
        """Σ Δτ ω²x(l)²/2 + (x(l+1) − x(l))²/2Δτ, multiplied out. In the projector, x is 0 beyond both ends."""
        twice = np.column_stack([self.sites, self.sites])
        return [
            ActionTerm(self.Dtau * self.omega**2 / 2 + 1 / self.Dtau, twice),
            ActionTerm(-1 / self.Dtau, twice, offsets=[0, 1]),
        ]

    def global_move(self, fields, rng):
        """Reflect the path of one phonon: an empty site becomes a full one, across the barrier between them."""
        reflected = fields.copy()
        reflected[:, rng.integers(self.lattice.n_sites)] *= -1
        return GlobalProposal(reflected)

    def observables(self):
        return [*super().observables(), HookScalar("X"), HookScalar("X2")]

    def obser(self, time_slice, green, fields):
        """The means of x and x² over the sites."""
        x = fields[time_slice - 1]
        return {"X_scal": x.sum() / len(x), "X2_scal": x @ x / len(x)}
