"""Accumulates the measurements of a ProductPlan over a bin."""

import numpy as np

from libc.math cimport fabs

from Libraries.linalg cimport row


cdef class Meter:
    """The sweep fills `matrices` and calls `measure`, for equal times (n_times = 0) or for each of n_times times.

    `observer(label, matrices, weight)` gets views of the matrices as [kind][flavor].
    """

    def __init__(self, Algebra algebra, plan, layout, int n_flavors, int n_times, observer):
        cdef int n = len(layout.internal), n_cells = len(layout.cells)
        self.algebra, self.plan, self.observed = algebra, plan, observer is not None
        self.n_sites, self.n_flavors, self.n_times = n, n_flavors, n_times
        self.cycle, self.cosets = layout.cycle, layout.cosets
        self.matrices = algebra.matrices((KINDS if n_times else LATER) * n_flavors, n, n)
        views = [algebra.view(self.matrices[i], n, n) for i in range((KINDS if n_times else LATER) * n_flavors)]
        self.observer = observer, [views[i:i + n_flavors] for i in range(0, len(views), n_flavors)]
        self.polynomials = Polynomials(algebra, plan, views, n_cells)
        self.n_sums, self.n_products = len(plan.sums), len(plan.products)
        self._link_products(n_cells)
        # A vector may overshoot the last cell.
        self.unfolded = algebra.matrix((1 if n_times else self.n_products) * self.cosets, 2 * n_cells + 8)
        self.distances = <int *> algebra.hold(layout.distances(), np.intc)
        self.scalar_sums = np.zeros(self.n_sums, complex)
        self.pair_sums = np.zeros((self.n_products, max(n_times, 1), n_cells), algebra.dtype)
        self.scalars = <double complex *> algebra.hold(self.scalar_sums, complex)
        self.pairs = <double *> algebra.hold(self.pair_sums, algebra.dtype)

    def _link_products(self, int n_cells):
        cdef Algebra algebra = self.algebra
        cdef Link *links = <Link *> algebra.reserve(len(self.plan.links) * sizeof(Link))
        cdef Matrix source
        cdef int index, k
        self.gathers = <Gather *> algebra.reserve(len(self.plan.links) * sizeof(Gather))
        gathered = {}
        for index, link in enumerate(self.plan.links):
            source = self.matrices[<int> link.matrix]
            if np.all(np.diff(link.columns) == 1):
                source.data += <int> link.columns[0] * algebra.parts
            else:
                k = gathered.setdefault((link.matrix, link.columns.tobytes()), self.n_gathers)
                if k == self.n_gathers:
                    self.gathers[k].source, self.gathers[k].target = source, algebra.matrix(self.n_sites, n_cells)
                    self.gathers[k].columns = <int *> algebra.hold(link.columns, np.intc)
                    self.n_gathers += 1
                source = self.gathers[k].target
            links[index] = Link(source.data, <int *> algebra.hold(link.rows, np.intc), source.stride, link.conjugate)
        self.products = <Product *> algebra.reserve(self.n_products * sizeof(Product))
        for index, product in enumerate(self.plan.products):
            self.products[index].later = row(self.polynomials.vectors, product.later)
            self.products[index].origin = row(self.polynomials.vectors, product.origin)
            self.products[index].n_links = len(product.links)
            self.products[index].links = <Link *> algebra.reserve(len(product.links) * sizeof(Link))
            for k in range(len(product.links)):
                self.products[index].links[k] = links[<int> product.links[k]]

    def collect(self):
        """The count, mean sign, scalars and pairs [pair, time, distance] since the last call; None without any."""
        count = self.count
        if not count:
            return None
        for product in range(0 if self.n_times else self.n_products):
            self.fold(product, 0)
        _, n_times, n_cells = self.pair_sums.shape
        sums = self.scalar_sums.tolist()
        scalars = np.array([sum([c * sums[k] for k, c in terms]) for terms in self.plan.scalars], complex)
        pairs = np.zeros((len(self.plan.pairs), n_times, n_cells), complex)
        for pair, terms in zip(pairs, self.plan.pairs):
            for k, c in terms:
                pair += c * self.pair_sums[k]
        means = count, self.sign / count, scalars / (count * n_times), pairs / (count * n_cells)
        self.scalar_sums[:] = self.pair_sums[:] = self.sign = self.count = 0
        return means

    cdef Matrix matrix(self, int kind, int flavor) noexcept nogil:
        return self.matrices[kind * self.n_flavors + flavor]

    cdef void fold(self, int product, int time) noexcept nogil:
        """Move a product's sums from the kernel's layout to their distances."""
        cdef int parts = self.algebra.parts, length = (2 * self.cycle - 1) * self.cosets, coset, j
        cdef Py_ssize_t offset = <Py_ssize_t> product * max(self.n_times, 1) + time
        cdef double *target = self.pairs + offset * self.cycle * self.cosets * parts
        cdef double *source
        cdef const int *distances
        for coset in range(self.cosets):
            source = row(self.unfolded, coset if self.n_times else product * self.cosets + coset)
            distances = self.distances + coset * length
            if parts == 1:
                for j in range(length):
                    target[distances[j]] += source[j]
            else:
                for j in range(length):
                    (<double complex *> target)[distances[j]] += (<double complex *> source)[j]
            for j in range(length * parts):
                source[j] = 0

    cdef int observe(self, int label, double complex weight) except -1 with gil:
        observer, views = self.observer
        observer(label, views, weight)
        return 0

    cdef int measure(self, int label, double complex phase, double step_weight) except -1 nogil:
        """`label` is the slice of an equal-time measurement, and otherwise the displacement."""
        cdef int parts = self.algebra.parts, n_cells = self.cycle * self.cosets, k, i, j
        cdef double complex weight = phase * (step_weight / fabs(phase.real))
        cdef const double *sums = self.polynomials.sums
        cdef const Gather *gather
        cdef const Product *product
        if not self.n_times or label == 0:
            self.count += 1
            self.sign += weight.real
        self.polynomials.evaluate()
        for k in range(self.n_sums):
            self.scalars[k] += weight * (sums[k] if parts == 1 else (<double complex *> sums)[k])
        for k in range(self.n_gathers):
            gather = self.gathers + k
            for i in range(self.n_sites):
                if parts == 1:
                    for j in range(n_cells):
                        row(gather.target, i)[j] = row(gather.source, i)[gather.columns[j]]
                else:
                    for j in range(n_cells):
                        (<double complex *> row(gather.target, i))[j] = (
                            (<double complex *> row(gather.source, i))[gather.columns[j]])
        for k in range(self.n_products):
            product = self.products + k
            self.algebra.flops += (product.n_links + 2.0) * parts * parts * n_cells * n_cells
            self.algebra.kernels.add_pair_products(product.links, product.n_links, <double *> &weight, product.later,
                                                   product.origin, self.cycle, self.cosets,
                                                   row(self.unfolded, 0 if self.n_times else k * self.cosets),
                                                   self.unfolded.stride)
            if self.n_times:
                self.fold(k, label)
        if self.observed:
            self.observe(label, weight)
        return 0
