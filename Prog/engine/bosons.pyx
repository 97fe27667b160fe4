"""The field configuration, and all of its weight that is no determinant. Slices count from 0 here."""

import numpy as np

from Libraries.exceptions import ModelError
from Prog.engine.action_table import ActionTable
from Prog.fields import DISCRETE, ETA, GAMMA, field_values

from libc.math cimport exp, isnan

from Libraries.linalg cimport turn


cdef class Bosons:
    """`linear` holds the coefficient of each φ in the logarithm of the fermion weight."""

    def __init__(self, Algebra algebra, model, linear):
        types = model.field_types
        self.algebra = algebra
        self.n_slices, self.n_vertices, self.periodic = model.n_slices, len(types), not model.projector
        stored = np.ones((self.n_slices, self.n_vertices))
        self.stored = <double *> algebra.hold(stored, float)
        self.values = <double *> algebra.hold(field_values(stored, types), float)
        self.array = stored.view()
        self.array.flags.writeable = False
        self.types = <int *> algebra.hold(types, np.intc)
        self.eta = ETA
        self.linear = <double complex *> algebra.hold(linear, complex)
        is_square = (types == DISCRETE)[:, None]
        factors = np.exp(linear[:, None] * np.where(is_square, ETA, np.sign(ETA)))
        factors *= np.where(is_square & (GAMMA > 0), GAMMA, 1)
        self.factors = <double complex *> algebra.hold(np.hstack([factors, 1 / factors]), complex)
        self.has_angles = algebra.parts == 2 and linear.imag.any()
        self.angles = <double *> algebra.reserve(self.n_slices * sizeof(double))

        table = ActionTable(model.action, self.n_vertices, self.n_slices, self.periodic)
        self.hook, self.has_hook = model.s0, model.s0 is not None
        self.has_action = self.has_hook or len(table.primary) > 0
        self.coefficients = <double *> algebra.hold(table.coefficients, float)
        self.starts = <Py_ssize_t *> algebra.hold(table.starts, np.intp)
        self.touching_starts = <Py_ssize_t *> algebra.hold(table.touching_starts, np.intp)
        self.vertices = <int *> algebra.hold(table.vertices, np.intc)
        self.offsets = <int *> algebra.hold(table.offsets, np.intc)
        self.touching = <int *> algebra.hold(table.touching, np.intc)
        self.primary, self.n_primary = <int *> algebra.hold(table.primary, np.intc), len(table.primary)
        self.affected = <int *> algebra.reserve(len(table.coefficients) * sizeof(int))
        self.seen = <char *> algebra.reserve(len(table.coefficients))
        self.saved = <double *> algebra.reserve(self.n_vertices * sizeof(double))

    def assign(self, fields):
        """Take a configuration whose values have been checked."""
        cdef int slice, vertex
        self.array.base[:] = fields
        for slice in range(self.n_slices):
            for vertex in range(self.n_vertices):
                self.set(slice, vertex, self.stored[<Py_ssize_t> slice * self.n_vertices + vertex])
            self.settle(slice)

    def action(self, values, bint with_gradient):
        """S₀ of the declared terms for the field values φ, and its gradient (zero unless asked for)."""
        values = np.ascontiguousarray(values, float).reshape(self.array.shape)
        gradient = np.zeros_like(values)
        cdef const double *phi = <double *> <size_t> values.ctypes.data
        cdef double *slopes = <double *> <size_t> gradient.ctypes.data
        cdef double total = 0
        cdef int slice, number, instance
        cdef Py_ssize_t factor, place
        with nogil:
            for slice in range(self.n_slices):
                for number in range(self.n_primary):
                    instance = self.primary[number]
                    total += self.product(phi, instance, slice, -1)
                    for factor in range(self.starts[instance], self.starts[instance + with_gradient]):
                        place = self.place(factor, slice)
                        if place >= 0:
                            slopes[place] += self.product(phi, instance, slice, factor)
        return total, gradient

    cdef double value(self, int vertex, double stored) noexcept nogil:
        return self.eta[<int> stored + 2] if self.types[vertex] == 2 else stored

    cdef void set(self, int slice, int vertex, double stored) noexcept nogil:
        cdef Py_ssize_t place = <Py_ssize_t> slice * self.n_vertices + vertex
        self.stored[place], self.values[place] = stored, Bosons.value(self, vertex, stored)

    cdef double complex factor(self, int vertex, double old, double new) noexcept nogil:
        """The ratio of γ exp(linear φ) for two stored values."""
        cdef double complex exponent
        if self.types[vertex] != 3:
            return self.factors[10 * vertex + 2 + <int> new] * self.factors[10 * vertex + 7 + <int> old]
        exponent = self.linear[vertex] * (new - old)
        return exp(exponent.real) * turn(exponent.imag)

    cdef void settle(self, int slice) noexcept nogil:
        """To be called after the last change to a slice, for `angle`."""
        cdef const double *values = self.values + <Py_ssize_t> slice * self.n_vertices
        cdef double total = 0
        cdef int vertex
        for vertex in range(self.n_vertices if self.has_angles else 0):
            total += self.linear[vertex].imag * values[vertex]
        self.angles[slice] = total

    cdef double angle(self) noexcept nogil:
        """Im Σ linear φ."""
        cdef double total = 0
        cdef int slice
        for slice in range(self.n_slices if self.has_angles else 0):
            total += self.angles[slice]
        return total

    cdef Py_ssize_t place(self, Py_ssize_t factor, int slice) noexcept nogil:
        """Where a factor's field is stored; −1 beyond an open end."""
        slice += self.offsets[factor]
        if not 0 <= slice < self.n_slices:
            if not self.periodic:
                return -1
            slice += self.n_slices if slice < 0 else -self.n_slices
        return <Py_ssize_t> slice * self.n_vertices + self.vertices[factor]

    cdef double product(self, const double *values, int instance, int slice, Py_ssize_t omitted) noexcept nogil:
        cdef double result = self.coefficients[instance]
        cdef Py_ssize_t factor, place
        for factor in range(self.starts[instance], self.starts[instance + 1]):
            place = Bosons.place(self, factor, slice)
            if place < 0:
                return 0
            if factor != omitted:
                result *= values[place]
        return result

    cdef int ask_hook(self, int slice, int vertex, double stored, double *log_ratio) except -1 with gil:
        change = self.hook(self.array, slice, vertex, stored)
        if change is not None:
            log_ratio[0] += <double> change
        if change is None or isnan(log_ratio[0]):
            shown = "None" if change is None else "NaN"
            raise ModelError(f"s0 returned {shown} for fields[{slice}, {vertex}] = {stored}. It must return −ΔS₀.")
        return 0

    cdef int change(self, int slice, int count, const int *vertices, const double *stored,
                    double *log_ratio) except -1 nogil:
        """−ΔS₀ if these distinct vertices of one slice took the stored values. The fields stay as they are."""
        cdef int n_affected = 0, i, instance
        cdef Py_ssize_t entry
        cdef double total = 0
        for i in range(count):
            self.saved[i] = self.stored[<Py_ssize_t> slice * self.n_vertices + vertices[i]]
            for entry in range(self.touching_starts[vertices[i]], self.touching_starts[vertices[i] + 1]):
                instance = self.touching[entry]
                if not self.seen[instance]:
                    self.seen[instance], self.affected[n_affected] = True, instance
                    n_affected += 1
        for i in range(n_affected):
            self.seen[self.affected[i]] = False
            total += Bosons.product(self, self.values, self.affected[i], slice, -1)
        log_ratio[0] = 0
        for i in range(count):
            if self.has_hook:
                self.ask_hook(slice, vertices[i], stored[i], log_ratio)
            Bosons.set(self, slice, vertices[i], stored[i])
        for i in range(n_affected):
            total -= Bosons.product(self, self.values, self.affected[i], slice, -1)
        for i in range(count):
            Bosons.set(self, slice, vertices[i], self.saved[i])
        log_ratio[0] += total
        return 0
