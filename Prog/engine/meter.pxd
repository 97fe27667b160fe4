from Libraries.linalg cimport Algebra, Link, Matrix
from Prog.engine.polynomials cimport Polynomials

# The kinds of measured matrices, as in products.py
cdef enum:
    PARTICLE, HOLE, LATER, ORIGIN, KINDS

# Columns that do not lie side by side are copied out first.
ctypedef struct Gather:
    Matrix source, target
    const int *columns

ctypedef struct Product:
    const double *later
    const double *origin
    Link *links
    int n_links


cdef class Meter:
    cdef Algebra algebra
    cdef Polynomials polynomials
    cdef object plan, observer, scalar_sums, pair_sums
    cdef bint observed
    cdef int n_sites, n_flavors, n_times, cycle, cosets, n_sums, n_products, n_gathers
    cdef Matrix *matrices
    cdef Gather *gathers
    cdef Product *products
    cdef Matrix unfolded
    cdef const int *distances
    cdef double complex *scalars
    cdef double *pairs
    cdef long long count
    cdef double sign

    cdef Matrix matrix(self, int kind, int flavor) noexcept nogil
    cdef void fold(self, int product, int time) noexcept nogil
    cdef int observe(self, int label, double complex weight) except -1 with gil
    cdef int measure(self, int label, double complex phase, double step_weight) except -1 nogil
