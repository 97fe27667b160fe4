"""Accumulates the measurements of a ProductPlan over a bin."""

import numpy as np

from libc.math cimport fabs


cdef class Meter:
    """The sweep fills `matrices` and calls `measure`, for equal times (n_times = 0) or for each of n_times times.

    `observer(label, matrices, weight)` gets views of the matrices as [kind][flavor].
    """

    def __init__(self, Algebra algebra, plan, layout, int n_flavors, int n_times, observer):
        cdef int n = len(layout.internal), n_cells = len(layout.cells)
        self.algebra, self.plan, self.observed = algebra, plan, observer is not None
        self.n_sites, self.n_flavors, self.n_times = n, n_flavors, n_times
        self.matrices = algebra.matrices((KINDS if n_times else LATER) * n_flavors, n, n)
        views = [algebra.view(self.matrices[i], n, n) for i in range((KINDS if n_times else LATER) * n_flavors)]
        self.observer = observer, [views[i:i + n_flavors] for i in range(0, len(views), n_flavors)]
        self.polynomials = Polynomials(algebra, plan, views, n_cells)
        self.pairs = Pairs(self.polynomials, plan, layout, views, n_times)
        self.n_sums, self.scalar_sums = len(plan.sums), np.zeros(len(plan.sums), complex)
        self.scalars = <double complex *> algebra.hold(self.scalar_sums, complex)

    def collect(self):
        """The count, mean sign, scalars and pairs [pair, time, distance] since the last call; None without any."""
        count = self.count
        if not count:
            return None
        products = self.pairs.take()
        _, n_times, n_cells = products.shape
        sums = self.scalar_sums.tolist()
        scalars = np.array([sum([c * sums[k] for k, c in terms]) for terms in self.plan.scalars], complex)
        pairs = np.zeros((len(self.plan.pairs), n_times, n_cells), complex)
        for pair, terms in zip(pairs, self.plan.pairs):
            for k, c in terms:
                pair += c * products[k]
        means = count, self.sign / count, scalars / (count * n_times), pairs / (count * n_cells)
        self.scalar_sums[:] = self.sign = self.count = 0
        return means

    cdef Matrix matrix(self, int kind, int flavor) noexcept nogil:
        return self.matrices[kind * self.n_flavors + flavor]

    cdef int observe(self, int label, double complex weight) except -1 with gil:
        observer, views = self.observer
        observer(label, views, weight)
        return 0

    cdef int measure(self, int label, double complex phase, double step_weight) except -1 nogil:
        """`label` is the slice of an equal-time measurement, and otherwise the displacement."""
        cdef int parts = self.algebra.parts, k
        cdef double complex weight = phase * (step_weight / fabs(phase.real))
        cdef const double *sums = self.polynomials.sums
        if not self.n_times or label == 0:
            self.count += 1
            self.sign += weight.real
        self.polynomials.evaluate()
        for k in range(self.n_sums):
            self.scalars[k] += weight * (sums[k] if parts == 1 else (<double complex *> sums)[k])
        self.pairs.add(label if self.n_times else 0, weight)
        if self.observed:
            self.observe(label, weight)
        return 0
