"""The chains of the stochastic method and what they have measured, bin by bin."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from Libraries.maxent.kernels import Reals
from Libraries.maxent.problem import Problem
from Libraries.maxent.sampler import Sampler
from Libraries.maxent.table import tabulate


@dataclass(frozen=True)
class State:
    """All that is needed to continue. The first axis of the sums holds Σx and Σx² over the measured bins."""

    generator: NDArray[np.uint64]
    positions: Reals  # [α, term]: the share of the default model below the term's frequency
    weights: Reals  # [α, term]
    n_bins: int
    chi2_sums: Reals  # [2, α]
    image_sums: Reals  # [2, α, box], of A/W


@dataclass(frozen=True)
class Bin:
    """Means over one bin, for each α."""

    shares: Reals  # [α, box]: the share of the weight in each box
    chi2: Reals
    acceptance: Reals  # [α, 2]: of a new split of two weights, and of a step in position


class Tempering:
    """Starts from equal weights at positions drawn from the default model."""

    def __init__(self, problem: Problem, alphas: Reals, n_gamma: int, seed: int | None) -> None:
        self.problem, self.alphas = problem, alphas
        self._table = tabulate(problem)
        cumulative = np.cumsum(problem.default[problem.support])
        self._cumulative = np.append(0, cumulative / cumulative[-1])
        bits = np.random.SFC64(seed)
        positions = np.random.Generator(bits).random((len(alphas), n_gamma))
        self.restore(
            State(
                generator=bits.state["state"]["state"],
                positions=positions,
                weights=np.full_like(positions, 1 / n_gamma),
                n_bins=0,
                chi2_sums=np.zeros((2, len(alphas))),
                image_sums=np.zeros((2, len(alphas), len(problem.omega))),
            )
        )

    def restore(self, state: State) -> None:
        table = self._table
        self._sampler = Sampler(
            table.cubics, table.target, self._cumulative, self.alphas, state.positions, state.weights, state.generator
        )
        self._n_bins, self._chi2_sums, self._image_sums = state.n_bins, state.chi2_sums.copy(), state.image_sums.copy()

    def state(self) -> State:
        sampler = self._sampler
        return State(
            sampler.generator.copy(),
            sampler.positions.copy(),
            sampler.weights.copy(),
            self._n_bins,
            self._chi2_sums.copy(),
            self._image_sums.copy(),
        )

    def run_bin(self, n_sweeps: int, *, measure: bool) -> Bin:
        shares = np.zeros(self._image_sums.shape[1:])
        shares[:, self.problem.support], chi2, acceptance = self._sampler.run_bin(n_sweeps)
        chi2 += self._table.offset
        if measure:
            self._n_bins += 1
            for sums, value in ((self._chi2_sums, chi2), (self._image_sums, shares / self.problem.step)):
                sums[0] += value
                sums[1] += value**2
        return Bin(shares, chi2, acceptance)

    def coldest_terms(self) -> tuple[Reals, Reals]:
        """The frequencies and weights of the current configuration at the largest α."""
        frequencies = np.interp(self._sampler.positions[-1], self._cumulative, self.problem.support_edges)
        return frequencies, self._sampler.weights[-1].copy()

    def positions_of(self, frequencies: Reals) -> Reals:
        return np.minimum(np.interp(frequencies, self.problem.support_edges, self._cumulative), np.nextafter(1, 0))
