"""Exact averages of tiny models in dense NumPy, and the Monte Carlo runs that are compared with them."""

from functools import reduce
from itertools import product

import numpy as np
from scipy.linalg import expm

from Prog.engine.chain import Chain
from Prog.observables import Measurements
from Prog.settings import QMC
from Prog.updates import Sampler

THRESHOLD = 5
ROOT6 = np.sqrt(6)
ETA = {1: np.sqrt(2 * (3 - ROOT6)), 2: np.sqrt(2 * (3 + ROOT6))}
GAMMA = {1: 1 + ROOT6 / 3, 2: 1 - ROOT6 / 3}


def full_matrix(operator, n_sites):
    matrix = np.zeros((n_sites, n_sites), complex)
    matrix[np.ix_(operator.sites, operator.sites)] = operator.matrix
    return matrix


def fermion_weight(model, fields, measured=0):
    """The weight [batch] and G [batch, flavor, x, y] on the slice `measured`, for fields [batch, slice, vertex]."""
    n, weight, greens = model.lattice.n_sites, np.ones(len(fields), complex), []
    phi = np.array(fields, float)
    for v in np.flatnonzero(model.field_types == 2):
        small = np.abs(fields[:, :, v]) == 1
        phi[:, :, v] = np.sign(fields[:, :, v]) * np.where(small, ETA[1], ETA[2])
        weight *= np.where(small, GAMMA[1], GAMMA[2]).prod(axis=1)
    for flavor in range(model.n_fl):
        hopping = np.eye(n)
        for operators in model.op_t:
            hopping = hopping @ expm(operators[flavor].g * full_matrix(operators[flavor], n))
        halves = [np.tile(np.eye(n), (len(fields), 1, 1))] * 2
        for row in range(model.n_slices):
            b = hopping @ halves[row >= measured]
            for v, operators in enumerate(model.op_v):
                vertex = operators[flavor]
                levels, vectors = np.linalg.eigh(full_matrix(vertex, n))
                b = vectors @ (np.exp(vertex.g * phi[:, row, v, None] * levels)[:, :, None] * (vectors.conj().T @ b))
                weight *= np.exp(model.n_col * vertex.g * vertex.alpha * phi[:, row, v])
            halves[row >= measured] = b
        right, left = halves
        if model.projector:
            right, left = right @ model.trial_right[flavor], model.trial_left[flavor].conj().T @ left
            matrix = left @ right
            greens.append(np.eye(n) - right @ np.linalg.inv(matrix) @ left)
        else:
            matrix = np.eye(n) + right @ left
            greens.append(np.linalg.inv(matrix))
        weight *= np.linalg.det(matrix) ** model.n_col
    return weight, np.stack(greens, axis=1)


def all_configurations(model):
    values = [(-1, 1) if kind == 1 else (-2, -1, 1, 2) for kind in model.field_types] * model.n_slices
    return np.array(list(product(*values)), float).reshape(-1, model.n_slices, len(model.op_v))


def gauss_hermite(quadratic_action, shape, order):
    """Points [batch, *shape] and weights that integrate exp(−S) times a smooth function, for a quadratic S."""
    size = np.prod(shape)
    units = np.eye(size)
    pairs = quadratic_action((units[:, None] + units).reshape(-1, *shape)).reshape(size, size)
    hessian = pairs - (pairs.diagonal()[:, None] + pairs.diagonal()) / 4
    nodes, weights = np.polynomial.hermite_e.hermegauss(order)
    grid = np.indices((order,) * size).reshape(size, -1).T
    points = nodes[grid] @ np.linalg.inv(np.linalg.cholesky(hessian))
    return points.reshape(-1, *shape), weights[grid].prod(axis=1)


class Run:
    """A chain with its sampler and measurements, without any file."""

    def __init__(self, ham, seed=1, fields=None, **settings):
        qmc, self.model, self.rng = QMC(**settings), ham.freeze(), np.random.default_rng(seed)
        self.sampler = Sampler(qmc, ham, self.model)
        self.measurements = tables = Measurements(ham.observables(), self.model, bool(qmc.Ltau), ham.obser, ham.obser_t)
        self.chain = Chain(
            self.model,
            ham.initial_fields(self.rng) if fields is None else fields,
            self.rng,
            schedule=self.sampler.schedule,
            equal_time=tables.equal_time,
            displaced=tables.displaced,
            observer=tables.observer,
            observer_t=tables.observer_t,
        )
        tables.attach(self.chain)

    def sweeps(self, count, measure=True):
        for _ in range(count):
            self.sampler.sweep(self.chain, self.rng, measure)

    def bin(self, sweeps, skipped=0):
        for _ in range(sweeps):
            self.sweeps(skipped, measure=False)
            self.sweeps(1)
        return self.measurements.bin(self.chain)

    def bins(self, sweeps, count=30, skipped=0):
        """`count` bins of about `sweeps` measured sweeps in all, each after `skipped` others, following a warm-up."""
        self.sweeps(2 * (1 + skipped) * sweeps // count, measure=False)
        return [self.bin(sweeps // count, skipped) for _ in range(count)]


def jackknife(bins, name):
    values, signs = np.array([each[name].values.real.ravel() for each in bins]), [[each[name].sign] for each in bins]
    samples = (values.sum(axis=0) - values) / (np.sum(signs) - signs)
    return samples.mean(axis=0), samples.std(axis=0) * np.sqrt(len(bins) - 1)


def deviation(bins, name, exact, bias=0.0):
    """The largest distance of an entry from `exact`, beyond the bias and rounding, in error bars."""
    mean, error = jackknife(bins, name)
    return np.max((np.abs(mean - np.ravel(exact)) - bias - 1e-9) / np.maximum(error, 1e-300))


def assert_mean(bins, name, exact, largest_error, bias=0.0):
    """The mean of an observable is within five errors of `exact`, and its errors are small enough to mean something."""
    mean, error = jackknife(bins, name)
    report = f"{name}: {mean} ± {error}, exactly {exact}"
    assert deviation(bins, name, exact, bias) <= THRESHOLD, report
    assert np.all(error < largest_error), report


def assert_resolved(bins, wrong_averages):
    """The comparison of `assert_mean` fails for the averages of a slightly different model."""
    found = {name: deviation(bins, name, value) for name, value in wrong_averages.items()}
    assert max(found.values()) > THRESHOLD, found


def many_body(matrix):
    """Σ matrix[x, y] c†_x c_y in the Fock space of one color."""
    n = len(matrix)
    lowering, string = np.array([[0.0, 1], [0, 0]]), np.diag([1.0, -1])
    c = np.array([reduce(np.kron, [string] * x + [lowering] + [np.eye(2)] * (n - x - 1)) for x in range(n)])
    return np.einsum("xy,xba,ybc->ac", matrix, c, c, optimize=True)
