"""Metropolis sampling of a sum of δ functions with the weight exp(−α χ²), and tempering in α."""

import numpy as np

from libc.math cimport log
from libc.stdint cimport int32_t, uint32_t, uint64_t


cdef extern from "vectors.h" nogil:
    ctypedef double (*shift_function)(
        double *trial, const double *residual, double weight, const double *to, const double *start, Py_ssize_t width
    ) noexcept nogil
    ctypedef void (*row_function)(double *row, const double *cubic, double t, Py_ssize_t width) noexcept nogil
    void choose_loops(bint widest, shift_function *shift, row_function *row)


cdef extern from *:
    """
    #define LARGEST_STEP 0.005
    #define PER_UINT32 0x1p-32
    """
    const double LARGEST_STEP
    const double PER_UINT32


cdef enum:
    BRACKET_BITS = 8
    BRACKETS = 1 << BRACKET_BITS
    GUIDES_PER_BOX = 4


cdef struct Generator:
    uint64_t a, b, c, counter


cdef struct Term:
    double position
    double weight
    double *row  # The kernel at this position.
    Py_ssize_t box


cdef inline uint64_t draw(Generator *state) noexcept nogil:
    """The stream of numpy.random.SFC64, without the call through a pointer."""
    cdef uint64_t bits = state.a + state.b + state.counter
    state.counter += 1
    state.a = state.b ^ (state.b >> 11)
    state.b = state.c + (state.c << 3)
    state.c = ((state.c << 24) | (state.c >> 40)) + bits
    return bits


cdef inline double unit(uint32_t bits) noexcept nogil:
    """Uniform in (0, 1) and symmetric about ½."""
    return (bits + 0.5) * PER_UINT32


cdef inline Py_ssize_t below(uint32_t bits, Py_ssize_t count) noexcept nogil:
    return (<uint64_t>bits * <uint64_t>count) >> 32


cdef inline bint accepts(double cost, uint32_t bits, const double *brackets) noexcept nogil:
    """Whether cost < −ln u. The leading bits of u bracket the logarithm, which nearly always decides."""
    cdef uint32_t leading = bits >> (32 - BRACKET_BITS)
    if cost >= brackets[leading]:
        return False
    return cost < brackets[leading + 1] or cost < -log(unit(bits))


cdef object aligned(values):
    """A copy that starts on a cache line."""
    buffer = np.empty(values.size + 8)
    start = -buffer.ctypes.data % 64 // 8
    copy = buffer[start:start + values.size].reshape(values.shape)
    copy[...] = values
    return copy


