"""Moves that change several fields of one slice at once."""

import numpy as np

from Libraries.exceptions import ModelError
from Prog.action import FlipMove, ModeMove, SliceProposal
from Prog.engine.validation import distinct_indices
from Prog.fields import invalid_fields

from libc.math cimport INFINITY, M_PI, cos, exp, log, sqrt
from libc.string cimport memcpy

from Libraries.linalg cimport times, turn


def slice_moves(Walker walker, schedule, types):
    """The compiled form of a checked schedule's moves."""
    move = schedule.slice_move
    if not schedule.n_slice_moves:
        return SliceMoves(walker, 0)
    if isinstance(move, FlipMove):
        return Flips(walker, schedule.n_slice_moves, move)
    if isinstance(move, ModeMove):
        return Modes(walker, schedule.n_slice_moves, move)
    return Hooked(walker, schedule.n_slice_moves, move, types)


cdef object by_stage(Walker walker, vertices):
    """The permutation that sorts vertices by their stage."""
    return np.argsort([walker.propagator.vertices[<int> vertex].stage for vertex in vertices], kind="stable")


cdef class SliceMoves:
    """What all moves share: the Metropolis step for a proposal, which leaves no trace if it is rejected."""

    def __init__(self, Walker walker, int n_moves):
        cdef int n = walker.propagator.n_sites
        self.walker, self.n_moves = walker, n_moves
        if n_moves:
            self.change = StageChange(walker)
            self.backup = walker.algebra.matrices(walker.propagator.n_flavors, n, n)
            self.vertices = <int *> walker.algebra.reserve(walker.propagator.n_vertices * sizeof(int))
            self.proposed = <double *> walker.algebra.reserve(walker.propagator.n_vertices * sizeof(double))

    cdef void set_vertices(self, vertices) except *:
        self.count = len(vertices)
        for index in range(self.count):
            self.vertices[index] = vertices[index]

    cdef int stage(self, int index) noexcept nogil:
        return self.walker.propagator.vertices[self.vertices[index]].stage

    cdef Scaled with_factors(self, Scaled ratio) noexcept nogil:
        """A ratio of determinants times that of γ exp(linear φ)."""
        cdef const double *fields = self.walker.fields()
        cdef double complex exponent = 0, factor
        cdef double size
        cdef int i, vertex
        for i in range(self.count):
            vertex = self.vertices[i]
            if self.walker.bosons.types[vertex] == 3:
                exponent += self.walker.bosons.linear[vertex] * (self.proposed[i] - fields[vertex])
            else:
                factor = self.walker.bosons.factor(vertex, fields[vertex], self.proposed[i])
                size = abs(factor)
                ratio = times(ratio, Scaled(log(size), factor * (1 / size)))
        ratio = times(ratio, Scaled(exponent.real, turn(exponent.imag)))
        if self.walker.algebra.parts == 1:
            ratio.phase = ratio.phase.real
        return ratio

    cdef void store(self) noexcept nogil:
        cdef int i
        for i in range(self.count):
            self.walker.bosons.set(self.walker.slice, self.vertices[i], self.proposed[i])

    cdef void attempt(self, double log_scale) noexcept nogil:
        """Stages do not commute: all but the last are changed on trial, and undone from a copy of G."""
        cdef int n = self.walker.propagator.n_sites, first = 0, i, flavor
        cdef bint on_trial = self.stage(0) != self.stage(self.count - 1)
        cdef Scaled ratio = Scaled(0, 1)
        self.walker.move_to(self.stage(0) + 1)
        for flavor in range(self.walker.propagator.n_flavors if on_trial else 0):
            self.walker.algebra.copy(n, n, self.walker.green[flavor], self.backup[flavor])
        for i in range(1, self.count + 1):
            if i < self.count and self.stage(i) == self.stage(first):
                continue
            self.walker.move_to(self.stage(first) + 1)
            ratio = times(ratio, self.change.ratio(i - first, self.vertices + first, self.proposed + first,
                                                   i < self.count))
            if i < self.count:
                first = i
        ratio = self.with_factors(ratio)
        if self.walker.accepts(ratio.phase, ratio.log + log_scale, False):
            self.change.ratio(self.count - first, self.vertices + first, self.proposed + first, True)
            self.store()
        elif on_trial:
            for i in range(first):
                self.walker.propagator.set_vertex(self.vertices[i], self.walker.fields()[self.vertices[i]])
            for flavor in range(self.walker.propagator.n_flavors):
                self.walker.algebra.copy(n, n, self.backup[flavor], self.walker.green[flavor])
            self.walker.position = self.stage(0) + 1

    cdef int move(self) except -1 nogil:
        """Propose and attempt one move."""
        return 0

    cdef int run(self) except -1 nogil:
        cdef int _
        for _ in range(self.n_moves):
            self.move()
        return 0


cdef class Flips(SliceMoves):
    cdef int n_groups
    cdef const int *starts
    cdef const int *members

    def __init__(self, Walker walker, int n_moves, move):
        super().__init__(walker, n_moves)
        groups = [np.asarray(group)[by_stage(walker, group)] for group in move.groups]
        self.n_groups = len(groups)
        self.starts = <int *> walker.algebra.hold(np.cumsum([0, *map(len, groups)]), np.intc)
        self.members = <int *> walker.algebra.hold(np.concatenate(groups), np.intc)

    cdef int move(self) except -1 nogil:
        cdef int group = <int> (self.walker.uniform() * self.n_groups), i
        cdef double log_ratio
        self.count = self.starts[group + 1] - self.starts[group]
        memcpy(self.vertices, self.members + self.starts[group], self.count * sizeof(int))
        for i in range(self.count):
            self.proposed[i] = -self.walker.fields()[self.vertices[i]]
        self.walker.bosons.change(self.walker.slice, self.count, self.vertices, self.proposed, &log_ratio)
        if self.walker.uniform() * (1 + exp(-log_ratio)) < 1:
            self.attempt(0)
        return 0


