"""Integer algebra of a two-dimensional torus. `periods` holds its two periods as rows, in the basis of the lattice."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.intp]


def diagonalize(periods: Integers) -> tuple[Integers, Integers, Integers]:
    """Unimodular U and V and positive d with U·periods·V = diag(d), by Euclid's algorithm on rows and columns."""
    matrix, left, right = periods.copy(), np.eye(2, dtype=np.intp), np.eye(2, dtype=np.intp)
    while matrix[1, 0] or matrix[0, 1]:
        for rows, transform in ((matrix, left), (matrix.T, right.T)):
            while rows[1, 0]:
                if rows[0, 0]:
                    quotient = rows[1, 0] // rows[0, 0]
                    rows[1] -= quotient * rows[0]
                    transform[1] -= quotient * transform[0]
                if rows[1, 0]:
                    rows[:], transform[:] = rows[[1, 0]], transform[[1, 0]]
    return np.sign(matrix.diagonal())[:, None] * left, np.abs(matrix.diagonal()), right


def reduced_basis(basis: NDArray[np.float64], periods: Integers) -> Integers:
    """The two shortest periods of the same torus (Lagrange's reduction). Periods that are shortest stay as they are."""
    rows = periods.copy()
    while True:
        gram = rows @ basis @ (rows @ basis).T
        short = int(gram[1, 1] < gram[0, 0])
        projection = gram[0, 1] / gram[short, short]
        if abs(projection) < 0.5 + 1e-9:
            return rows
        rows[1 - short] -= round(projection) * rows[short]


def wigner_seitz(basis: NDArray[np.float64], periods: Integers) -> Integers:
    """The shortest representative of every point of the torus, sorted by coordinates.

    Of equally short ones it takes the farthest along the second period, then along the first. This is ALF's list
    wherever ALF finds one. Classes and ties are settled in integers; only lengths are compared as reals.
    """
    _, sizes, right = diagonalize(periods)
    points = np.indices(tuple(sizes)).reshape(2, -1).T @ _adjugate(right)
    short = reduced_basis(basis, periods)
    points -= np.rint(points @ np.linalg.inv(short)).astype(np.intp) @ short
    candidates = points[:, None] + (np.indices((3, 3)).reshape(2, -1).T - 1) @ short
    lengths = np.square(candidates @ basis).sum(axis=-1)
    longer = lengths > lengths.min(axis=1, keepdims=True) * (1 + 1e-10)
    along = candidates @ _adjugate(periods)
    best = np.lexsort((-along[..., 0], -along[..., 1], longer))[:, 0]
    chosen = candidates[np.arange(len(points)), best]
    return chosen[np.lexsort(chosen.T[::-1])]


def _adjugate(matrix: Integers) -> Integers:
    """|det| times the inverse."""
    (a, b), (c, d) = matrix
    return np.sign(a * d - b * c) * np.array([[d, -b], [-c, a]])
