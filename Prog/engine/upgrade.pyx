"""Sequential Metropolis updates of the vertices of one stage, with delayed updates of G.

For B → (1 + Δ) B with Δ on the sites P, the determinant gains det A, where A = 1 + (1 − G_PP) Δ, and

    G → G + G[:, P] · X · (G − 1)[P, :],   X = Δ A⁻¹.

The two thin factors are appended to `columns` (transposed) and `rows`, and reach G in one matrix product.

Many models without a sign problem are their own particle-hole image: G_xy = δ_xy − s_x s_y G_yx* for signs s. Then
only the upper triangle is updated, at half the cost, and mirrored when the stage is done.
"""

import numpy as np

from libc.math cimport exp
from libc.string cimport memcpy

from Libraries.linalg cimport LINE, Scaled, from_row, row, scalar
from Prog.engine.propagator cimport Vertex

# The rows of the triangle that are updated together.
cdef enum:
    BAND = 12


cdef inline scalar *entries(Matrix matrix, Py_ssize_t index, scalar _) noexcept nogil:
    return <scalar *> row(matrix, index)


cdef inline scalar mirrored(scalar entry, double sign) noexcept nogil:
    if scalar is double:
        return -sign * entry
    else:
        return -sign * entry.conjugate()


cdef inline scalar on_diagonal(scalar entry) noexcept nogil:
    """The symmetry makes the real part ½. Rounding errors that break it would grow from update to update."""
    return 0.5 + 0.5 * (entry + mirrored(entry, 1))


cdef inline scalar current(Upgrade self, int flavor, int x, int y, scalar total) noexcept nogil:
    """total + G_xy, with the pending updates."""
    cdef Matrix columns = self.columns[flavor], rows = self.rows[flavor]
    cdef int i
    for i in range(self.pending):
        total += entries(columns, i, total)[x] * entries(rows, i, total)[y]
    return total + entries(self.walker.green[flavor], x, total)[y]


cdef inline scalar hole_entry(Upgrade self, int flavor, int x, int y, scalar zero) noexcept nogil:
    """(1 − G)_xy."""
    cdef const double *signs = self.signs + flavor * self.walker.propagator.n_sites
    if not self.triangular or x < y:
        return (x == y) - current(self, flavor, x, y, zero)
    if x == y:
        return 1 - on_diagonal(current(self, flavor, x, x, zero))
    return -mirrored(current(self, flavor, y, x, zero), signs[x] * signs[y])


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
            hole[i * size + j] = hole_entry(self, flavor, v.sites[i], v.sites[j], zero)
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


cdef inline void add_pending(Upgrade self, Matrix factors, int site, Matrix lines, Matrix target) noexcept nogil:
    """target += Σ_i factors[i, site] · lines[i]."""
    factors.data += site * self.algebra.parts
    if self.pending:
        self.algebra.multiply(1, self.walker.propagator.n_sites, self.pending, 1, factors, True, lines, True, target)


cdef inline void append(Upgrade self, int flavor, const int *sites, int size, scalar zero) noexcept nogil:
    """Add the factors of the update whose X `ratio` has left."""
    cdef Matrix green = self.walker.green[flavor], columns = self.columns[flavor], rows = self.rows[flavor]
    cdef int n = self.walker.propagator.n_sites, a, i, site
    cdef const double *signs = self.signs + flavor * n
    cdef scalar *column
    cdef scalar *line
    for a in range(size):
        site, column, line = sites[a], entries(columns, self.pending + a, zero), entries(self.fresh_rows, a, zero)
        memcpy(line, row(green, site), n * sizeof(scalar))
        for i in range(site if self.triangular else 0):
            line[i] = mirrored(entries(green, i, zero)[site], signs[i] * signs[site])
        add_pending(self, columns, site, rows, from_row(self.fresh_rows, a))
        if self.triangular:
            for i in range(n):
                column[i] = mirrored(line[i], signs[i] * signs[site])
            column[site] = line[site] = on_diagonal(line[site])
        else:
            for i in range(n):
                column[i] = entries(green, i, zero)[site]
            add_pending(self, rows, site, columns, from_row(columns, self.pending + a))
        line[site] -= 1
    self.algebra.multiply(size, n, size, 1, from_row(self.systems[flavor], size), False, self.fresh_rows, False,
                          from_row(rows, self.pending))


