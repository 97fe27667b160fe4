from Libraries.linalg cimport Algebra, Matrix
from Prog.engine.walker cimport Walker


cdef class Upgrade:
    cdef Walker walker
    cdef Algebra algebra
    cdef int depth, pending
    cdef bint propose_s0, triangular
    cdef const double *signs
    cdef double amplitude
    cdef const char *sequential  # by vertex
    cdef const char *active  # by stage: whether any of its vertices is sequential
    cdef Matrix *columns
    cdef Matrix *rows
    cdef Matrix *systems
    cdef Matrix fresh_rows
    cdef double *blocks
    cdef int *order

    cdef void flush(self) noexcept nogil
    cdef double propose(self, int type, double old) noexcept nogil
    cdef int update(self, int stage, bint descending) except -1 nogil
