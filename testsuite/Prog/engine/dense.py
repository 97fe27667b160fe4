"""The engine's definitions in plain dense NumPy, and random models of every structure to hold it against."""

from functools import reduce

import numpy as np
from scipy.linalg import expm

from Libraries.lattices import Lattice
from Prog.engine.model import Model
from Prog.engine.tables import Contraction, Monomial, PairProduct, Tables
from Prog.fields import GAMMA, field_values
from Prog.operator import Operator


def embedded(operator, n, field=1.0):
    matrix = np.eye(n, dtype=complex)
    matrix[np.ix_(operator.sites, operator.sites)] = expm(field * operator.g * operator.matrix)
    return matrix


class Dense:
    def __init__(self, model, fields):
        self.model, self.n = model, model.lattice.n_sites
        self.one, self.fields = np.eye(self.n), np.array(fields)
        self.values = field_values(fields, model.field_types)
        self.flavors = range(model.n_fl)
        self.slices = [
            [
                self.product(
                    embedded(v[f], self.n, phi) for v, phi in reversed(list(zip(model.op_v, row, strict=True)))
                )
                @ self.hopping(f, 1.0)
                for row in self.values
            ]
            for f in self.flavors
        ]

    def product(self, matrices):
        return reduce(np.matmul, matrices, self.one)

    def hopping(self, flavor, fraction):
        return self.product(embedded(t[flavor], self.n, fraction) for t in self.model.op_t)

    def b(self, flavor, later, earlier):
        return self.product(reversed(self.slices[flavor][earlier:later]))

    def cyclic(self, flavor):
        """The space-time matrix, whose determinant is det(1 + B) without the rounding of a long product."""
        count = self.model.n_slices
        matrix = np.eye(count * self.n, dtype=complex).reshape(count, self.n, count, self.n)
        for row, b in enumerate(self.slices[flavor], 1):
            matrix[row % count, :, row - 1] += b if row == count else -b
        return matrix.reshape(count * self.n, -1)

    def sides(self, flavor, at):
        """The projector's bra and ket as orthonormal columns, and the determinant that this took out of the ket."""
        left, right, scale = self.model.trial_left[flavor], self.model.trial_right[flavor], 1.0
        for b in self.slices[flavor][:at]:
            right, triangle = np.linalg.qr(b @ right)
            scale *= triangle.diagonal().prod()
        for b in reversed(self.slices[flavor][at:]):
            left = np.linalg.qr(b.conj().T @ left)[0]
        return left.conj().T, right, scale

    def green(self, flavor, at):
        if self.model.projector:
            left, right, _ = self.sides(flavor, at)
            return self.one - right @ np.linalg.inv(left @ right) @ left
        block = slice(start := at % self.model.n_slices * self.n, start + self.n)
        return np.linalg.inv(self.cyclic(flavor))[block, block]

    @property
    def weight(self):
        model, total = self.model, 1.0
        for f in self.flavors:
            if model.projector:
                left, right, scale = self.sides(f, model.n_slices)
                total *= scale * np.linalg.det(left @ right)
            else:
                total *= np.linalg.det(self.cyclic(f))
            total *= np.exp(self.values.sum(axis=0) @ np.array([v[f].g * v[f].alpha for v in model.op_v]))
            total *= np.exp(model.n_slices * sum(t[f].g * t[f].alpha for t in model.op_t))
        return total**model.n_col * GAMMA[self.fields[:, model.field_types == 2].astype(int) + 2].prod()

    def displaced(self, origin, m):
        """GT0, G0T, G00 and GTT as [flavor, x, y], after the symmetric transform."""
        result = []
        for f in self.flavors:
            b, g = self.b(f, origin + m, origin), self.green(f, origin)
            half = self.hopping(f, 0.5) if self.model.symm else self.one
            four = b @ g, (g - self.one) @ np.linalg.inv(b), g, self.green(f, origin + m)
            result.append([half @ matrix @ np.linalg.inv(half) for matrix in four])
        return np.swapaxes(result, 0, 1)

    def measure(self, tables, origin, m):
        """The scalars, and the pairs by distance."""
        gt0, g0t, g00, gtt = self.displaced(origin, m)

        def rows(monomial, g):
            entries = (
                (self.one - g[c.flavor].T if c.creator_first else g[c.flavor])[c.x, c.y] for c in monomial.contractions
            )
            return reduce(np.multiply, entries, monomial.weights)

        def pair(product):
            links = ((-g0t[c.flavor].T if c.creator_first else gt0[c.flavor])[np.ix_(c.x, c.y)] for c in product.links)
            return reduce(np.multiply, links, np.outer(rows(product.later, gtt), rows(product.origin, g00)))

        lattice = self.model.lattice
        pairs = np.zeros((len(tables.pairs), lattice.n_cells), complex)
        for target, products in zip(pairs, tables.pairs, strict=True):
            np.add.at(target, lattice.difference, sum(map(pair, products)) / lattice.n_cells)
        return np.array([sum(rows(monomial, gtt).sum() for monomial in scalar) for scalar in tables.scalars]), pairs


