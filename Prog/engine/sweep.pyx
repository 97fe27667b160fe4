"""The passes through imaginary time. Each starts and ends with the walker on slice 0 and the left bases stored."""

import numpy as np

from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from Libraries.bases cimport Basis
from Libraries.linalg cimport INVERSE, PLAIN, Algebra, Matrix
from Prog.engine.displaced cimport Displaced
from Prog.engine.meter cimport HOLE, PARTICLE, Meter
from Prog.engine.propagator cimport Propagator
from Prog.engine.slice_moves cimport SliceMoves
from Prog.engine.stack cimport Stack
from Prog.engine.upgrade cimport Upgrade
from Prog.engine.walker cimport Walker

# The phases that are timed, as in statistics.py
cdef enum:
    UPDATE, WRAP, STABILIZE, MEASURE, DISPLACED, IDLE


cdef class Sweep:
    cdef Stack stack
    cdef Walker walker
    cdef Propagator propagator
    cdef Algebra algebra
    cdef Upgrade upgrade
    cdef SliceMoves moves
    cdef Meter meter
    cdef Displaced displaced
    cdef const char *measured
    cdef Matrix *first_green
    cdef double seconds[IDLE + 1]
    cdef double flops[IDLE + 1]
    cdef double last_time, last_flops

    def __init__(self, Stack stack, Upgrade upgrade, SliceMoves moves, Meter meter, Displaced displaced, measured):
        """`measured` lists the slices with an equal-time measurement. `displaced` may be None."""
        self.stack, self.upgrade, self.moves, self.meter, self.displaced = stack, upgrade, moves, meter, displaced
        self.walker, self.propagator, self.algebra = stack.walker, stack.walker.propagator, stack.algebra
        self.measured = <char *> self.algebra.hold(np.isin(np.arange(stack.n_slices + 1), measured), bool)
        self.first_green = self.algebra.matrices(stack.n_flavors, meter.n_sites, meter.n_sites)

    def take_timers(self):
        """The seconds and floating-point operations of each phase since the last call."""
        timers = np.array([self.seconds, self.flops])[:, :IDLE]
        for phase in range(IDLE):
            self.seconds[phase] = self.flops[phase] = 0
        return timers

    def up_and_down(self, bint update, bint measure):
        cdef int slice, n_slices = self.stack.n_slices
        with nogil:
            self.lap(IDLE)
            self.stack.restart(True)
            for slice in range(1, n_slices + 1):
                self.cross(slice - 1, True, update)
                self.arrive(slice, True, measure)
            self.stack.restart(False)
            for slice in range(n_slices - 1, -1, -1):
                self.cross(slice, False, update)
                self.arrive(slice, False, measure)

    def survey(self, bint equal_time, bint displaced, bint with_forces, double weight):
        """Go up once without updates, to measure. Returns the fermion forces if asked for."""
        forces = np.zeros(self.walker.bosons.array.shape if with_forces else 0, complex)
        cdef double complex *target = <double complex *> <size_t> forces.ctypes.data if with_forces else NULL
        cdef int n = self.meter.n_sites, flavor
        displaced = displaced and self.displaced is not None
        with nogil:
            self.lap(IDLE)
            for flavor in range(self.stack.n_flavors):
                self.algebra.copy(n, n, self.walker.green[flavor], self.first_green[flavor])
            self.climb(equal_time, displaced, target, weight)
            for flavor in range(self.stack.n_flavors):
                self.algebra.copy(n, n, self.first_green[flavor], self.walker.green[flavor])
        return forces

    cdef void lap(self, int phase) noexcept nogil:
        """Book the time and the operations since the last lap."""
        cdef timespec now
        clock_gettime(CLOCK_MONOTONIC, &now)
        cdef double time = now.tv_sec + 1e-9 * now.tv_nsec
        self.seconds[phase] += time - self.last_time
        self.flops[phase] += self.algebra.flops - self.last_flops
        self.last_time, self.last_flops = time, self.algebra.flops

    cdef int cross(self, int slice, bint upwards, bint update) except -1 nogil:
        """Carry G through the fields[slice] and update them. Going down, everything happens in reverse order."""
        cdef int n_stages = self.propagator.n_stages, step, stage
        self.walker.enter(slice, 0 if upwards else n_stages)
        if update and not upwards and self.moves.n_moves:
            self.moves.run()
            self.lap(UPDATE)
        for step in range(n_stages if update else 0):
            stage = step if upwards else n_stages - 1 - step
            if self.upgrade.active[stage]:
                self.walker.move_to(stage + 1)
                self.lap(WRAP)
                self.upgrade.update(stage, not upwards)
                self.lap(UPDATE)
        if update and upwards and self.moves.n_moves:
            self.moves.run()
            self.lap(UPDATE)
        self.walker.bosons.settle(slice)
        self.walker.move_to(n_stages if upwards else 0)
        self.lap(WRAP)
        return 0

    cdef int arrive(self, int slice, bint upwards, bint measure) except -1 nogil:
        self.stack.advance(upwards)
        if self.stack.point(slice) >= 0:
            self.stack.stabilize(self.stack.point(slice), upwards, True)
        self.lap(STABILIZE)
        if measure and self.measured[slice]:
            self.measure(slice, 1)
        return 0

    cdef int measure(self, int slice, double weight) except -1 nogil:
        cdef int n = self.meter.n_sites, flavor
        cdef Matrix particle, hole
        for flavor in range(self.stack.n_flavors):
            particle, hole = self.meter.matrix(PARTICLE, flavor), self.meter.matrix(HOLE, flavor)
            self.propagator.half_left(flavor, PLAIN, self.walker.green[flavor], particle)
            self.propagator.half_right(flavor, INVERSE, particle)
            self.algebra.transpose(n, n, -1, particle, hole)
            self.algebra.add_identity(n, 1, hole)
        self.meter.measure(slice, self.walker.phase, weight)
        self.lap(MEASURE)
        return 0

    cdef void add_forces(self, double complex *forces) noexcept nogil:
        """−∂ log W/∂φ for the walker's slice."""
        cdef double complex trace
        cdef int stage, member, vertex, flavor
        for stage in range(self.propagator.n_hopping, self.propagator.n_stages):
            self.walker.move_to(stage + 1)
            for member in range(self.propagator.flavors[0].stages[stage].count):
                vertex = self.propagator.members[stage][member]
                forces[vertex] = -self.walker.bosons.linear[vertex]
                for flavor in range(self.stack.n_flavors):
                    trace = self.propagator.trace(flavor, vertex, self.walker.green[flavor])
                    forces[vertex] -= self.walker.powers[2 * flavor] * trace
                    forces[vertex] -= self.walker.powers[2 * flavor + 1] * trace.conjugate()

    cdef int climb(self, bint equal_time, bint displaced, double complex *forces, double weight) except -1 nogil:
        cdef int first = 0, last = self.stack.n_slices, slice, flavor, point
        cdef bint series_only = displaced and not equal_time and forces == NULL, in_series
        cdef const Basis *right
        if series_only:
            # G is not needed before the last stabilization point that precedes the series.
            first, last = self.displaced.origin // self.stack.nwrap * self.stack.nwrap, self.displaced.end
        self.stack.restart(True)
        for slice in range(last + 1):
            in_series = displaced and self.displaced.origin < slice <= self.displaced.end
            if slice:
                self.walker.enter(slice - 1, 0)
                if forces != NULL:
                    self.add_forces(forces + <Py_ssize_t> (slice - 1) * self.propagator.n_vertices)
                if slice > first:
                    self.walker.move_to(self.propagator.n_stages)
                self.lap(DISPLACED if series_only else WRAP)
                self.stack.advance(True)
                if in_series:
                    self.displaced.advance()
                point = self.stack.point(slice)
                if point >= 0:
                    self.stack.normalize()
                for flavor in range(self.stack.n_flavors if point >= 0 and slice >= first else 0):
                    right = self.stack.solve(flavor, point, True, in_series and not self.displaced.projector)
                    self.stack.renew_green(flavor, right, slice > first)
                    if in_series:
                        self.displaced.renew(flavor, right)
                self.lap(DISPLACED if series_only else STABILIZE)
            if equal_time and self.measured[slice]:
                self.measure(slice, weight)
            if displaced and slice == self.displaced.origin:
                self.displaced.start()
                in_series = True
            if in_series:
                self.displaced.measure(slice, weight)
                self.lap(DISPLACED)
        return 0