cdef inline void reflect(Matrix green, int n, const double *signs, bint gather, scalar zero) noexcept nogil:
    """Fill the lower triangle from the upper one; or `gather` the mean of both into the upper one.

    Dropping a triangle instead of taking the mean would spread the rounding errors that wrapping has amplified over
    all directions, to be amplified anew.
    """
    cdef int strip, x, y
    cdef scalar *upper
    cdef scalar *lower
    for x in range(n):
        entries(green, x, zero)[x] = on_diagonal(entries(green, x, zero)[x])
    for strip in range(0, n, 8):
        for x in range(strip + 1, n):
            lower = entries(green, x, zero)
            for y in range(strip, min(strip + 8, x)):
                upper = entries(green, y, zero) + x
                if gather:
                    upper[0] = 0.5 * (upper[0] + mirrored(lower[y], signs[x] * signs[y]))
                else:
                    lower[y] = mirrored(upper[0], signs[x] * signs[y])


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
    if self.walker.accepts(total, log_ratio, v.type == 1 and not self.propose_s0):
        for flavor in range(n_flavors):
            append(self, flavor, v.sites, size, zero)
        self.walker.bosons.set(self.walker.slice, vertex, new)
        self.walker.propagator.set_vertex(vertex, new)
        self.pending += size
        if self.pending >= self.depth:
            self.flush()
    return 0


cdef int visit_stage(Upgrade self, int stage, int count, int size, bint descending, scalar zero) except -1 nogil:
    cdef int n = self.walker.propagator.n_sites, step, vertex, flavor
    cdef int n_mirrored = self.walker.propagator.n_flavors if self.triangular else 0
    for flavor in range(n_mirrored):
        reflect(self.walker.green[flavor], n, self.signs + flavor * n, True, zero)
    for step in range(count):
        vertex = self.walker.propagator.members[stage][count - 1 - step if descending else step]
        if not self.sequential[vertex]:
            continue
        # Constant sizes let the compiler unroll the small loops.
        if size == 1:
            visit(self, vertex, 1, zero)
        elif size == 2:
            visit(self, vertex, 2, zero)
        else:
            visit(self, vertex, size, zero)
    self.flush()
    for flavor in range(n_mirrored):
        reflect(self.walker.green[flavor], n, self.signs + flavor * n, False, zero)
    return 0


cdef class Upgrade:
    """`depth` is the rank that gathers before G is updated. `signs` is s as [flavor, site], or None."""

    def __init__(self, Walker walker, schedule, int depth, signs):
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
        if signs is not None:
            self.signs = <double *> algebra.hold(np.reshape(signs, (n_flavors, n)), float)
        self.columns = algebra.matrices(n_flavors, self.depth + largest, n)
        self.rows = algebra.matrices(n_flavors, self.depth + largest, n)
        self.systems = algebra.matrices(n_flavors, 2 * largest, largest)
        self.fresh_rows = algebra.matrix(largest, n)
        self.blocks = <double *> algebra.reserve(2 * sizeof(double complex) * largest * largest)
        self.order = <int *> algebra.reserve(2 * largest * sizeof(int))

    cdef void flush(self) noexcept nogil:
        cdef int n = self.walker.propagator.n_sites, parts = self.algebra.parts, band = BAND if self.triangular else n
        cdef int flavor, top, left
        cdef Matrix columns, rows, green
        for flavor in range(self.walker.propagator.n_flavors if self.pending else 0):
            top = 0
            while top < n:
                left = top * parts // LINE * LINE
                columns, rows, green = self.columns[flavor], self.rows[flavor], from_row(self.walker.green[flavor], top)
                columns.data += top * parts
                rows.data += left
                green.data += left
                self.algebra.multiply(min(band, n - top), n - left // parts, self.pending, 1, columns, True, rows, True,
                                      green)
                top += band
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
        cdef int size = self.walker.propagator.flavors[0].stages[stage].size
        # The last argument selects the arithmetic.
        cdef double real_zero = 0
        cdef double complex complex_zero = 0
        # Reflecting costs about as much as a few updates.
        self.pending, self.triangular = 0, self.signs != NULL and count * size >= 4 * BAND
        if self.algebra.parts == 1:
            return visit_stage(self, stage, count, size, descending, real_zero)
        return visit_stage(self, stage, count, size, descending, complex_zero)