def numbers(rng, is_complex, *shape):
    return rng.normal(size=shape) + (1j * rng.normal(size=shape) if is_complex else 0)


def random_operator(rng, n, size, is_complex, kind):
    matrix = numbers(rng, is_complex, size, size)
    g, alpha = (0.12 * numbers(rng, is_complex and kind > 0) / np.sqrt(size) for _ in range(2))
    return Operator(rng.choice(n, size, replace=False), (matrix + matrix.conj().T) / 2, g, alpha, kind)


def random_model(rng, *, is_complex, projector, n_fl=2, periods=((3, 0), (0, 2)), orbitals=1, sizes=(1, 2, 3), **more):
    """Operators of these sizes on random sites, unrelated between flavors, with fields of all three types."""
    lattice = Lattice((1, 0), (0, 1), *periods, orbitals=np.arange(2 * orbitals).reshape(-1, 2) / 9)
    n = lattice.n_sites

    def operators(kinds):
        chosen = [(min(n, rng.choice(sizes)), kind) for kind in kinds]
        return [[random_operator(rng, n, size, is_complex, kind) for _ in range(n_fl)] for size, kind in chosen]

    settings = {"n_col": 1, "dtau": 0.1, "n_slices": 7, "symm": True}
    settings |= {"op_t": operators([0] * n), "op_v": operators([1, 2, 3] * (1 + n // 3))}
    if projector:
        right = [numbers(rng, is_complex, n, max(n // 2 - flavor, 1)) for flavor in range(n_fl)]
        left = [state + 0.2 * numbers(rng, is_complex, *state.shape) for state in right]
        settings |= {"n_theta": 2, "trial_left": left, "trial_right": right}
    return Model(lattice, n_fl, **settings | more)


def random_fields(rng, model):
    shape, types = (model.n_slices, len(model.op_v)), model.field_types
    labels = rng.choice([-1, 1], shape) * np.where(types == 2, rng.choice([1, 2], shape), 1)
    return np.where(types == 3, rng.normal(size=shape), labels)


def random_tables(rng, model):
    """Products of up to five contractions with complex weights, on regular and on arbitrary sites."""
    lattice = model.lattice

    def sites(count):
        if count == lattice.n_cells and rng.random() < 0.6:
            return lattice.sites(rng.integers(lattice.n_orbitals))
        return rng.integers(lattice.n_sites, size=count)

    def contractions(degree, count):
        return tuple(
            Contraction(bool(rng.integers(2)), rng.integers(model.n_fl), sites(count), sites(count))
            for _ in range(degree)
        )

    def monomial(degree, count=lattice.n_cells):
        return Monomial(numbers(rng, True, count), contractions(degree, count))

    shared = [monomial(1), monomial(1)]
    pairs = [[PairProduct(monomial(k % 3), monomial(k % 2), contractions(k, lattice.n_cells))] for k in range(6)]
    pairs.append([PairProduct(a, b) for a in shared for b in shared] + pairs[2])
    return Tables([[monomial(degree, 5), shared[0]] for degree in range(4)], pairs)


def flip_probability(ratio):
    """Metropolis, halved near a tie."""
    return min(ratio, 1) / (2 if 0.9 < ratio < 1 / 0.9 else 1)
