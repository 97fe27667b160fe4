"""The parts of a measurement that involve one time only: scalars, and the factors that depend on a single cell."""

import numpy as np

from Libraries.arrays import sorted_distinct

from libc.string cimport memset

from Libraries.linalg cimport row, scalar


cdef inline void add_rows(const Piece *piece, const scalar *values, int degree) noexcept nogil:
    cdef const scalar *weights = <scalar *> piece.weights
    cdef scalar *target = <scalar *> piece.target
    cdef scalar term, total = 0
    cdef Py_ssize_t r
    cdef int k
    for r in range(piece.rows):
        term = weights[r]
        for k in range(degree):
            term *= values[piece.factors[r * degree + k]]
        if piece.spread:
            target[r] += term
        else:
            total += term
    if not piece.spread:
        target[0] = total


cdef inline void add_piece(const Piece *piece, const scalar *values) noexcept nogil:
    # Constant degrees let the compiler unroll the product.
    if piece.degree == 1:
        add_rows(piece, values, 1)
    elif piece.degree == 2:
        add_rows(piece, values, 2)
    else:
        add_rows(piece, values, piece.degree)


cdef class Polynomials:
    """The `sums` and `vectors` of a ProductPlan. `matrices` are views of what its codes refer to."""

    def __init__(self, Algebra algebra, plan, matrices, int n_cells):
        self.algebra, self.n_cells = algebra, n_cells
        self.sums = <double *> algebra.reserve(len(plan.sums) * algebra.parts * sizeof(double))
        self.vectors = algebra.matrix(len(plan.vectors), n_cells)
        codes = np.concatenate([np.zeros(0, np.int64), *[local.codes.ravel() for local in plan.locals]])
        codes = sorted_distinct(codes)
        self._locate(codes, matrices)

        pieces = [(local, 1, False, index) for index, local in enumerate(plan.sums)]
        varying = []
        for index, combination in enumerate(plan.vectors):
            if any([plan.locals[local].codes.size for local, _ in combination]):
                varying.append(index)
                pieces += [(local, coefficient, True, index) for local, coefficient in combination]
            else:
                constant = sum([coefficient * plan.locals[local].weights for local, coefficient in combination])
                algebra.view(self.vectors, len(plan.vectors), n_cells)[index] = constant
        self.varying, self.n_varying = <int *> algebra.hold(varying, np.intc), len(varying)
        cdef Piece *piece = <Piece *> algebra.reserve(len(pieces) * sizeof(Piece))
        self.pieces, self.n_pieces = piece, len(pieces)
        for number, coefficient, spread, index in pieces:
            local = plan.locals[number]
            piece.rows, piece.degree = local.codes.shape
            piece.spread = spread
            piece.weights = <double *> algebra.hold(coefficient * local.weights, algebra.dtype)
            piece.factors = <int *> algebra.hold(np.searchsorted(codes, local.codes), np.intc)
            piece.target = row(self.vectors, index) if spread else self.sums + <int> index * algebra.parts
            piece += 1

    def _locate(self, codes, matrices):
        n = len(matrices[0])
        matrix, x, y = np.unravel_index(codes // 4, (len(matrices), n, n))
        layout = [("source", np.uintp), ("constant", np.single), ("real", np.single), ("imaginary", np.single)]
        entries = np.zeros(len(codes), np.dtype(layout, align=True))
        assert entries.itemsize == sizeof(Entry)
        starts = np.array([view.ctypes.data for view in matrices])
        entries["source"] = starts[matrix] + x * matrices[0].strides[0] + y * matrices[0].strides[1]
        entries["constant"] = (codes & 2 > 0) & (x == y)
        entries["real"] = 1 - (codes & 2)
        entries["imaginary"] = entries["real"] * (1 - 2 * (codes & 1))
        self.entries, self.n_entries = <Entry *> self.algebra.hold(entries, entries.dtype), len(codes)
        self.values = <double *> self.algebra.reserve(len(codes) * self.algebra.parts * sizeof(double))

    cdef void evaluate(self) noexcept nogil:
        cdef int parts = self.algebra.parts
        cdef const Entry *entry = self.entries
        cdef double *values = self.values
        cdef Py_ssize_t i
        for i in range(self.n_varying):
            memset(row(self.vectors, self.varying[i]), 0, self.n_cells * parts * sizeof(double))
        if parts == 1:
            for i in range(self.n_entries):
                values[i] = entry[i].constant + entry[i].real_sign * entry[i].source[0]
            for i in range(self.n_pieces):
                add_piece(self.pieces + i, values)
        else:
            for i in range(self.n_entries):
                values[2 * i] = entry[i].constant + entry[i].real_sign * entry[i].source[0]
                values[2 * i + 1] = entry[i].imaginary_sign * entry[i].source[1]
            for i in range(self.n_pieces):
                add_piece(self.pieces + i, <double complex *> values)
