"""Where a chain stands: a slice, a position between its stages, and the Green function and phase there."""

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport exp, fabs, sqrt

# Weights whose ratio lies between this and its inverse are nearly tied.
cdef double TIE = 0.9


cdef class Walker:
    """A vertex of stage s can be changed at position s + 1, where B → (1 + Δ) B."""

    def __init__(self, Propagator propagator, Bosons bosons, powers, rng):
        self.algebra, self.propagator, self.bosons, self.rng = propagator.algebra, propagator, bosons, rng
        self.bits = <bitgen_t *> PyCapsule_GetPointer(rng.bit_generator.capsule, "BitGenerator")
        self.powers = <int *> self.algebra.hold(np.reshape(powers, (propagator.n_flavors, 2)), np.intc)
        self.green = self.algebra.matrices(propagator.n_flavors, propagator.n_sites, propagator.n_sites)
        self.phase = 1

    def greens(self):
        """Views of G for the computed flavors."""
        cdef int n = self.propagator.n_sites
        return [self.algebra.view(self.green[flavor], n, n) for flavor in range(self.propagator.n_flavors)]

    cdef double *fields(self) noexcept nogil:
        return self.bosons.stored + <Py_ssize_t> self.slice * self.bosons.n_vertices

    cdef void enter(self, int slice, int position) noexcept nogil:
        self.slice, self.position = slice, position
        self.propagator.load(self.fields())

    cdef void move_to(self, int position) noexcept nogil:
        cdef int flavor
        if position != self.position:
            for flavor in range(self.propagator.n_flavors):
                self.propagator.wrap(flavor, self.position, position, self.green[flavor])
            self.position = position

    cdef double uniform(self) noexcept nogil:
        return self.bits.next_double(self.bits.state)

    cdef double complex raised(self, int flavor, double complex ratio) noexcept nogil:
        """What a factor in one computed determinant does to the weight of all colors and images."""
        cdef double complex total = 1
        cdef int _
        for _ in range(self.powers[2 * flavor]):
            total *= ratio
        for _ in range(self.powers[2 * flavor + 1]):
            total *= ratio.conjugate()
        return total

    cdef Scaled raised_scaled(self, int flavor, Scaled ratio) noexcept nogil:
        cdef int power = self.powers[2 * flavor] + self.powers[2 * flavor + 1]
        return Scaled(power * ratio.log, self.raised(flavor, ratio.phase))

    cdef bint accepts(self, double complex ratio, double log_scale, bint forced_proposal) noexcept nogil:
        """The Metropolis step for |Re W| when W gains ratio · exp(log_scale). An infinite exponential is harmless.

        A proposal without any randomness, always accepted at a tie, could lead the chain round in a cycle. So near a
        tie it is accepted half as often. The reverse move is near a tie too, which keeps detailed balance.
        """
        cdef double complex phase = self.phase * ratio
        cdef double weight = fabs(phase.real) * exp(log_scale) if log_scale else fabs(phase.real)
        cdef double old = fabs(self.phase.real)
        if forced_proposal and TIE * old < weight and TIE * weight < old:
            weight = 0.5 * min(weight, old)
        self.proposed += 1
        if not Walker.uniform(self) * old < weight:
            return False
        self.accepted += 1
        if phase.imag:
            self.phase = phase * (1 / sqrt(phase.real * phase.real + phase.imag * phase.imag))
        else:
            self.phase = 1 if phase.real > 0 else -1
        return True
