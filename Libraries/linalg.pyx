"""Dense real or complex linear algebra on padded matrices."""

import numpy as np

from cpython.memoryview cimport PyMemoryView_FromMemory
from cpython.buffer cimport PyBUF_WRITE
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport fabs, log, sqrt
from libc.string cimport memcpy

VECTOR_UNITS = ("baseline", "AVX2", "AVX-512")

# BLAS packs its operands, which pays from about this many doubles along the sides of C, and along the sum.
cdef enum:
    BLAS_SIDE = 192
    BLAS_DEPTH = 48


def blas_for(int side):
    """Load BLAS if complex matrices of this side could gain from it, and return its product; else None."""
    if 2 * side < BLAS_SIDE:
        return None
    from Libraries.blas import MULTIPLY
    return MULTIPLY


def vector_units():
    """The instruction sets that this processor runs, the fastest last."""
    return [name for level, name in enumerate(VECTOR_UNITS) if kernels_of_level(level) != NULL]


cdef inline void scatter(const scalar *source, int n, const int *places, scalar *target) noexcept nogil:
    cdef int j
    for j in range(n):
        target[places[j]] = source[j]


cdef class Algebra:
    """The kernels of one arithmetic, and the owner of all memory that compiled code points into."""

    def __init__(self, bint is_complex, vector_unit=None):
        available = vector_units()
        self.vector_unit = vector_unit or available.pop()
        if self.vector_unit not in vector_units():
            raise ValueError(f"this processor has {vector_units()}, but not {vector_unit}")
        self.kernels = kernels_of_level(VECTOR_UNITS.index(self.vector_unit)) + is_complex
        self.parts = 1 + is_complex
        self.dtype = np.dtype(complex if is_complex else float)
        self.owned = []

    cdef void *hold(self, array, dtype) except NULL:
        """The address of the array, converted only if its type or layout differs."""
        array = np.ascontiguousarray(array, dtype=dtype)
        self.owned.append(array)
        return <void *> <size_t> array.ctypes.data

    cdef void *reserve(self, size_t size) except NULL:
        """Zeroed bytes that start on a cache line, with two more lines for vectors that overshoot."""
        cdef size_t address = <size_t> self.hold(np.zeros(size + 192, np.uint8), np.uint8)
        return <void *> ((address + 63) // 64 * 64)

    cdef Matrix matrix(self, int m, int n) except *:
        cdef Matrix result
        if self.blas == NULL and min(m, n) * self.parts >= BLAS_SIDE:
            self.blas = <Multiply> PyCapsule_GetPointer(blas_for(min(m, n)), NULL)
        # An odd number of cache lines per row spreads a column over all cache sets.
        result.stride = padded(padded(n) * self.parts) | LINE
        result.data = <double *> self.reserve(padded(m) * result.stride * sizeof(double))
        return result

    cdef Matrix *matrices(self, int count, int m, int n) except NULL:
        cdef Matrix *result = <Matrix *> self.reserve(count * sizeof(Matrix))
        for index in range(count):
            result[index] = self.matrix(m, n)
        return result

    cdef object view(self, Matrix matrix, int m, int n):
        """A NumPy view, valid as long as this object lives."""
        cdef Py_ssize_t row_bytes = matrix.stride * sizeof(double)
        memory = PyMemoryView_FromMemory(<char *> matrix.data, m * row_bytes, PyBUF_WRITE)
        return np.ndarray((m, n), self.dtype, memory, strides=(row_bytes, self.dtype.itemsize))

    cdef void copy(self, int m, int n, Matrix source, Matrix target) noexcept nogil:
        cdef int i
        for i in range(m):
            memcpy(row(target, i), row(source, i), n * self.parts * sizeof(double))

    cdef void add_identity(self, int n, double scale, Matrix matrix) noexcept nogil:
        cdef int i
        for i in range(n):
            row(matrix, i)[i * self.parts] += scale

    cdef void transpose(self, int m, int n, double scale, Matrix source, Matrix target) noexcept nogil:
        self.kernels.transpose(m, n, scale, source.data, source.stride, target.data, target.stride)

    cdef void multiply(self, int m, int n, int k, double scale, Matrix a, bint transposed, Matrix b, bint keep,
                       Matrix c) noexcept nogil:
        """C = scale A B, added to C if `keep`. A is m × k, or stored as its transpose."""
        cdef int parts = self.parts
        self.flops += 2.0 * parts * parts * m * n * k
        if self.blas == NULL or min(m, n) * parts < BLAS_SIDE or k * parts < BLAS_DEPTH:
            self.kernels.multiply(m, n, k, scale, a.data, parts if transposed else a.stride,
                                  a.stride if transposed else parts, b.data, b.stride, keep, c.data, c.stride)
        else:
            self.blas(parts, m, n, k, scale, a, transposed, b, keep, c)

    cdef int eliminate_columns(self, Matrix z, int m, int n, int candidates, int first, int last,
                               int *order) noexcept nogil:
        """Halve the columns recursively, so that nearly all work is in matrix products. Returns the row swaps."""
        cdef int panel = LINE // self.parts, swaps
        cdef int middle = first + (last - first + panel - 1) // panel // 2 * panel
        cdef Matrix left = z, right = z
        if last - first <= panel:
            self.flops += 2.0 * self.parts * self.parts * (m - first) * (last - first) * (last - first)
            return self.kernels.eliminate_panel(z.data, z.stride, m, n, candidates, first, last - first, order)
        left.data += first * self.parts
        right.data += middle * self.parts
        swaps = self.eliminate_columns(z, m, n, candidates, first, middle, order)
        self.multiply(m - middle, last - middle, middle - first, -1, from_row(left, middle), False,
                      from_row(right, first), True, from_row(right, middle))
        swaps += self.eliminate_columns(z, m, n, candidates, middle, last, order)
        self.multiply(m - last, middle - first, last - middle, -1, from_row(right, last), False,
                      from_row(left, middle), True, from_row(left, last))
        return swaps

    cdef Scaled eliminate(self, Matrix z, int m, int n, bint any_row, int *order) noexcept nogil:
        """Gauss-Jordan elimination by columns: the rows of Z from n on become Z A⁻¹, the others scratch. Returns det A.

        Z is m × n, and A is its first n rows. With `any_row` the pivots may come from anywhere: the rows are first
        rearranged so that row i is the old row order[i].
        """
        cdef Scaled determinant = Scaled(0, 1)
        cdef double complex pivot
        cdef double size, product = 1
        cdef int i
        for i in range(m):
            order[i] = i
        if n and self.eliminate_columns(z, m, n, m if any_row else n, 0, n, order) % 2 and not any_row:
            determinant.phase = -1
        for i in range(n):
            if self.parts == 1:
                size = fabs(row(z, i)[i])
                if row(z, i)[i] < 0:
                    determinant.phase = -determinant.phase
            else:
                pivot = (<double complex *> row(z, i))[i]
                size = sqrt(pivot.real * pivot.real + pivot.imag * pivot.imag)
                determinant.phase *= pivot * (1 / size)
            product *= size
            if not 1e-100 < product < 1e100:
                determinant.log += log(product)
                product = 1
        determinant.log += log(product)
        # Choosing pivots among the rows of A has permuted the columns of A⁻¹.
        for i in range(n, n if any_row else m):
            memcpy(z.data, row(z, i), n * self.parts * sizeof(double))
            if self.parts == 1:
                scatter(z.data, n, order, row(z, i))
            else:
                scatter(<double complex *> z.data, n, order, <double complex *> row(z, i))
        return determinant

    cdef void replace(self, int n, Matrix fresh, Matrix old, Deviation *deviation) noexcept nogil:
        """Overwrite the n × n matrix `old`, and record the mean and the largest change. NaN shows in the total."""
        cdef double total = 0, largest = deviation.largest, change
        cdef const double *a
        cdef const double *b
        cdef int i, j, column
        for i in range(n):
            a, b = row(fresh, i), row(old, i)
            for column in range(n):
                j = column * self.parts
                change = a[j] - b[j]
                if self.parts == 2:
                    change = sqrt(change * change + (a[j + 1] - b[j + 1]) * (a[j + 1] - b[j + 1]))
                total += fabs(change)
                largest = max(largest, fabs(change))
        self.copy(n, n, fresh, old)
        deviation.total += total / n / n
        deviation.largest = largest
        deviation.count += 1

    def product(self, a, b):
        """A B by the kernel that a sweep would use."""
        (m, k), (_, n) = a.shape, b.shape
        cdef Matrix left = self.matrix(m, k), right = self.matrix(k, n), result = self.matrix(m, n)
        self.view(left, m, k)[:] = a
        self.view(right, k, n)[:] = b
        self.multiply(m, n, k, 1, left, False, right, False, result)
        return self.view(result, m, n).copy()

    def divide(self, b, a):
        """B A⁻¹ and the complex logarithm of det A."""
        m, n = b.shape
        cdef Matrix z = self.matrix(n + m, n)
        self.view(z, n + m, n)[:] = np.vstack([a, b])
        cdef Scaled determinant = self.eliminate(z, n + m, n, False, <int *> self.reserve((n + m) * sizeof(int)))
        return self.view(z, n + m, n)[n:].copy(), determinant.log + np.log(determinant.phase)
