from Libraries.linalg cimport Algebra, Matrix
from Prog.engine.pairs cimport Pairs
from Prog.engine.polynomials cimport Polynomials

# The kinds of measured matrices, as in products.py
cdef enum:
    PARTICLE, HOLE, LATER, ORIGIN, KINDS


cdef class Meter:
    cdef Algebra algebra
    cdef Polynomials polynomials
    cdef Pairs pairs
    cdef object plan, observer, scalar_sums
    cdef bint observed
    cdef int n_sites, n_flavors, n_times, n_sums
    cdef Matrix *matrices
    cdef double complex *scalars
    cdef long long count
    cdef double sign

    cdef Matrix matrix(self, int kind, int flavor) noexcept nogil
    cdef int observe(self, int label, double complex weight) except -1 with gil
    cdef int measure(self, int label, double complex phase, double step_weight) except -1 nogil
