from Libraries.linalg cimport Algebra, Matrix, Scaled


# A tall matrix times the inverse of some of its rows: row order[c] is the unit vector c for c < n_columns, and
# row order[n_columns + r] is dense[r]. `scale` is the determinant of all that was divided out.
ctypedef struct Basis:
    Matrix dense
    int *order
    Scaled scale


cdef class Bases:
    cdef Algebra algebra
    cdef readonly int n_sites, n_rows, n_columns
    cdef Matrix system, solution, gathered, scratch
    cdef int *places
    cdef int *swapped

    cdef Basis *allocate(self, int count) except NULL
    cdef void start(self, Basis *basis, columns) except *
    cdef void expand(self, const Basis *basis, int first, int count, Matrix target) noexcept nogil
    cdef void normalize(self, Matrix columns, Scaled scale, Basis *basis) noexcept nogil
    cdef void overlap(self, const Basis *right, const Basis *left) noexcept nogil
    cdef Scaled solve(self, const Basis *right, const Basis *left, bint displaced) noexcept nogil
    cdef void block(self, const Basis *right, bint right_at_origin, bint left_at_origin, double scale,
                    Matrix target) noexcept nogil