cdef class Sampler:
    """One chain for each α, with χ² = |Σᵢ aᵢ row(xᵢ) − target|² and Σᵢ aᵢ = 1.

    A position x in [0, 1) lies in box n if cumulative[n] ≤ x < cumulative[n + 1], and maps linearly onto it.
    The boxes together span the intervals of `cubics[interval, power, component]`.
    """

    cdef readonly object positions, weights, generator
    cdef double[:, ::1] _positions, _weights, rows
    cdef uint64_t[::1] _generator
    cdef const double[:, :, ::1] cubics
    cdef const double[::1] target, cumulative, alphas, brackets
    cdef const int32_t[::1] guide
    cdef unsigned char[::1] term_memory
    cdef Py_ssize_t n_boxes, n_terms, width
    cdef double intervals_per_box
    cdef bint flat
    cdef shift_function shift
    cdef row_function evaluate

    def __init__(self, cubics, target, cumulative, alphas, positions, weights, generator, *, widest_vectors=True):
        cumulative, alphas = np.array(cumulative, dtype=float), np.array(alphas, dtype=float)
        positions, weights = np.array(positions, dtype=float, order="C"), np.array(weights, dtype=float, order="C")
        generator = np.array(generator, dtype=np.uint64)
        if target.ndim != 1 or not target.size or cubics.shape[1:] != (4, target.size) or not cubics.size:
            raise ValueError("cubics must have the shape (intervals, 4, len(target))")
        if cumulative.ndim != 1 or not 2 <= cumulative.size < 2**28:
            raise ValueError("cumulative must list the edges of the boxes")
        if cumulative[0] != 0 or cumulative[cumulative.size - 1] != 1 or not (np.diff(cumulative) >= 0).all():
            raise ValueError("cumulative must rise from 0 to 1")
        if positions.ndim != 2 or weights.shape != positions.shape or alphas.shape != positions.shape[:1]:
            raise ValueError("positions and weights must have the shape (len(alphas), terms)")
        if not alphas.size or not 2 <= positions.shape[1] < 2**31 or not ((positions >= 0) & (positions < 1)).all():
            raise ValueError("every chain needs two or more positions in [0, 1)")
        if generator.shape != (4,):
            raise ValueError("generator must be the four words of an SFC64")

        padding = -target.size % 4
        self.cubics = aligned(np.pad(cubics, [(0, 0), (0, 0), (0, padding)]))
        self.target = aligned(np.pad(target, (0, padding)))
        self.cumulative, self.alphas = cumulative, alphas
        self._positions = self.positions = positions
        self._weights = self.weights = weights
        self._generator = self.generator = generator
        self.n_boxes, self.n_terms, self.width = cumulative.size - 1, positions.shape[1], target.size + padding
        self.intervals_per_box = <double>self.cubics.shape[0] / self.n_boxes
        self.flat = np.allclose(cumulative, np.linspace(0, 1, cumulative.size), rtol=0, atol=1e-12)
        # A power of two, so that x·n_guides is exact and the guide never overshoots.
        n_guides = 1 << int(GUIDES_PER_BOX * self.n_boxes).bit_length()
        self.guide = (np.searchsorted(cumulative, np.arange(n_guides) / n_guides, side="right") - 1).astype(np.int32)
        self.brackets = np.append(np.inf, -np.log(np.arange(1, BRACKETS + 1) / <double>BRACKETS))
        # One row for each term, then the proposed row, the residual and the proposed residual.
        self.rows = aligned(np.zeros((self.n_terms + 3, self.width)))
        self.term_memory = np.empty(self.n_terms * sizeof(Term), dtype=np.uint8)
        choose_loops(widest_vectors, &self.shift, &self.evaluate)

    def run_bin(self, Py_ssize_t n_sweeps):
        """Sweep every chain, then propose exchanges between neighbours.

        Returns, for each α, the means of the weight in each box, of χ², and of the acceptance of the two moves.
        """
        if n_sweeps < 1:
            raise ValueError("a bin needs a sweep")
        cdef Py_ssize_t chain, n_chains = self.alphas.shape[0]
        cdef double[:, ::1] histogram = np.zeros((n_chains, self.n_boxes)), acceptance = np.zeros((n_chains, 2))
        cdef double[::1] mean_chi2 = np.zeros(n_chains), last_chi2 = np.zeros(n_chains)
        with nogil:
            for chain in range(n_chains):
                last_chi2[chain] = self.sweep(
                    chain, n_sweeps, &histogram[chain, 0], &mean_chi2[chain], &acceptance[chain, 0]
                )
            self.exchange(&last_chi2[0])
        return np.asarray(histogram) / n_sweeps, np.asarray(mean_chi2) / n_sweeps, np.asarray(acceptance)

    cdef double sweep(
        self, Py_ssize_t chain, Py_ssize_t n_sweeps, double *histogram, double *chi2_sum, double *acceptance
    ) noexcept nogil:
        """Alternate the two moves, measure after each sweep, and return the last χ²."""
        cdef Generator generator = (<Generator *>&self._generator[0])[0]
        cdef Term *terms = <Term *>&self.term_memory[0]
        cdef Term *one
        cdef Term *other
        cdef Term *mover
        cdef const double *cubic
        cdef const double *brackets = &self.brackets[0]
        cdef Py_ssize_t n_terms = self.n_terms, width = self.width, n_pairs = (n_terms + 1) // 2
        cdef double *spare = &self.rows[n_terms, 0]
        cdef double *residual = &self.rows[n_terms + 1, 0]
        cdef double *trial = &self.rows[n_terms + 2, 0]
        cdef double alpha = self.alphas[chain], chi2 = 0, trial_chi2, gain, position, t
        cdef Py_ssize_t i, j, box, moved = 0, shared = 0
        cdef uint64_t choice, chance

        # Rebuilding the residual for every bin keeps rounding from accumulating.
        for i in range(width):
            spare[i] = 0
            residual[i] = -self.target[i]
        for i in range(n_terms):
            one = &terms[i]
            one.position, one.weight, one.row = self._positions[chain, i], self._weights[chain, i], &self.rows[i, 0]
            cubic = locate(self, one.position, &one.box, &t)
            self.evaluate(one.row, cubic, t, width)
            chi2 = self.shift(residual, residual, one.weight, one.row, spare, width)

        for _ in range(n_sweeps):
            for _ in range(n_pairs):
                # Two distinct terms split their total weight anew.
                choice, chance = draw(&generator), draw(&generator)
                i, j = below(<uint32_t>choice, n_terms), below(choice >> 32, n_terms - 1)
                one, other = &terms[i], &terms[j + (j >= i)]
                gain = (one.weight + other.weight) * unit(chance >> 32) - one.weight
                trial_chi2 = self.shift(trial, residual, gain, one.row, other.row, width)

                # The step of the next proposal does not depend on this one. Prepared here, its table lookup overlaps
                # with the sum above and survives a mispredicted decision.
                choice = draw(&generator)
                mover = &terms[below(<uint32_t>choice, n_terms)]
                position = mover.position + LARGEST_STEP * (2 * unit(choice >> 32) - 1)
                if position < 0:
                    position += 1
                if position >= 1:
                    position -= 1
                cubic = locate(self, position, &box, &t)
                self.evaluate(spare, cubic, t, width)

                if accepts(alpha * (trial_chi2 - chi2), <uint32_t>chance, brackets):
                    one.weight += gain
                    other.weight -= gain
                    residual, trial, chi2 = trial, residual, trial_chi2
                    shared += 1

                # One term takes that step, which wraps around at the ends.
                chance = draw(&generator)
                trial_chi2 = self.shift(trial, residual, mover.weight, spare, mover.row, width)
                if accepts(alpha * (trial_chi2 - chi2), <uint32_t>chance, brackets):
                    mover.position, mover.box = position, box
                    mover.row, spare = spare, mover.row
                    residual, trial, chi2 = trial, residual, trial_chi2
                    moved += 1

            chi2_sum[0] += chi2
            for i in range(n_terms):
                histogram[terms[i].box] += terms[i].weight

        for i in range(n_terms):
            self._positions[chain, i], self._weights[chain, i] = terms[i].position, terms[i].weight
        (<Generator *>&self._generator[0])[0] = generator
        acceptance[0] = <double>shared / (n_sweeps * n_pairs)
        acceptance[1] = <double>moved / (n_sweeps * n_pairs)
        return chi2

    cdef void exchange(self, double *chi2) noexcept nogil:
        cdef Py_ssize_t m, i, n_chains = self.alphas.shape[0]
        cdef uint64_t bits
        cdef double cost
        if n_chains < 2:
            return
        for _ in range(2 * n_chains):
            bits = draw(<Generator *>&self._generator[0])
            m = below(bits >> 32, n_chains - 1)
            cost = (self.alphas[m + 1] - self.alphas[m]) * (chi2[m] - chi2[m + 1])
            if accepts(cost, <uint32_t>bits, &self.brackets[0]):
                chi2[m], chi2[m + 1] = chi2[m + 1], chi2[m]
                for i in range(self.n_terms):
                    self._positions[m, i], self._positions[m + 1, i] = self._positions[m + 1, i], self._positions[m, i]
                    self._weights[m, i], self._weights[m + 1, i] = self._weights[m + 1, i], self._weights[m, i]


cdef inline const double *locate(Sampler sampler, double position, Py_ssize_t *box, double *t) noexcept nogil:
    """Find the box of a position, and return the cubic that holds there with its argument t in [0, 1]."""
    cdef const double *edges = &sampler.cumulative[0]
    cdef double in_boxes, in_intervals
    cdef Py_ssize_t n, interval
    if sampler.flat:
        in_boxes = position * sampler.n_boxes
        n = min(<Py_ssize_t>in_boxes, sampler.n_boxes - 1)
    else:
        n = sampler.guide[<Py_ssize_t>(position * sampler.guide.shape[0])]
        n += position >= edges[n + 1]
        while position >= edges[n + 1]:
            n += 1
        in_boxes = n + (position - edges[n]) / (edges[n + 1] - edges[n])
    in_intervals = in_boxes * sampler.intervals_per_box
    interval = min(<Py_ssize_t>in_intervals, sampler.cubics.shape[0] - 1)
    box[0], t[0] = n, in_intervals - interval
    return &sampler.cubics[interval, 0, 0]
