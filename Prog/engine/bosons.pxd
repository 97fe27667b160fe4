from Libraries.linalg cimport Algebra


cdef class Bosons:
    cdef readonly int n_slices, n_vertices
    cdef readonly object array
    cdef object hook
    cdef bint periodic, has_hook, has_action, has_angles
    cdef double *stored
    cdef double *values
    cdef const int *types
    cdef double eta[5]
    cdef const double complex *linear
    cdef const double complex *factors
    cdef double *angles
    # The arrays of ActionTable
    cdef const double *coefficients
    cdef const Py_ssize_t *starts
    cdef const Py_ssize_t *touching_starts
    cdef const int *vertices
    cdef const int *offsets
    cdef const int *touching
    cdef const int *primary
    cdef int n_primary
    cdef int *affected
    cdef char *seen
    cdef double *saved
    cdef Algebra algebra

    cdef double value(self, int vertex, double stored) noexcept nogil
    cdef void set(self, int slice, int vertex, double stored) noexcept nogil
    cdef double complex factor(self, int vertex, double old, double new) noexcept nogil
    cdef void settle(self, int slice) noexcept nogil
    cdef double angle(self) noexcept nogil
    cdef Py_ssize_t place(self, Py_ssize_t factor, int slice) noexcept nogil
    cdef double product(self, const double *values, int instance, int slice, Py_ssize_t omitted) noexcept nogil
    cdef int ask_hook(self, int slice, int vertex, double stored, double *log_ratio) except -1 with gil
    cdef int change(self, int slice, int count, const int *vertices, const double *stored,
                    double *log_ratio) except -1 nogil
