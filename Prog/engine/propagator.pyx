"""B of one slice as a list of stages, the hopping first, and its action on matrices."""

import numpy as np

from Prog.fields import DISCRETE, ETA

from libc.math cimport exp

from Libraries.linalg cimport INVERSE, PLAIN, WIDE, padded, row, turn

cdef enum:
    CONTINUOUS = 3


cdef inline void fill_stage(Stage *stage, const int *sites, int count, int size, bint is_complex, void *forward,
                            void *inverse) noexcept:
    stage.sites, stage.count, stage.size, stage.is_complex = sites, count, size, is_complex
    stage.forward, stage.inverse = <double *> forward, <double *> inverse


cdef class Propagator:
    """Built from the layers of layers.py. `share` may move a hopping table into shared memory."""

    def __init__(self, Algebra algebra, int n_sites, int n_flavors, hopping, layers, types, bint symm, share):
        self.algebra = algebra
        self.n_sites, self.n_flavors, self.n_vertices = n_sites, n_flavors, len(types)
        self.n_hopping, self.n_stages = len(hopping), len(hopping) + len(layers)
        self.largest = max([layer.sites.shape[1] for layer in layers], default=1)
        self.work = <double *> algebra.reserve(3 * WIDE * padded(n_sites) * sizeof(double))
        self.scales = <double complex *> algebra.reserve(2 * self.largest * sizeof(double complex))
        self.flavors = <FlavorTables *> algebra.reserve(n_flavors * sizeof(FlavorTables))
        self.vertices = <Vertex *> algebra.reserve(self.n_vertices * sizeof(Vertex))
        self.members = <const int **> algebra.reserve(self.n_stages * sizeof(int *))
        costs = [2 * algebra.parts * layer.matrices[0].size * (1 if layer.is_real else 2) for layer in hopping + layers]
        self.cost = <double *> algebra.hold(np.cumsum([0, *costs]), float)
        for flavor in range(n_flavors):
            self.flavors[flavor].stages = <Stage *> algebra.reserve(self.n_stages * sizeof(Stage))
            if symm:
                self.flavors[flavor].half_hopping = <Stage *> algebra.reserve(self.n_hopping * sizeof(Stage))
        for stage, layer in enumerate(hopping):
            for half in range(1 + symm):
                self._add_hopping(stage, layer, half, share)
        if layers:
            self._add_vertices(layers, types)

    def _add_hopping(self, int stage, layer, bint half, share):
        cdef const int *sites = <int *> self.algebra.hold(layer.sites, np.intc)
        cdef FlavorTables *tables
        forward, inverse = [share(layer.exponential(sign / (1 + half))) for sign in (1.0, -1.0)]
        for flavor in range(self.n_flavors):
            tables = self.flavors + <int> flavor
            fill_stage((tables.half_hopping if half else tables.stages) + stage, sites, len(layer.sites),
                       layer.sites.shape[1], not layer.is_real, self.algebra.hold(forward[flavor], forward.dtype),
                       self.algebra.hold(inverse[flavor], forward.dtype))

    def _add_vertices(self, layers, types):
        cdef Algebra algebra = self.algebra
        cdef Py_ssize_t block = 0, eigenvalues = 0, total = sum([layer.matrices[0].size for layer in layers])
        cdef int stage, flavor, size, member
        cdef const int *sites
        cdef FlavorTables *tables
        discrete, generators, exponents, vectors = [], [], [], []
        for layer in layers:
            is_square = types[layer.members] == DISCRETE
            by_label = [layer.exponential(np.where(is_square, eta, np.sign(eta))) for eta in ETA]
            discrete.append(np.stack(by_label, axis=2))
            generators.append(layer.generators)
            exponents.append(layer.spectrum[0])
            vectors.append(layer.spectrum[1])
        for flavor in range(self.n_flavors):
            tables = self.flavors + flavor
            tables.forward = <double *> algebra.reserve(total * algebra.parts * sizeof(double))
            tables.inverse = <double *> algebra.reserve(total * algebra.parts * sizeof(double))
            tables.discrete = <double *> algebra.hold(_joined(discrete, flavor), algebra.dtype)
            tables.generators = <double complex *> algebra.hold(_joined(generators, flavor), complex)
            tables.exponents = <double complex *> algebra.hold(_joined(exponents, flavor), complex)
            tables.vectors = <double complex *> algebra.hold(_joined(vectors, flavor), complex)
        for stage, layer in enumerate(layers, self.n_hopping):
            sites, size = <int *> algebra.hold(layer.sites, np.intc), layer.sites.shape[1]
            self.members[stage] = <int *> algebra.hold(layer.members, np.intc)
            for flavor in range(self.n_flavors):
                tables = self.flavors + flavor
                fill_stage(tables.stages + stage, sites, len(layer.members), size, algebra.parts == 2,
                           tables.forward + block * algebra.parts, tables.inverse + block * algebra.parts)
            for member in layer.members:
                self.vertices[member] = Vertex(size, stage, types[member], sites, block, eigenvalues)
                sites += size
                block += size * size
                eigenvalues += size

    cdef void blocks(self, int flavor, int vertex, double field, double *forward, double *inverse) noexcept nogil:
        """exp(±g φ O) for a stored value."""
        cdef const Vertex *v = self.vertices + vertex
        cdef const FlavorTables *tables = self.flavors + flavor
        cdef int parts = self.algebra.parts, size = v.size, length = size * size * parts, a, b, e
        cdef const double *table = tables.discrete + 5 * v.block * parts + 2 * length
        cdef const double complex *vectors = tables.vectors + v.block
        cdef double complex exponent, projector, plus, minus
        cdef double modulus
        if v.type != CONTINUOUS:
            e = <int> field * length
            if length == 1:
                forward[0], inverse[0] = table[e], table[-e]
                return
            for a in range(length):
                forward[a], inverse[a] = table[e + a], table[a - e]
            return
        for e in range(size):
            exponent = field * tables.exponents[v.eigenvalues + e]
            modulus = exp(exponent.real) if exponent.real else 1
            plus = turn(exponent.imag)
            self.scales[2 * e], self.scales[2 * e + 1] = plus * modulus, plus.conjugate() * (1 / modulus)
        for a in range(size):
            for b in range(size):
                plus = minus = 0
                for e in range(size):
                    projector = vectors[a * size + e] * vectors[b * size + e].conjugate()
                    plus += projector * self.scales[2 * e]
                    minus += projector * self.scales[2 * e + 1]
                if parts == 1:
                    forward[a * size + b], inverse[a * size + b] = plus.real, minus.real
                else:
                    (<double complex *> forward)[a * size + b] = plus
                    (<double complex *> inverse)[a * size + b] = minus

    cdef void set_vertex(self, int vertex, double field) noexcept nogil:
        cdef Py_ssize_t offset = self.vertices[vertex].block * self.algebra.parts
        cdef int flavor
        for flavor in range(self.n_flavors):
            Propagator.blocks(self, flavor, vertex, field, self.flavors[flavor].forward + offset,
                              self.flavors[flavor].inverse + offset)

    cdef void load(self, const double *fields) noexcept nogil:
        """Become the B of the slice with these stored values."""
        cdef int vertex
        for vertex in range(self.n_vertices):
            Propagator.set_vertex(self, vertex, fields[vertex])

    cdef void multiply(self, int flavor, int mode, int n_columns, Matrix matrix) noexcept nogil:
        """Multiply the first N rows from the left by B, its inverse or a transpose."""
        self.algebra.flops += self.cost[self.n_stages] * n_columns
        self.algebra.kernels.apply_left(self.flavors[flavor].stages, self.n_stages, mode, self.n_sites, n_columns,
                                        matrix.data, matrix.data, matrix.stride, self.work)

    cdef void wrap(self, int flavor, int start, int stop, Matrix green) noexcept nogil:
        """Carry G from before stage `start` to before stage `stop`, in either direction."""
        cdef int first = min(start, stop), last = max(start, stop), n = self.n_sites
        cdef int mode = PLAIN if start < stop else INVERSE
        cdef const Stage *stages = self.flavors[flavor].stages + first
        self.algebra.flops += 2 * n * (self.cost[last] - self.cost[first])
        self.algebra.kernels.apply_left(stages, last - first, mode, n, n, green.data, green.data, green.stride,
                                        self.work)
        self.algebra.kernels.apply_right(stages, last - first, mode ^ INVERSE, n, n, green.data, green.stride,
                                         self.work)

    cdef void half_left(self, int flavor, int mode, Matrix source, Matrix target) noexcept nogil:
        """target = S source, with S half a hopping step if the Trotter step is symmetric and 1 otherwise."""
        cdef const Stage *stages = self.flavors[flavor].half_hopping
        if stages != NULL:
            self.algebra.flops += self.n_sites * self.cost[self.n_hopping]
            self.algebra.kernels.apply_left(stages, self.n_hopping, mode, self.n_sites, self.n_sites, source.data,
                                            target.data, target.stride, self.work)
        elif source.data != target.data:
            self.algebra.copy(self.n_sites, self.n_sites, source, target)

    cdef void half_right(self, int flavor, int mode, Matrix matrix) noexcept nogil:
        cdef const Stage *stages = self.flavors[flavor].half_hopping
        if stages != NULL:
            self.algebra.flops += self.n_sites * self.cost[self.n_hopping]
            self.algebra.kernels.apply_right(stages, self.n_hopping, mode, self.n_sites, self.n_sites, matrix.data,
                                             matrix.stride, self.work)

    cdef double complex trace(self, int flavor, int vertex, Matrix green) noexcept nogil:
        """Tr[g O (1 − G)], the derivative of log det with respect to the vertex's field."""
        cdef const Vertex *v = self.vertices + vertex
        cdef const double complex *generator = self.flavors[flavor].generators + v.block
        cdef const double *line
        cdef double complex total = 0, entry
        cdef int a, b
        for b in range(v.size):
            line = row(green, v.sites[b])
            for a in range(v.size):
                entry = line[v.sites[a]] if self.algebra.parts == 1 else (<double complex *> line)[v.sites[a]]
                total += generator[a * v.size + b] * ((a == b) - entry)
        return total


def _joined(arrays, flavor):
    return np.concatenate([array[flavor].ravel() for array in arrays])
