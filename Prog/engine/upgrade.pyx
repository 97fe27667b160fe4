"""Sequential Metropolis updates of the vertices of one stage, with delayed updates of G.

For B → (1 + Δ) B with Δ on the sites P, the determinant gains det A, where A = 1 + (1 − G_PP) Δ, and

    G → G + G[:, P] · X · (G − 1)[P, :],   X = Δ A⁻¹.

The two thin factors are appended to `columns` (transposed) and `rows`, and reach G in one matrix product.
"""

import numpy as np

from libc.math cimport exp
from libc.string cimport memcpy

from Libraries.linalg cimport Scaled, from_row, row, scalar
from Prog.engine.propagator cimport Vertex


cdef inline scalar *entries(Matrix matrix, Py_ssize_t index, scalar _) noexcept nogil:
    return <scalar *> row(matrix, index)


cdef inline scalar current(Upgrade self, int flavor, int x, int y, scalar total) noexcept nogil:
    """total + G_xy, with the pending updates."""
    cdef Matrix columns = self.columns[flavor], rows = self.rows[flavor]
    cdef int i
    for i in range(self.pending):
        total += entries(columns, i, total)[x] * entries(rows, i, total)[y]
    return total + entries(self.walker.green[flavor], x, total)[y]


cdef inline scalar ratio(Upgrade self, int flavor, int vertex, double field, int size, scalar zero) noexcept nogil:
    """det A for a new stored value. X is left in the lower half of the flavor's system."""
    cdef const Vertex *v = self.walker.propagator.vertices + vertex
    cdef const scalar *old_inverse = <scalar *> self.walker.propagator.flavors[flavor].inverse + v.block
    cdef scalar *forward = <scalar *> self.blocks
    cdef scalar *hole = forward + size * size
    cdef Matrix system = self.systems[flavor], delta = from_row(system, size)
    cdef scalar total, a, b, c, d, determinant, inverse
    cdef Scaled large
    cdef int i, j, k
    self.walker.propagator.blocks(flavor, vertex, field, <double *> forward, <double *> hole)
    for i in range(size):
        for j in range(size):
            total = -(i == j)
            hole[i * size + j] = -current(self, flavor, v.sites[i], v.sites[j], total)
            for k in range(size):
                total += forward[i * size + k] * old_inverse[k * size + j]
            entries(delta, i, zero)[j] = total
    for i in range(size):
        for j in range(size):
            total = i == j
            for k in range(size):
                total += hole[i * size + k] * entries(delta, k, zero)[j]
            entries(system, i, zero)[j] = total
    if size == 1:
        determinant = entries(system, 0, zero)[0]
        entries(delta, 0, zero)[0] /= determinant
    elif size == 2:
        a, b = entries(system, 0, zero)[0], entries(system, 0, zero)[1]
        c, d = entries(system, 1, zero)[0], entries(system, 1, zero)[1]
        determinant = a * d - b * c
        inverse = 1 / determinant
        for i in range(2):
            total = entries(delta, i, zero)[0]
            entries(delta, i, zero)[0] = (total * d - entries(delta, i, zero)[1] * c) * inverse
            entries(delta, i, zero)[1] = (entries(delta, i, zero)[1] * a - total * b) * inverse
    else:
        large = self.algebra.eliminate(system, 2 * size, size, False, self.order)
        if scalar is double:
            determinant = large.phase.real * exp(large.log)
        else:
            determinant = large.phase * exp(large.log)
    return determinant


cdef inline void append(Upgrade self, int flavor, const int *sites, int size, scalar zero) noexcept nogil:
    """Add the factors of the update whose X `ratio` has left."""
    cdef Matrix green = self.walker.green[flavor], columns = self.columns[flavor], rows = self.rows[flavor]
    cdef Matrix coefficients, x = from_row(self.systems[flavor], size)
    cdef int n = self.walker.propagator.n_sites, pending = self.pending, a, i, site
    cdef scalar *column
    for a in range(size):
        site = sites[a]
        column = entries(columns, pending + a, zero)
        for i in range(n):
            column[i] = entries(green, i, zero)[site]
        memcpy(row(self.fresh_rows, a), row(green, site), n * sizeof(scalar))
        if pending:
            coefficients = Matrix(<double *> (entries(columns, 0, zero) + site), columns.stride)
            self.algebra.multiply(1, n, pending, 1, coefficients, True, rows, True, from_row(self.fresh_rows, a))
            coefficients = Matrix(<double *> (entries(rows, 0, zero) + site), rows.stride)
            self.algebra.multiply(1, n, pending, 1, coefficients, True, columns, True, from_row(columns, pending + a))
        entries(self.fresh_rows, a, zero)[site] -= 1
    self.algebra.multiply(size, n, size, 1, x, False, self.fresh_rows, False, from_row(rows, pending))


