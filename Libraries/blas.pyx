"""SciPy's BLAS. It is a module of its own because SciPy is slow to import, and small lattices do without."""

from cpython.pycapsule cimport PyCapsule_New
from scipy.linalg.cython_blas cimport dgemm, zgemm

from Libraries.linalg cimport Matrix


cdef void multiply(int parts, int m, int n, int k, double scale, Matrix a, bint transposed, Matrix b, bint keep,
                   Matrix c) noexcept nogil:
    """As Algebra.multiply. BLAS is column-major, so it forms Cᵀ = Bᵀ Aᵀ."""
    cdef int lda = a.stride // parts, ldb = b.stride // parts, ldc = c.stride // parts
    cdef double complex alpha = scale, beta = keep
    cdef char *a_form = b"T" if transposed else b"N"
    if parts == 1:
        dgemm(b"N", a_form, &n, &m, &k, <double *> &alpha, b.data, &ldb, a.data, &lda, <double *> &beta, c.data, &ldc)
    else:
        zgemm(b"N", a_form, &n, &m, &k, &alpha, <double complex *> b.data, &ldb, <double complex *> a.data, &lda,
              &beta, <double complex *> c.data, &ldc)


MULTIPLY = PyCapsule_New(<void *> multiply, NULL, NULL)
