from Libraries.linalg cimport Algebra, Cells, Matrix, PairProduct


# matrix[rows[i], columns[j]], and its rotated rows for the coset at hand
ctypedef struct Link:
    Matrix matrix
    const int *rows
    const int *columns
    bint side_by_side
    double sign
    double *rotated


cdef class Pairs:
    cdef Algebra algebra
    cdef Cells cells
    cdef int n_cells, n_times, n_links, n_products, n_origins
    cdef Link *links
    cdef PairProduct *products
    cdef const double **origins
    cdef double *doubled
    cdef double *gathered
    cdef double *unfolded
    cdef const int *distances
    cdef object sums
    cdef double *sums_data

    cdef void rotate(self, const Link *link, int coset) noexcept nogil
    cdef void fold(self, int product, int coset, int time, double *source) noexcept nogil
    cdef void add(self, int time, double complex weight) noexcept nogil
