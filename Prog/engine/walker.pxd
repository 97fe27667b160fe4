from numpy.random cimport bitgen_t

from Libraries.linalg cimport Algebra, Matrix, Scaled
from Prog.engine.bosons cimport Bosons
from Prog.engine.propagator cimport Propagator


cdef class Walker:
    cdef Algebra algebra
    cdef Propagator propagator
    cdef Bosons bosons
    cdef readonly object rng
    cdef bitgen_t *bits
    cdef const int *powers
    cdef Matrix *green
    cdef int slice, position
    cdef readonly double complex phase
    cdef public long long proposed, accepted, declined

    cdef double *fields(self) noexcept nogil
    cdef void enter(self, int slice, int position) noexcept nogil
    cdef void move_to(self, int position) noexcept nogil
    cdef double uniform(self) noexcept nogil
    cdef double complex raised(self, int flavor, double complex ratio) noexcept nogil
    cdef Scaled raised_scaled(self, int flavor, Scaled ratio) noexcept nogil
    cdef bint accepts(self, double complex ratio, double log_scale, bint forced_proposal) noexcept nogil
