"""The Hubbard ring in Fock space, with the symmetric Trotter steps of a run without checkerboard."""

from functools import reduce

import numpy as np
from scipy.linalg import expm


class Ring:
    """Site 0 is the leftmost factor of the Fock space, so the first sites can be kept by a plain partial trace."""

    def __init__(self, L1, ham_U, ham_chem, Beta, Dtau):
        lower, parity = np.array([[0.0, 1], [0, 0]]), np.diag([1.0, -1])
        c = [reduce(np.kron, [parity] * n + [lower] + [np.eye(2)] * (2 * L1 - n - 1)) for n in range(2 * L1)]
        density = np.array([np.diag(each.T @ each) for each in c])
        hops = sum(c[n].T @ c[(n + 2) % (2 * L1)] for n in range(2 * L1))
        particles = density.sum(axis=0)
        kinetic = -hops - hops.T - ham_chem * np.diag(particles)
        interaction = ham_U * ((density[::2] - 0.5) * (density[1::2] - 0.5)).sum(axis=0)
        half = expm(-Dtau / 2 * kinetic)
        rho = np.linalg.matrix_power(half * np.exp(-Dtau * interaction) @ half, round(Beta / Dtau))
        self.rho = rho / np.trace(rho)
        self.kinetic = np.trace(self.rho @ kinetic)
        self.potential = ham_U * np.diag(self.rho) @ (density[::2] * density[1::2]).sum(axis=0)
        self.particles = np.diag(self.rho) @ particles

    def renyi(self, n_sites):
        """S₂ of the first sites."""
        kept = 4**n_sites
        reduced = np.einsum("arbr->ab", self.rho.reshape(kept, -1, kept, len(self.rho) // kept))
        return -np.log(np.trace(reduced @ reduced))


# What makes a run's steps those of Ring.
STEPS = {"L2": 1, "Checkerboard": False, "Symm": True, "two_valued_field": True}
