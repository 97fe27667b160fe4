"""Many vertices of one stage changed at once, for the price of one determinant.

With Δ block diagonal on the sites P and A = 1 + Δ (1 − G_PP), the determinant gains det A and
G → G + G[:, P] A⁻¹ · Δ (G − 1)[P, :].
"""

from libc.string cimport memcpy

from Libraries.linalg cimport from_row, padded, row, scalar, times
from Prog.engine.propagator cimport Vertex


cdef inline void gather_row(int parts, const double *source, const int *sites, int count,
                            double *target) noexcept nogil:
    """The padding is cleared, lest what it holds grow from move to move."""
    cdef int i
    if parts == 1:
        for i in range(count):
            target[i] = source[sites[i]]
    else:
        for i in range(count):
            (<double complex *> target)[i] = (<double complex *> source)[sites[i]]
    for i in range(count * parts, padded(count * parts)):
        target[i] = 0


cdef inline void relative(const scalar *new, const scalar *old_inverse, int size, scalar *delta) noexcept nogil:
    """Δ = new · old⁻¹ − 1."""
    cdef int a, b, c
    for a in range(size):
        for b in range(size):
            delta[a * size + b] = -(a == b)
            for c in range(size):
                delta[a * size + b] += new[a * size + c] * old_inverse[c * size + b]


cdef class StageChange:
    """Δ is taken relative to the propagator's blocks, whatever the stored fields are."""

    def __init__(self, Walker walker):
        cdef Algebra algebra = walker.algebra
        cdef int n = walker.propagator.n_sites, largest = walker.propagator.largest
        self.walker, self.algebra = walker, algebra
        self.system, self.rows, self.hole = algebra.matrix(2 * n, n), algebra.matrix(n, n), algebra.matrix(largest, n)
        self.blocks = <double *> algebra.reserve(2 * sizeof(double complex) * largest * largest)
        self.delta = <double *> algebra.reserve(sizeof(double complex) * largest * largest)
        self.sites = <int *> algebra.reserve(n * sizeof(int))
        self.order = <int *> algebra.reserve(2 * n * sizeof(int))

    cdef Scaled solve(self, int flavor, int count, const int *vertices, const double *fields,
                      bint update) noexcept nogil:
        cdef int n = self.walker.propagator.n_sites, parts = self.algebra.parts
        cdef int size = self.walker.propagator.vertices[vertices[0]].size, total = count * size, i, a
        cdef Matrix green = self.walker.green[flavor], delta = Matrix(self.delta, size * parts)
        cdef const Vertex *v
        cdef Scaled determinant
        for i in range(count):
            memcpy(self.sites + i * size, self.walker.propagator.vertices[vertices[i]].sites, size * sizeof(int))
        for i in range(count):
            v = self.walker.propagator.vertices + vertices[i]
            self.walker.propagator.blocks(flavor, vertices[i], fields[i], self.blocks,
                                          self.blocks + size * size * parts)
            if parts == 1:
                relative(self.blocks, self.walker.propagator.flavors[flavor].inverse + v.block, size, self.delta)
            else:
                relative(<double complex *> self.blocks,
                         <double complex *> self.walker.propagator.flavors[flavor].inverse + v.block, size,
                         <double complex *> self.delta)
            for a in range(size):
                gather_row(parts, row(green, v.sites[a]), self.sites, total, row(self.hole, a))
                row(self.hole, a)[(i * size + a) * parts] -= 1
            self.algebra.multiply(size, total, size, -1, delta, False, self.hole, False,
                                  from_row(self.system, i * size))
            if update:
                for a in range(size):
                    memcpy(row(self.hole, a), row(green, v.sites[a]), padded(n * parts) * sizeof(double))
                    row(self.hole, a)[v.sites[a] * parts] -= 1
                self.algebra.multiply(size, n, size, 1, delta, False, self.hole, False, from_row(self.rows, i * size))
        self.algebra.add_identity(total, 1, self.system)
        for i in range(n if update else 0):
            gather_row(parts, row(green, i), self.sites, total, row(self.system, total + i))
        determinant = self.algebra.eliminate(self.system, total + n * update, total, False, self.order)
        if update:
            self.algebra.multiply(n, n, total, 1, from_row(self.system, total), False, self.rows, True, green)
        return determinant

    cdef Scaled ratio(self, int count, const int *vertices, const double *fields, bint update) noexcept nogil:
        """What the determinants of all flavors and colors gain; with `update`, G and the propagator follow.

        The walker must stand right after the stage.
        """
        cdef Scaled total = Scaled(0, 1), one
        cdef int flavor, i
        for flavor in range(self.walker.propagator.n_flavors):
            one = self.solve(flavor, count, vertices, fields, update)
            total = times(total, self.walker.raised_scaled(flavor, one))
        for i in range(count if update else 0):
            self.walker.propagator.set_vertex(vertices[i], fields[i])
        return total
