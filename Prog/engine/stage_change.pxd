from Libraries.linalg cimport Algebra, Matrix, Scaled
from Prog.engine.walker cimport Walker


cdef class StageChange:
    cdef Walker walker
    cdef Algebra algebra
    cdef Matrix system, rows, hole
    cdef double *blocks
    cdef double *delta
    cdef int *sites
    cdef int *order

    cdef Scaled solve(self, int flavor, int count, const int *vertices, const double *fields,
                      bint update) noexcept nogil
    cdef Scaled ratio(self, int count, const int *vertices, const double *fields, bint update) noexcept nogil