cdef class Modes(SliceMoves):
    cdef int n_modes
    cdef const double *modes
    cdef const double *widths
    cdef double probability
    cdef bint heat_bath

    def __init__(self, Walker walker, int n_moves, move):
        super().__init__(walker, n_moves)
        order = by_stage(walker, move.vertices)
        vertices, modes, widths = np.asarray(move.vertices)[order], np.asarray(move.modes)[order], move.widths
        self.set_vertices(vertices)
        self.n_modes, self.probability = len(widths), move.probability
        self.modes = <double *> walker.algebra.hold(modes.T, float)
        self.widths = <double *> walker.algebra.hold(widths, float)
        # If S₀ is the Gaussian that the move draws from, ΔS₀ cancels the proposal ratio and neither is needed.
        # S₀ is a polynomial, so its gradient at one random point decides.
        values = np.random.default_rng(0).normal(size=walker.bosons.array.shape)
        slopes = walker.bosons.action(values, True)[1][:, vertices] @ modes
        gaussian = values[:, vertices] @ modes / np.square(widths)
        self.heat_bath = not walker.bosons.has_hook and np.abs(slopes - gaussian).max() < 1e-10 * np.abs(gaussian).max()

    cdef int draw(self, double *log_scale) except -1 nogil:
        """Fill in the proposal, and what it gains in exp(−S₀) and the proposal ratio."""
        cdef const double *mode
        cdef double old, new, log_ratio = 0
        cdef int i, number
        for i in range(self.count):
            self.proposed[i] = self.walker.fields()[self.vertices[i]]
        for number in range(self.n_modes):
            if self.walker.uniform() >= self.probability:
                continue
            mode, old = self.modes + <Py_ssize_t> number * self.count, 0
            for i in range(self.count):
                old += mode[i] * self.proposed[i]
            new = self.widths[number] * sqrt(-2 * log(1 - self.walker.uniform()))
            new *= cos(2 * M_PI * self.walker.uniform())
            for i in range(self.count):
                self.proposed[i] += (new - old) * mode[i]
            log_ratio += (new * new - old * old) / (2 * self.widths[number] * self.widths[number])
        log_scale[0] = 0
        if not self.heat_bath:
            self.walker.bosons.change(self.walker.slice, self.count, self.vertices, self.proposed, log_scale)
            log_scale[0] += log_ratio
        return 0

    cdef int move(self) except -1 nogil:
        cdef double log_scale
        self.draw(&log_scale)
        self.attempt(log_scale)
        return 0

    cdef int run(self) except -1 nogil:
        """Within one stage every move is weighed against the same G, which is updated once at the end."""
        cdef Scaled held = Scaled(0, 1), trial, ratio
        cdef long long accepted = self.walker.accepted
        cdef double log_scale
        cdef int _, i
        if self.stage(0) != self.stage(self.count - 1):
            return SliceMoves.run(self)
        self.walker.move_to(self.stage(0) + 1)
        for _ in range(self.n_moves):
            self.draw(&log_scale)
            trial = self.change.ratio(self.count, self.vertices, self.proposed, False)
            ratio = self.with_factors(times(trial, Scaled(-held.log, held.phase.conjugate())))
            if self.walker.accepts(ratio.phase, ratio.log + log_scale, False):
                held = trial
                self.store()
        if self.walker.accepted > accepted:
            for i in range(self.count):
                self.proposed[i] = self.walker.fields()[self.vertices[i]]
            self.change.ratio(self.count, self.vertices, self.proposed, True)
        return 0


cdef class Hooked(SliceMoves):
    cdef object hook, types

    def __init__(self, Walker walker, int n_moves, hook, types):
        super().__init__(walker, n_moves)
        self.hook, self.types = hook, types

    cdef int ask(self, double *log_ratio) except -1 with gil:
        proposal = self.hook(self.walker.bosons.array, self.walker.slice, self.walker.rng)
        log_ratio[0] = -INFINITY
        if proposal is None:
            return 0
        if not isinstance(proposal, SliceProposal):
            raise ModelError(f"global_move_tau must return a SliceProposal or None, not {proposal!r}.")
        if not np.size(proposal.vertices):
            return 0
        vertices = distinct_indices(proposal.vertices, len(self.types), "The vertices from global_move_tau")
        values = np.asarray(proposal.values, float)
        if values.shape != vertices.shape or invalid_fields(values, self.types[vertices]).any():
            raise ModelError(f"global_move_tau proposes {values.tolist()} for the vertices {vertices.tolist()} of the "
                             f"types {self.types[vertices].tolist()}. Give each vertex one value of its type.")
        if np.isnan(proposal.log_proposal_ratio):
            raise ModelError("global_move_tau gives NaN as its log_proposal_ratio.")
        order = by_stage(self.walker, vertices)
        self.set_vertices(vertices[order])
        for index in range(self.count):
            self.proposed[index] = values[order[index]]
        log_ratio[0] = proposal.log_proposal_ratio
        return 0

    cdef int move(self) except -1 nogil:
        cdef double log_proposal, log_action
        self.ask(&log_proposal)
        if log_proposal > -INFINITY:
            self.walker.bosons.change(self.walker.slice, self.count, self.vertices, self.proposed, &log_action)
            self.attempt(log_proposal + log_action)
        return 0
