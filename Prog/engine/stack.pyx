"""The stabilized products of a sweep: left ones ahead of the walker, right ones behind it."""

import numpy as np

from Libraries.linalg cimport PLAIN, TRANSPOSED, times, turn


cdef class Stack:
    """Point k is the slice min(k · nwrap, L). Between sweeps every inner point holds its left basis.

    `trials` has a (left, right) pair for each computed flavor, both None at finite temperature.
    """

    def __init__(self, Walker walker, int nwrap, trials, constant, bint displaced):
        cdef int n = walker.propagator.n_sites, index
        cdef Bases bases
        cdef Flavor *flavor
        self.walker, self.algebra = walker, walker.algebra
        self.n_flavors, self.n_slices = walker.propagator.n_flavors, walker.bosons.n_slices
        self.nwrap, self.last = nwrap, (self.n_slices + nwrap - 1) // nwrap
        phase = np.exp(1j * constant.imag)
        self.constant = Scaled(constant.real, phase if self.algebra.parts == 2 else np.sign(phase.real))
        self.fresh = self.algebra.matrix(n, n)
        self.flavors = <Flavor *> self.algebra.reserve(self.n_flavors * sizeof(Flavor))
        self.bases = <void **> self.algebra.reserve(self.n_flavors * sizeof(void *))
        self.owners = []
        for index in range(self.n_flavors):
            left, right = trials[index]
            shape = (2 * n, n) if right is None else right.shape
            # Flavors with as many particles share their work space.
            if not index or shape != (bases.n_rows, bases.n_columns):
                bases = Bases(self.algebra, n, *shape, displaced)
                self.owners.append(bases)
            self.bases[index] = <void *> bases
            flavor = self.flavors + index
            flavor.stored, flavor.spare = bases.allocate(self.last + 1), bases.allocate(1)
            flavor.running = self.algebra.matrix(bases.n_rows, bases.n_columns)
            bases.start(flavor.stored, right)
            bases.start(flavor.stored + self.last, None if left is None else left.conj())

    def rebuild(self):
        """Compute everything from the stored fields, and leave the walker on slice 0."""
        with nogil:
            self.descend(self.walker.bosons.stored, True)
            self.stabilize(0, False, False)

    def trial_determinants(self, fields):
        """The complex `log_determinants` of other, checked fields. Nothing that a sweep relies on changes."""
        fields = np.ascontiguousarray(fields, float).reshape(self.walker.bosons.array.shape)
        cdef const double *stored = <double *> <size_t> fields.ctypes.data
        cdef int flavor
        with nogil:
            self.descend(stored, False)
            self.normalize()
            for flavor in range(self.n_flavors):
                self.solve(flavor, 0, False, False)
        return complex(self.weight.log, np.angle(self.weight.phase))

    cdef int point(self, int slice) noexcept nogil:
        """The stabilization point on a slice, or −1."""
        if slice == self.n_slices:
            return self.last
        return -1 if slice % self.nwrap else slice // self.nwrap

    cdef void restart(self, bint upwards) noexcept nogil:
        cdef Flavor *flavor
        cdef const Basis *trial
        cdef int index
        for index in range(self.n_flavors):
            flavor = self.flavors + index
            trial = flavor.stored + (0 if upwards else self.last)
            (<Bases> self.bases[index]).expand(trial, 0, (<Bases> self.bases[index]).n_rows, flavor.running)
            flavor.scale = trial.scale

    cdef void advance(self, bint upwards) noexcept nogil:
        """Take in the slice that the propagator holds."""
        cdef int index
        for index in range(self.n_flavors):
            self.walker.propagator.multiply(index, PLAIN if upwards else TRANSPOSED,
                                            (<Bases> self.bases[index]).n_columns, self.flavors[index].running)

    cdef void normalize(self) noexcept nogil:
        """Condense the running products into the spare bases and go on from those. The weight starts anew."""
        cdef Flavor *flavor
        cdef int index
        for index in range(self.n_flavors):
            flavor = self.flavors + index
            (<Bases> self.bases[index]).normalize(flavor.running, flavor.scale, flavor.spare)
            (<Bases> self.bases[index]).expand(flavor.spare, 0, (<Bases> self.bases[index]).n_rows, flavor.running)
            flavor.scale = flavor.spare.scale
        self.weight = self.constant

    cdef const Basis *solve(self, int flavor, int point, bint upwards, bint displaced) noexcept nogil:
        """Join the spare basis with the stored one and multiply the weight by the result. Returns the right one."""
        cdef const Basis *spare = self.flavors[flavor].spare
        cdef const Basis *stored = self.flavors[flavor].stored + point
        cdef const Basis *right = spare if upwards else stored
        cdef Scaled determinant = (<Bases> self.bases[flavor]).solve(right, stored if upwards else spare, displaced)
        self.weight = times(self.weight, self.walker.raised_scaled(flavor, determinant))
        return right

    cdef void renew_green(self, int flavor, const Basis *right, bint compare) noexcept nogil:
        """After `solve`."""
        cdef Matrix target = self.fresh if compare else self.walker.green[flavor]
        cdef int n = self.walker.propagator.n_sites
        (<Bases> self.bases[flavor]).block(right, False, False, -1, target)
        self.algebra.add_identity(n, 1, target)
        if compare:
            self.algebra.replace(n, target, self.walker.green[flavor], &self.green_deviation)

    cdef void keep(self, int point) noexcept nogil:
        cdef Flavor *flavor
        cdef int index
        for index in range(self.n_flavors if 0 < point < self.last else 0):
            flavor = self.flavors + index
            flavor.stored[point], flavor.spare[0] = flavor.spare[0], flavor.stored[point]

    cdef void stabilize(self, int point, bint upwards, bint compare) noexcept nogil:
        """Renew G and the phase, and leave the running product at this point for the way back."""
        cdef double complex phase
        cdef int flavor
        self.normalize()
        for flavor in range(self.n_flavors):
            self.renew_green(flavor, self.solve(flavor, point, upwards, False), compare)
        phase = self.weight.phase * turn(self.walker.bosons.angle())
        if compare:
            self.phase_deviation = max(self.phase_deviation, abs(phase - self.walker.phase))
        self.walker.phase = phase * (1 / abs(phase))
        self.log_determinants = self.weight.log
        self.keep(point)

    cdef void descend(self, const double *fields, bint keep) noexcept nogil:
        """The left product down to slice 0, by the very operations of a downward sweep."""
        cdef int slice
        self.restart(False)
        for slice in range(self.n_slices - 1, -1, -1):
            self.walker.propagator.load(fields + <Py_ssize_t> slice * self.walker.bosons.n_vertices)
            self.advance(False)
            if self.point(slice) > 0:
                self.normalize()
                if keep:
                    self.keep(self.point(slice))
