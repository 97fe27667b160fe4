"""The time-displaced Green functions, carried from the slice `origin` to the slice `end`.

They are held as particle = G(τ,0) S⁻¹ and hole = −(S G(0,τ))ᵀ. The side at time 0 has thus had its share of the
symmetric transform once and for all, and everything else acts on rows.
"""

from Libraries.bases cimport Bases
from Libraries.linalg cimport INVERSE, PLAIN, TRANSPOSED
from Prog.engine.meter cimport HOLE, LATER, ORIGIN, PARTICLE


cdef class Displaced:
    def __init__(self, Stack stack, Meter meter, int origin, bint projector):
        cdef int n = meter.n_sites
        self.stack, self.meter, self.algebra, self.propagator = stack, meter, stack.algebra, stack.walker.propagator
        self.origin, self.end, self.projector = origin, origin + meter.n_times - 1, projector
        if not 0 <= self.origin <= self.end <= stack.n_slices:
            raise ValueError(f"the slices {self.origin} to {self.end} do not all exist")
        self.particle = self.algebra.matrices(stack.n_flavors, n, n)
        self.hole = self.algebra.matrices(stack.n_flavors, n, n)

    cdef void start(self) noexcept nogil:
        """G(0⁺,0) = G and G(0,0⁺) = G − 1."""
        cdef int n = self.meter.n_sites, flavor
        cdef Matrix green
        for flavor in range(self.stack.n_flavors):
            green = self.stack.walker.green[flavor]
            self.algebra.copy(n, n, green, self.particle[flavor])
            self.propagator.half_right(flavor, INVERSE, self.particle[flavor])
            self.propagator.half_left(flavor, PLAIN, self.particle[flavor], self.meter.matrix(ORIGIN, flavor))
            self.algebra.transpose(n, n, -1, green, self.hole[flavor])
            self.algebra.add_identity(n, 1, self.hole[flavor])
            self.propagator.half_right(flavor, TRANSPOSED, self.hole[flavor])

    cdef void advance(self) noexcept nogil:
        """Take in the slice that the propagator holds."""
        cdef int flavor
        for flavor in range(self.stack.n_flavors):
            self.propagator.multiply(flavor, PLAIN, self.meter.n_sites, self.particle[flavor])
            self.propagator.multiply(flavor, INVERSE | TRANSPOSED, self.meter.n_sites, self.hole[flavor])

    cdef void renew(self, int flavor, const Basis *right) noexcept nogil:
        """At a stabilization point, after the stack has solved for this flavor and renewed G."""
        cdef int n = self.meter.n_sites
        cdef Matrix green = self.stack.walker.green[flavor]
        cdef Matrix particle = self.meter.matrix(PARTICLE, flavor), hole = self.meter.matrix(HOLE, flavor)
        if self.projector:
            # G is a projector there, and removes the rounding errors that would grow.
            self.algebra.multiply(n, n, n, 1, green, False, self.particle[flavor], False, particle)
            self.algebra.copy(n, n, self.hole[flavor], hole)
            self.algebra.multiply(n, n, n, -1, green, True, self.hole[flavor], True, hole)
        else:
            (<Bases> self.stack.bases[flavor]).block(right, True, False, 1, particle)
            self.propagator.half_left(flavor, PLAIN, particle, particle)
            self.algebra.transpose(n, n, 1, particle, hole)
            (<Bases> self.stack.bases[flavor]).block(right, False, True, 1, particle)
            self.propagator.half_right(flavor, INVERSE, particle)
        self.algebra.replace(n, particle, self.particle[flavor], &self.deviation)
        self.algebra.replace(n, hole, self.hole[flavor], &self.deviation)

    cdef int measure(self, int slice, double weight) except -1 nogil:
        cdef int flavor
        for flavor in range(self.stack.n_flavors):
            self.propagator.half_left(flavor, PLAIN, self.particle[flavor], self.meter.matrix(PARTICLE, flavor))
            self.propagator.half_left(flavor, INVERSE | TRANSPOSED, self.hole[flavor], self.meter.matrix(HOLE, flavor))
            self.propagator.half_left(flavor, PLAIN, self.stack.walker.green[flavor], self.meter.matrix(LATER, flavor))
            self.propagator.half_right(flavor, INVERSE, self.meter.matrix(LATER, flavor))
        return self.meter.measure(slice - self.origin, self.stack.walker.phase, weight)
