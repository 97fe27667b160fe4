"""Entanglement measured on pairs of chains: neighbouring ranks, or the two chains of a lone process."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import ModelError
from Libraries.storage.bins import ScalarBin, check_name
from Prog.driver.ranks import Ranks
from Prog.engine.model import Model
from Prog.entanglement import Entanglement, overlap

# The weight of one measurement, and G restricted to each block.
Record = tuple[complex, list[NDArray[Any]]]


class Replicas:
    """Records the blocks of G during a sweep, and combines them with the other replica's after it."""

    def __init__(self, observables: Sequence[Entanglement], model: Model, ranks: Ranks) -> None:
        self.ranks = ranks
        self.n_chains = 2 if ranks.size == 1 else 1
        self._observables = _by_full_name(observables)
        sizes = model.n_fl, model.n_col, model.lattice.n_sites
        self._powers = {name: each.determinants(*sizes) for name, each in self._observables.items()}
        self._blocks = list(dict.fromkeys(block for each in self._powers.values() for part in each for block in part))
        self._indices: list[Any] = [(flavor, *np.ix_(sites, sites)) for flavor, sites in self._blocks]
        self._n_paired = ranks.size - ranks.size % 2
        self.reset()

    @property
    def names(self) -> list[str]:
        return list(self._observables)

    @property
    def entries_per_measurement(self) -> int:
        return sum(len(sites) ** 2 for _, sites in self._blocks)

    def reset(self) -> None:
        self._records: list[list[Record]] = [[] for _ in range(self.n_chains)]
        self._sums = {name: np.zeros(len(components), complex) for name, components in self._powers.items()}
        self._sign, self._count = 0.0, 0

    def record(self, chain: int, green: NDArray[Any], weight: complex) -> None:
        self._records[chain].append((weight, [green[index] for index in self._indices]))

    def combine(self) -> None:
        """Pair the sweep's measurements with those that the other replica took at the same moments."""
        records, self._records = self._records, [[] for _ in range(self.n_chains)]
        self._count += len(records[0])
        if self.n_chains == 2:
            self._add(records[0], records[1], 1.0)
        elif self.ranks.rank < self._n_paired:
            # Each rank of a pair evaluates every other measurement. The scale makes the mean over all ranks,
            # an unpaired one included, the mean over the pairs.
            side = self.ranks.rank % 2
            theirs = self.ranks.swap(records[0][1 - side :: 2], self.ranks.rank ^ 1)
            self._add(records[0][side::2], theirs, 2 * self.ranks.size / self._n_paired)

    def _add(self, first: list[Record], second: list[Record], scale: float) -> None:
        # The numbers differ only if a replica lost its precision, and then the bin is made again.
        if not first or len(first) != len(second):
            return
        weights = [np.array([weight for weight, _ in records]) for records in (first, second)]
        determinants = {
            block: overlap(*(np.array([blocks[n] for _, blocks in records]) for records in (first, second)))
            for n, block in enumerate(self._blocks)
        }
        self._sign += scale * float(weights[0].real @ weights[1].real)
        for name, components in self._powers.items():
            for n, powers in enumerate(components):
                factors = [determinants[block] ** power for block, power in powers.items()]
                self._sums[name][n] += scale * np.prod([*weights, *factors], axis=0).sum()

    def bin(self) -> dict[str, ScalarBin]:
        """This process's share of the bin."""
        bins = {
            name: ScalarBin(self._sums[name] / self._count, self._sign / self._count, observable.analysis_mode)
            for name, observable in self._observables.items()
        }
        self.reset()
        return bins


def _by_full_name(observables: Sequence[Entanglement]) -> dict[str, Entanglement]:
    named: dict[str, Entanglement] = {}
    for observable in observables:
        if not isinstance(observable, Entanglement):
            raise ModelError(f"entanglement() must list renyi_entropy or mutual_information, not {observable!r}.")
        name = f"{observable.name}_scal"
        check_name(name)
        if named.setdefault(name, observable) is not observable:
            raise ModelError(f"Two observables are named {observable.name}. Rename one.")
    return named
