"""Long products of propagators, kept stable as well-conditioned bases, and the Green functions that follow.

The weight is det(Lᵀ R) and G = 1 − R (Lᵀ R)⁻¹ Lᵀ on the first N rows. In the projector R = B(τ,0) P and
Lᵀ = P† B(β,τ). At finite temperature R = [B(τ,0); 1] and Lᵀ = [B(β,τ), 1], which gives det(1 + B(β,0)); their
lower halves stay at time 0 and yield the time-displaced functions. G depends only on the spans of R and L, so each is
divided now and then by its most independent rows. The scales leave in that determinant, as a logarithm.
"""

import numpy as np

from libc.string cimport memcpy, memset

from Libraries.linalg cimport from_row, padded, row, times


cdef class Bases:
    """The work space for bases of n_rows × n_columns, whose first n_sites rows are propagated."""

    def __init__(self, Algebra algebra, int n_sites, int n_rows, int n_columns, bint displaced):
        if not (0 <= n_columns <= n_sites and n_rows in (n_sites, 2 * n_sites)):
            raise ValueError(f"no basis of {n_sites} sites has the shape {n_rows} × {n_columns}")
        cdef int system_rows = n_columns + padded(n_sites) * (2 if displaced and n_rows > n_sites else 1)
        self.algebra = algebra
        self.n_sites, self.n_rows, self.n_columns = n_sites, n_rows, n_columns
        self.system = algebra.matrix(system_rows, n_columns)
        self.solution = algebra.matrix(n_sites, n_sites)
        self.gathered = algebra.matrix(n_sites, n_sites)
        self.scratch = algebra.matrix(n_sites, n_sites)
        self.places = <int *> algebra.reserve(n_rows * sizeof(int))
        self.swapped = <int *> algebra.reserve(system_rows * sizeof(int))

    cdef Basis *allocate(self, int count) except NULL:
        cdef Basis *bases = <Basis *> self.algebra.reserve(count * sizeof(Basis))
        for index in range(count):
            bases[index].dense = self.algebra.matrix(self.n_rows - self.n_columns, self.n_columns)
            bases[index].order = <int *> self.algebra.reserve(self.n_rows * sizeof(int))
        return bases

    cdef void start(self, Basis *basis, columns) except *:
        """Set the basis to a trial state, or for None to [1; 1]."""
        cdef int n = self.n_sites, i
        if columns is None:
            self.algebra.add_identity(n, 1, basis.dense)
            for i in range(2 * n):
                basis.order[i] = i
            basis.scale = Scaled(0, 1)
        else:
            self.algebra.view(self.system, n, self.n_columns)[:] = np.reshape(columns, (n, self.n_columns))
            self.normalize(self.system, Scaled(0, 1), basis)

    cdef void expand(self, const Basis *basis, int first, int count, Matrix target) noexcept nogil:
        """Write out `count` rows from `first`."""
        cdef size_t size = padded(self.n_columns * self.algebra.parts) * sizeof(double)
        cdef int place, index
        for place in range(self.n_rows):
            index = basis.order[place] - first
            if not 0 <= index < count:
                continue
            if place < self.n_columns:
                memset(row(target, index), 0, size)
                row(target, index)[place * self.algebra.parts] = 1
            else:
                memcpy(row(target, index), row(basis.dense, place - self.n_columns), size)

    cdef void normalize(self, Matrix columns, Scaled scale, Basis *basis) noexcept nogil:
        """Make a basis of `columns`, which are destroyed. `scale` was divided out of them before."""
        cdef int n = self.n_columns
        basis.scale = times(scale, self.algebra.eliminate(columns, self.n_rows, n, True, basis.order))
        self.algebra.copy(self.n_rows - n, n, from_row(columns, n), basis.dense)

    cdef void overlap(self, const Basis *right, const Basis *left) noexcept nogil:
        """Rᵀ L into the top of the system. Only rows that are dense in both need a product."""
        cdef int n = self.n_columns, parts = self.algebra.parts, both = 0, place, other, i
        cdef size_t size = padded(n * parts) * sizeof(double)
        cdef const double *source
        for place in range(self.n_rows):
            self.places[left.order[place]] = place
        for place in range(n):
            other = self.places[right.order[place]]
            if other < n:
                memset(row(self.system, place), 0, size)
                row(self.system, place)[other * parts] = 1
            else:
                memcpy(row(self.system, place), row(left.dense, other - n), size)
        for place in range(n, self.n_rows):
            other = self.places[right.order[place]]
            source = row(right.dense, place - n)
            if other >= n:
                memcpy(row(self.gathered, both), source, size)
                memcpy(row(self.scratch, both), row(left.dense, other - n), size)
                both += 1
            elif parts == 1:
                for i in range(n):
                    row(self.system, i)[other] += source[i]
            else:
                for i in range(n):
                    (<double complex *> row(self.system, i))[other] += (<double complex *> source)[i]
        self.algebra.multiply(n, n, both, 1, self.gathered, True, self.scratch, True, self.system)

    cdef Scaled solve(self, const Basis *right, const Basis *left, bint displaced) noexcept nogil:
        """Prepare L (Rᵀ L)⁻¹ for `block`, with the rows at time 0 if `displaced`. Returns the weight det(Lᵀ R)."""
        cdef int n = self.n_columns, sites = self.n_sites, rows = n + sites
        self.overlap(right, left)
        self.expand(left, 0, sites, from_row(self.system, n))
        if displaced:
            self.expand(left, sites, sites, from_row(self.system, n + padded(sites)))
            rows += padded(sites)
        cdef Scaled determinant = self.algebra.eliminate(self.system, rows, n, False, self.swapped)
        return times(times(right.scale, left.scale), determinant)

    cdef void block(self, const Basis *right, bint right_at_origin, bint left_at_origin, double scale,
                    Matrix target) noexcept nogil:
        """One N × N block of scale · R (Lᵀ R)⁻¹ Lᵀ, after `solve`.

        With neither side at the origin it is 1 − G(τ,τ); with the left one G(τ,0); with the right one −G(0,τ).
        """
        cdef int n = self.n_columns, sites = self.n_sites, parts = self.algebra.parts, dense = 0, place, index
        self.algebra.transpose(sites, n, scale, from_row(self.system, n + left_at_origin * padded(sites)),
                               self.solution)
        for place in range(self.n_rows):
            index = right.order[place] - right_at_origin * sites
            if not 0 <= index < sites:
                continue
            if place < n:
                memcpy(row(target, index), row(self.solution, place), sites * parts * sizeof(double))
            else:
                memcpy(row(self.gathered, dense), row(right.dense, place - n), n * parts * sizeof(double))
                self.places[dense] = index
                dense += 1
        self.algebra.multiply(dense, sites, n, 1, self.gathered, False, self.solution, False, self.scratch)
        for place in range(dense):
            memcpy(row(target, self.places[place]), row(self.scratch, place), sites * parts * sizeof(double))
