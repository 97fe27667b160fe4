"""The kinetic and potential energy that a model's own operators stand for."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from Libraries.wick import Expression, hop
from Prog.engine.model import Model
from Prog.fields import DISCRETE
from Prog.operator import Operator


def hopping_energy(model: Model) -> Expression:
    """H_T, from the factors exp(g (O + α)) of exp(−Δτ H_T)."""
    total, n = Expression(), model.lattice.n_sites
    for flavor, operators in enumerate(zip(*model.op_t, strict=True)):
        places, values = [], []
        for operator in operators:
            rows, columns = np.nonzero(operator.matrix)
            places.append(operator.sites[rows] * n + operator.sites[columns])
            values.append(operator.g * operator.matrix[rows, columns])
        distinct, where = np.unique(np.concatenate(places), return_inverse=True)
        weights = np.zeros(len(distinct), complex)
        np.add.at(weights, where, np.concatenate(values))
        total += (weights * hop(distinct // n, distinct % n, flavor)).sum()
        total += model.n_col * sum(operator.g * operator.alpha for operator in operators)
    return total / -model.dtau


def vertex_energy(model: Model) -> Expression | None:
    """H_V = −Σ_vertices A²/Δτ with A = Σ_flavors,colors g (O + α), if all fields are of type 2; otherwise None."""
    if np.any(model.field_types != DISCRETE):
        return None
    alike: dict[tuple[int, ...], list[Sequence[Operator]]] = defaultdict(list)
    for vertex in model.op_v:
        alike[tuple(len(operator.sites) for operator in vertex)].append(vertex)
    total = Expression()
    for vertices in alike.values():
        exponent = Expression()
        for flavor, operators in enumerate(zip(*vertices, strict=True)):
            sites = np.array([operator.sites for operator in operators]).T
            weights = np.array([operator.g * operator.matrix for operator in operators])
            exponent += model.n_col * np.array([operator.g * operator.alpha for operator in operators])
            for a, b in np.argwhere(weights.any(axis=0)):
                exponent += weights[:, a, b] * hop(sites[a], sites[b], flavor)
        total += (exponent**2).sum()
    return total / -model.dtau
