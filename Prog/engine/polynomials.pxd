from Libraries.linalg cimport Algebra, Matrix


# constant + real_sign · Re + i · imaginary_sign · Im of a matrix entry
ctypedef struct Entry:
    const double *source
    float constant, real_sign, imaginary_sign

# Rows of products of `degree` entries, added up into one number or spread over a vector.
ctypedef struct Piece:
    Py_ssize_t rows
    int degree, spread
    const double *weights
    const int *factors
    double *target


cdef class Polynomials:
    cdef Algebra algebra
    cdef Py_ssize_t n_entries, n_pieces, n_varying
    cdef int n_cells
    cdef const Entry *entries
    cdef const Piece *pieces
    cdef double *values
    cdef Matrix vectors
    cdef const int *varying
    cdef double *sums

    cdef void evaluate(self) noexcept nogil
