from Libraries.bases cimport Basis
from Libraries.linalg cimport Algebra, Deviation, Matrix
from Prog.engine.meter cimport Meter
from Prog.engine.propagator cimport Propagator
from Prog.engine.stack cimport Stack


cdef class Displaced:
    cdef Stack stack
    cdef Meter meter
    cdef Algebra algebra
    cdef Propagator propagator
    cdef int origin, end
    cdef bint projector
    cdef Matrix *particle
    cdef Matrix *hole
    cdef public Deviation deviation

    cdef void start(self) noexcept nogil
    cdef void advance(self) noexcept nogil
    cdef void renew(self, int flavor, const Basis *right) noexcept nogil
    cdef int measure(self, int slice, double weight) except -1 nogil
