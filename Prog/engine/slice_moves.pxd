from Libraries.linalg cimport Matrix, Scaled
from Prog.engine.stage_change cimport StageChange
from Prog.engine.walker cimport Walker


cdef class SliceMoves:
    cdef Walker walker
    cdef StageChange change
    cdef Matrix *backup
    cdef int n_moves
    # The proposal: distinct vertices in the order of their stages, and their new stored values
    cdef int count
    cdef int *vertices
    cdef double *proposed

    cdef void set_vertices(self, vertices) except *
    cdef int stage(self, int index) noexcept nogil
    cdef Scaled with_factors(self, Scaled ratio) noexcept nogil
    cdef void store(self) noexcept nogil
    cdef void attempt(self, double log_scale) noexcept nogil
    cdef int move(self) except -1 nogil
    cdef int run(self) except -1 nogil
