from Libraries.linalg cimport Algebra, Matrix, Stage


ctypedef struct Vertex:
    int size, stage, type
    const int *sites
    Py_ssize_t block  # offset of its size² entries in the per-flavor arrays
    Py_ssize_t eigenvalues  # likewise of its size eigenvalues


ctypedef struct FlavorTables:
    Stage *stages
    Stage *half_hopping
    double *forward  # the blocks of the loaded slice
    double *inverse
    const double *discrete  # five blocks per vertex, for the labels -2 to 2
    const double complex *generators
    const double complex *exponents
    const double complex *vectors


cdef class Propagator:
    cdef Algebra algebra
    cdef readonly int n_sites, n_flavors, n_vertices, n_hopping, n_stages, largest
    cdef Vertex *vertices
    cdef FlavorTables *flavors
    cdef const int **members  # the vertices of each stage
    cdef double *cost  # cumulative flops per entry of a row, by stage
    cdef double *work
    cdef double complex *scales

    cdef void blocks(self, int flavor, int vertex, double field, double *forward, double *inverse) noexcept nogil
    cdef void set_vertex(self, int vertex, double field) noexcept nogil
    cdef void load(self, const double *fields) noexcept nogil
    cdef void multiply(self, int flavor, int mode, int n_columns, Matrix matrix) noexcept nogil
    cdef void wrap(self, int flavor, int start, int stop, Matrix green) noexcept nogil
    cdef void half_left(self, int flavor, int mode, Matrix source, Matrix target) noexcept nogil
    cdef void half_right(self, int flavor, int mode, Matrix matrix) noexcept nogil
    cdef double complex trace(self, int flavor, int vertex, Matrix green) noexcept nogil