cdef inline int visit(Upgrade self, int vertex, int size, scalar zero) except -1 nogil:
    cdef const Vertex *v = self.walker.propagator.vertices + vertex
    cdef int n_flavors = self.walker.propagator.n_flavors, flavor
    cdef double old = self.walker.fields()[vertex], new = self.propose(v.type, old), log_ratio = 0
    cdef double complex total
    if self.walker.bosons.has_action:
        self.walker.bosons.change(self.walker.slice, 1, &vertex, &new, &log_ratio)
    if self.propose_s0 and v.type == 1:
        if not self.walker.uniform() * (1 + exp(-log_ratio)) < 1:
            self.walker.declined += 1
            return 0
        log_ratio = 0
    total = self.walker.bosons.factor(vertex, old, new)
    for flavor in range(n_flavors):
        total *= self.walker.raised(flavor, ratio(self, flavor, vertex, new, size, zero))
    if scalar is double:
        total = total.real
    if self.walker.accepts(total, log_ratio):
        for flavor in range(n_flavors):
            append(self, flavor, v.sites, size, zero)
        self.walker.bosons.set(self.walker.slice, vertex, new)
        self.walker.propagator.set_vertex(vertex, new)
        self.pending += size
        if self.pending >= self.depth:
            self.flush()
    return 0


cdef inline int visit_any(Upgrade self, int vertex, int size, scalar zero) except -1 nogil:
    # Constant sizes let the compiler unroll the small loops.
    if size == 1:
        return visit(self, vertex, 1, zero)
    if size == 2:
        return visit(self, vertex, 2, zero)
    return visit(self, vertex, size, zero)


cdef class Upgrade:
    """`depth` is the rank that gathers before G is updated."""

    def __init__(self, Walker walker, schedule, int depth):
        cdef Algebra algebra = walker.algebra
        cdef int n = walker.propagator.n_sites, n_flavors = walker.propagator.n_flavors
        cdef int largest = walker.propagator.largest
        self.walker, self.algebra, self.depth = walker, algebra, max(depth, 1)
        self.propose_s0, self.amplitude = schedule.propose_s0, schedule.amplitude
        sequential = np.zeros(walker.propagator.n_vertices, bool)
        sequential[slice(None) if schedule.sequential is None else list(schedule.sequential)] = True
        active = np.zeros(walker.propagator.n_stages, bool)
        for vertex in np.flatnonzero(sequential):
            active[walker.propagator.vertices[<int> vertex].stage] = True
        self.sequential, self.active = <char *> algebra.hold(sequential, bool), <char *> algebra.hold(active, bool)
        self.columns = algebra.matrices(n_flavors, self.depth + largest, n)
        self.rows = algebra.matrices(n_flavors, self.depth + largest, n)
        self.systems = algebra.matrices(n_flavors, 2 * largest, largest)
        self.fresh_rows = algebra.matrix(largest, n)
        self.blocks = <double *> algebra.reserve(2 * sizeof(double complex) * largest * largest)
        self.order = <int *> algebra.reserve(2 * largest * sizeof(int))

    cdef void flush(self) noexcept nogil:
        cdef int n = self.walker.propagator.n_sites, flavor
        for flavor in range(self.walker.propagator.n_flavors if self.pending else 0):
            self.algebra.multiply(n, n, self.pending, 1, self.columns[flavor], True, self.rows[flavor], True,
                                  self.walker.green[flavor])
        self.pending = 0

    cdef double propose(self, int type, double old) noexcept nogil:
        cdef int index
        if type == 1:
            return -old
        if type == 3:
            return old + self.amplitude * (self.walker.uniform() - 0.5)
        # One of the other three labels, which are numbered -2, -1, 1, 2 → 0, 1, 2, 3.
        index = (<int> old + 2 - (old > 0) + 1 + <int> (3 * self.walker.uniform())) & 3
        return index - 2 + (index > 1)

    cdef int update(self, int stage, bint descending) except -1 nogil:
        """Visit the sequential vertices of a stage. The walker must stand right after it."""
        cdef int count = self.walker.propagator.flavors[0].stages[stage].count
        cdef int size = self.walker.propagator.flavors[0].stages[stage].size, step, vertex
        # These select the arithmetic of the fused functions.
        cdef double real_zero = 0
        cdef double complex complex_zero = 0
        self.pending = 0
        for step in range(count):
            vertex = self.walker.propagator.members[stage][count - 1 - step if descending else step]
            if not self.sequential[vertex]:
                continue
            if self.algebra.parts == 1:
                visit_any(self, vertex, size, real_zero)
            else:
                visit_any(self, vertex, size, complex_zero)
        self.flush()
        return 0
