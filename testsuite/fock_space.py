"""Independent references: Jordan-Wigner matrices on the whole Fock space, and the tables evaluated with NumPy."""

from functools import reduce

import numpy as np
from scipy import sparse
from scipy.linalg import expm


class Fermions:
    """c[flavor][color][site] as sparse matrices."""

    def __init__(self, n_sites, n_fl, n_col):
        self.n_sites, self.n_fl, self.n_col = n_sites, n_fl, n_col
        n = n_sites * n_fl * n_col
        lower, parity, one = (sparse.csr_array(m) for m in ([[0, 1.0], [0, 0]], np.diag([1.0, -1]), np.eye(2)))
        modes = [reduce(sparse.kron, [parity] * m + [lower] + [one] * (n - m - 1)).tocsr() for m in range(n)]
        self._modes, self.one = modes, sparse.eye_array(2**n, format="csr")

    def c(self, site, flavor=0, color=0):
        return self._modes[(site * self.n_col + color) * self.n_fl + flavor]

    def hop(self, x, y, flavor=0):
        return sum(self.c(x, flavor, a).T @ self.c(y, flavor, a) for a in range(self.n_col))

    def bilinear(self, matrices):
        """Σ matrices[flavor, x, y] c†_x c_y over all colors."""
        return sum((matrices[f][x][y] * self.hop(x, y, f) for f, x, y in np.argwhere(matrices)), 0 * self.one)


class Configuration:
    """Tr[e^K₂ A e^K₁ B] / Tr[e^K₂ e^K₁] for random complex one-body K, and its Green functions [flavor, x, y]."""

    def __init__(self, n_sites, n_fl, n_col, seed=0):
        rng = np.random.default_rng(seed)
        self._generators = 0.4 * rng.normal(size=(2, n_fl, n_sites, n_sites, 2)) @ [1, 1j]
        self._shape, self._steps = (n_sites, n_fl, n_col), None
        first, second = expm(self._generators)
        one = np.eye(n_sites)
        self.g00, self.gtt = np.linalg.inv(one + second @ first), np.linalg.inv(one + first @ second)
        self.gt0, self.g0t = first @ self.g00, -(one - self.g00) @ np.linalg.inv(first)
        self.greens = self.gt0, self.g0t, self.g00, self.gtt

    def many_body(self):
        fermions = Fermions(*self._shape)
        self._steps = [expm(fermions.bilinear(k).toarray()) for k in self._generators]
        return fermions

    def mean(self, later, origin):
        first, second = self._steps
        return np.sum((later @ first) * (origin @ second).T) / np.sum(first * second.T)


def equal_time_greens(green):
    return green, green - np.eye(green.shape[-1]), green, green


def rows(monomial, green):
    value = monomial.weights
    for k in monomial.contractions:
        g = green[k.flavor]
        value = value * ((k.x == k.y) - g[k.y, k.x] if k.creator_first else g[k.x, k.y])
    return value


def scalar(polynomial, green):
    return sum(rows(monomial, green).sum() for monomial in polynomial)


def pair_matrix(products, gt0, g0t, g00, gtt):
    """X[i, j] of a pair polynomial."""
    total = 0
    for product in products:
        value = np.outer(rows(product.later, gtt), rows(product.origin, g00))
        for k in product.links:
            value = value * (-g0t[k.flavor].T if k.creator_first else gt0[k.flavor])[np.ix_(k.x, k.y)]
        total = total + value
    return total
