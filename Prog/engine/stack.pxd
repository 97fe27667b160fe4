from Libraries.bases cimport Bases, Basis
from Libraries.linalg cimport Algebra, Deviation, Matrix, Scaled
from Prog.engine.walker cimport Walker


ctypedef struct Flavor:
    Basis *stored  # one per stabilization point; the first and last are the trial states
    Basis *spare
    Matrix running
    Scaled scale  # what has been divided out of `running`


cdef class Stack:
    cdef Walker walker
    cdef Algebra algebra
    cdef list owners
    cdef void **bases
    cdef Flavor *flavors
    cdef int n_flavors, n_slices, nwrap, last
    cdef Matrix fresh
    cdef Scaled constant, weight
    cdef public Deviation green_deviation
    cdef public double phase_deviation
    cdef readonly double log_determinants  # Re of the determinants' and the constant's share of log W

    cdef int point(self, int slice) noexcept nogil
    cdef void restart(self, bint upwards) noexcept nogil
    cdef void advance(self, bint upwards) noexcept nogil
    cdef void normalize(self) noexcept nogil
    cdef const Basis *solve(self, int flavor, int point, bint upwards, bint displaced) noexcept nogil
    cdef void renew_green(self, int flavor, const Basis *right, bint compare) noexcept nogil
    cdef void keep(self, int point) noexcept nogil
    cdef void stabilize(self, int point, bint upwards, bint compare) noexcept nogil
    cdef void descend(self, const double *fields, bint keep) noexcept nogil
