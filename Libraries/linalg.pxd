from libc.math cimport cos, sin
from libc.stddef cimport ptrdiff_t

ctypedef fused scalar:
    double
    double complex


cdef extern from "kernels.h" nogil:
    enum:
        LINE
        WIDE
        PLAIN
        INVERSE
        TRANSPOSED

    ctypedef struct Stage:
        int size, count, is_complex
        const int *sites
        double *forward
        double *inverse

    ctypedef struct PairProduct:
        const double *later
        const double *origin
        const double **links
        int n_links

    ctypedef struct Cells:
        int cycle, cosets
        ptrdiff_t plane

    ctypedef struct Kernels:
        void (*multiply)(int, int, int, double, const double *, ptrdiff_t, ptrdiff_t, const double *, ptrdiff_t, int,
                         double *, ptrdiff_t) noexcept nogil
        int (*eliminate_panel)(double *, ptrdiff_t, int, int, int, int, int, int *) noexcept nogil
        void (*transpose)(int, int, double, const double *, ptrdiff_t, double *, ptrdiff_t) noexcept nogil
        void (*apply_left)(const Stage *, int, int, int, int, const double *, double *, ptrdiff_t,
                           double *) noexcept nogil
        void (*apply_right)(const Stage *, int, int, int, int, double *, ptrdiff_t, double *) noexcept nogil
        void (*split)(int, const double *, double, double *, ptrdiff_t) noexcept nogil
        void (*add_pair_product)(const PairProduct *, const Cells *, int, const double *, double *) noexcept nogil

    const Kernels *kernels_of_level(int level)


# A padded row-major matrix as kernels.h describes it. The stride counts doubles.
ctypedef struct Matrix:
    double *data
    ptrdiff_t stride

ctypedef void (*Multiply)(int, int, int, int, double, Matrix, bint, Matrix, bint, Matrix) noexcept nogil

# exp(log) · phase: determinants leave the range of a double at a few hundred sites.
ctypedef struct Scaled:
    double log
    double complex phase

# Deviations between propagated and recomputed values.
ctypedef struct Deviation:
    double total, largest, count


cdef inline double *row(Matrix matrix, ptrdiff_t index) noexcept nogil:
    return matrix.data + index * matrix.stride


cdef inline Matrix from_row(Matrix matrix, ptrdiff_t index) noexcept nogil:
    matrix.data += index * matrix.stride
    return matrix


cdef inline int padded(int count) noexcept nogil:
    return (count + LINE - 1) // LINE * LINE


cdef inline double complex turn(double angle) noexcept nogil:
    """exp(i angle)."""
    return cos(angle) + 1j * sin(angle) if angle else 1


cdef inline Scaled times(Scaled a, Scaled b) noexcept nogil:
    a.log += b.log
    a.phase *= b.phase
    return a


cdef class Algebra:
    cdef const Kernels *kernels
    cdef Multiply blas
    cdef readonly int parts  # doubles per entry
    cdef readonly object dtype
    cdef readonly str vector_unit
    cdef readonly double flops
    cdef list owned

    cdef void *hold(self, array, dtype) except NULL
    cdef void *reserve(self, size_t size) except NULL
    cdef Matrix matrix(self, int m, int n) except *
    cdef Matrix *matrices(self, int count, int m, int n) except NULL
    cdef object view(self, Matrix matrix, int m, int n)
    cdef void copy(self, int m, int n, Matrix source, Matrix target) noexcept nogil
    cdef void add_identity(self, int n, double scale, Matrix matrix) noexcept nogil
    cdef void transpose(self, int m, int n, double scale, Matrix source, Matrix target) noexcept nogil
    cdef void multiply(self, int m, int n, int k, double scale, Matrix a, bint transposed, Matrix b, bint keep,
                       Matrix c) noexcept nogil
    cdef int eliminate_columns(self, Matrix z, int m, int n, int candidates, int first, int last,
                               int *order) noexcept nogil
    cdef Scaled eliminate(self, Matrix z, int m, int n, bint any_row, int *order) noexcept nogil
    cdef void replace(self, int n, Matrix fresh, Matrix old, Deviation *deviation) noexcept nogil
