"""Operator lists regrouped into layers: equally large operators on disjoint sites, which commute."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from Prog.engine.layout import Layout
from Prog.operator import Operator


class Block(NamedTuple):
    """One operator for all computed flavors, on the union of their sites: g[flavor] and matrices[flavor, a, b]."""

    sites: NDArray[np.intp]
    g: NDArray[np.complex128]
    matrices: NDArray[np.inexact]


@dataclass(frozen=True)
class Layer:
    """The blocks number `members`: sites[member, a], g[flavor, member], matrices[flavor, member, a, b]."""

    members: NDArray[np.intp]
    sites: NDArray[np.intp]
    g: NDArray[np.complex128]
    matrices: NDArray[np.inexact]

    @property
    def generators(self) -> NDArray[np.inexact]:
        return (self.g if self.g.imag.any() else self.g.real)[..., None, None] * self.matrices

    @cached_property
    def is_real(self) -> bool:
        generators = self.generators
        return np.isrealobj(generators) or bool(np.abs(generators.imag).max() <= 1e-15 * np.abs(generators).max())

    @cached_property
    def spectrum(self) -> tuple[NDArray[np.inexact], NDArray[np.inexact]]:
        """The eigenvalues of g·O, and its eigenvectors as columns."""
        energies, vectors = np.linalg.eigh(self.matrices if self.matrices.imag.any() else self.matrices.real)
        return (self.g if self.g.imag.any() else self.g.real)[..., None] * energies, vectors

    def exponential(self, field: float | NDArray[np.float64]) -> NDArray[np.inexact]:
        """exp(field · g · O), for one field value or one per member."""
        exponents, vectors = self.spectrum
        scales = np.expm1(np.asarray(field)[..., None] * exponents)
        result = (vectors * scales[..., None, :]) @ vectors.conj().swapaxes(-1, -2) + np.eye(self.sites.shape[1])
        return np.ascontiguousarray(result.real if self.is_real else result)


def hopping_layers(op_t: Sequence[Sequence[Operator]], flavors: Sequence[int], layout: Layout) -> list[Layer]:
    """The layers in the order in which they act on a ket, which is the reverse of op_t."""
    blocks = (_block(operators, flavors, layout) for operators in reversed(op_t))
    factors = [factor for block in blocks for factor in _kronecker_factors(block)]
    return _layers([block for block in factors if block.g.any() and block.matrices.any()], len(layout.internal))


def vertex_layers(op_v: Sequence[Sequence[Operator]], flavors: Sequence[int], layout: Layout) -> list[Layer]:
    return _layers([_block(operators, flavors, layout) for operators in op_v], len(layout.internal))


def _block(operators: Sequence[Operator], flavors: Sequence[int], layout: Layout) -> Block:
    supports = [layout.internal[operators[flavor].sites] for flavor in flavors]
    sites = np.array(sorted({site for support in supports for site in support.tolist()}))
    dtype = np.result_type(*(operators[flavor].matrix for flavor in flavors))
    matrices = np.zeros((len(flavors), len(sites), len(sites)), dtype)
    for matrix, flavor, support in zip(matrices, flavors, supports, strict=True):
        places = sites.searchsorted(support)
        matrix[places[:, None], places] = operators[flavor].matrix
    return Block(sites, np.array([operators[flavor].g for flavor in flavors]), matrices)


def _kronecker_factors(block: Block) -> Iterator[Block]:
    """Split O = A ⊗ 1 + 1 ⊗ B, whose exponential costs a + b operations per entry instead of a·b."""
    size = len(block.sites)
    if size < 12:
        yield block
        return
    x, y = np.nonzero(block.matrices.any(axis=0))
    for b in sorted((b for b in range(2, size) if size % b == 0), key=lambda b: b + size // b):
        if not np.all((x // b == y // b) | (x % b == y % b)):
            continue
        a = size // b
        grid = block.matrices.reshape(-1, a, b, a, b)
        outer, inner = grid[:, :, 0, :, 0] - grid[:, :1, 0, :1, 0] * np.eye(a), grid[:, 0, :, 0, :]
        rest = grid.copy()
        np.einsum("fajbj->jfab", rest)[...] -= outer
        np.einsum("fiaib->ifab", rest)[...] -= inner
        if np.abs(rest).max() <= 1e-14 * np.abs(grid).max():
            for lines, matrices in ((block.sites.reshape(a, b).T, outer), (block.sites.reshape(a, b), inner)):
                for sites in lines:
                    yield from _kronecker_factors(Block(sites, block.g, matrices))
            return
    yield block


def _layers(blocks: Sequence[Block], n_sites: int) -> list[Layer]:
    """Each block joins the first layer after all earlier blocks with which it shares a site."""
    depth = [0] * n_sites
    groups = defaultdict(list)
    for number, block in enumerate(blocks):
        sites = block.sites.tolist()
        level = 1 + max(depth[site] for site in sites)
        for site in sites:
            depth[site] = level
        groups[level, len(sites)].append(number)
    return [
        Layer(
            np.array(members),
            np.array([blocks[member].sites for member in members]),
            np.stack([blocks[member].g for member in members], axis=1),
            np.stack([blocks[member].matrices for member in members], axis=1),
        )
        for _, members in sorted(groups.items())
    ]
