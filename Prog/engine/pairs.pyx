"""The parts of a measurement that depend on two cells, summed by their distance."""

import numpy as np

from Libraries.linalg cimport LINE, padded, row
from Prog.engine.polynomials cimport Polynomials


cdef class Pairs:
    """The `products` of a ProductPlan, for equal times (n_times = 0) or for each of n_times times.

    The kernel sums over one direction of the lattice. The other one is folded in at once for displaced times, and
    once a bin for equal times, where memory allows.
    """

    def __init__(self, Polynomials polynomials, plan, layout, matrices, int n_times):
        cdef Algebra algebra = polynomials.algebra
        cdef int n_cells = len(layout.cells), index, k
        cdef Link *link
        self.algebra, self.n_cells, self.n_times = algebra, n_cells, n_times
        self.cells = Cells(layout.cycle, layout.cosets, padded(n_cells) + LINE)
        cdef size_t row_bytes = self.cells.plane * algebra.parts * sizeof(double)
        self.n_links, self.n_products = len(plan.links), len(plan.products)
        self.links = <Link *> algebra.reserve(self.n_links * sizeof(Link))
        for index, planned in enumerate(plan.links):
            link, view = self.links + index, matrices[planned.matrix]
            link.matrix = Matrix(<double *> <size_t> view.ctypes.data, view.strides[0] // sizeof(double))
            link.rows = <int *> algebra.hold(planned.rows, np.intc)
            link.columns = <int *> algebra.hold(planned.columns, np.intc)
            link.side_by_side, link.sign = np.all(np.diff(planned.columns) == 1), -1 if planned.conjugate else 1
            link.rotated = <double *> algebra.reserve(layout.cycle * row_bytes)
        origins = {vector: k for k, vector in enumerate({product.origin for product in plan.products})}
        self.n_origins = len(origins)
        self.origins = <const double **> algebra.reserve(len(origins) * sizeof(double *))
        self.doubled = <double *> algebra.reserve(2 * len(origins) * row_bytes)
        self.products = <PairProduct *> algebra.reserve(self.n_products * sizeof(PairProduct))
        for index, product in enumerate(plan.products):
            k = origins[product.origin]
            self.origins[k] = row(polynomials.vectors, product.origin)
            self.products[index].origin = self.doubled + 2 * k * self.cells.plane * algebra.parts
            self.products[index].later = row(polynomials.vectors, product.later)
            self.products[index].n_links = len(product.links)
            self.products[index].links = <const double **> algebra.reserve(len(product.links) * sizeof(double *))
            for k in range(len(product.links)):
                self.products[index].links[k] = self.links[<int> product.links[k]].rotated
        self.gathered = <double *> algebra.reserve(row_bytes)
        self.unfolded = <double *> algebra.reserve((1 if n_times else self.n_products * layout.cosets) * row_bytes)
        self.distances = <int *> algebra.hold(layout.distances(), np.intc)
        self.sums = np.zeros((self.n_products, max(n_times, 1), n_cells), algebra.dtype)
        self.sums_data = <double *> algebra.hold(self.sums, algebra.dtype)

    def take(self):
        """The sums since the last call, as [product, time, distance]."""
        cdef double *source = self.unfolded
        for coset in range(0 if self.n_times else self.cells.cosets):
            for product in range(self.n_products):
                self.fold(product, coset, 0, source)
                source += self.cells.plane * self.algebra.parts
        sums = self.sums.copy()
        self.sums[:] = 0
        return sums

    cdef void rotate(self, const Link *link, int coset) noexcept nogil:
        cdef int parts = self.algebra.parts, n = self.n_cells, shift, i1, j
        cdef const double *source
        cdef double *target
        for i1 in range(self.cells.cycle):
            shift, target = i1 * self.cells.cosets, link.rotated + i1 * self.cells.plane * parts
            source = row(link.matrix, link.rows[shift + coset])
            if link.side_by_side:
                source += link.columns[0] * parts
            else:
                for j in range(n):
                    self.gathered[j * parts] = source[link.columns[j] * parts]
                    self.gathered[j * parts + parts - 1] = source[link.columns[j] * parts + parts - 1]
                source = self.gathered
            self.algebra.kernels.split(n - shift, source + shift * parts, link.sign, target, self.cells.plane)
            self.algebra.kernels.split(shift, source, link.sign, target + n - shift, self.cells.plane)

    cdef void fold(self, int product, int coset, int time, double *source) noexcept nogil:
        """Move the kernel's sums to their distances."""
        cdef int parts = self.algebra.parts, part, q
        cdef Py_ssize_t offset = (<Py_ssize_t> product * max(self.n_times, 1) + time) * self.n_cells * parts
        cdef const int *distances = self.distances + coset * self.n_cells
        cdef double *target
        for part in range(parts):
            target = self.sums_data + offset + part
            for q in range(self.n_cells):
                target[distances[q] * parts] += source[q]
            for q in range(self.cells.plane):
                source[q] = 0
            source += self.cells.plane

    cdef void add(self, int time, double complex weight) noexcept nogil:
        """After the polynomials have been evaluated."""
        cdef int parts = self.algebra.parts, n = self.n_cells, coset, k
        cdef Py_ssize_t plane = self.cells.plane
        cdef double *target
        for k in range(self.n_origins):
            target = self.doubled + 2 * k * plane * parts
            self.algebra.kernels.split(n, self.origins[k], 1, target, 2 * plane)
            self.algebra.kernels.split(n, self.origins[k], 1, target + n, 2 * plane)
        target = self.unfolded
        for coset in range(self.cells.cosets):
            for k in range(self.n_links):
                Pairs.rotate(self, self.links + k, coset)
            for k in range(self.n_products):
                self.algebra.kernels.add_pair_product(self.products + k, &self.cells, coset, <double *> &weight, target)
                if self.n_times:
                    Pairs.fold(self, k, coset, time, target)
                else:
                    target += plane * parts
        for k in range(self.n_products):
            self.algebra.flops += (self.products[k].n_links + 2.0) * parts * parts * n * n
