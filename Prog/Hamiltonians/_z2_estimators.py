"""The observables of the Z₂ model that depend on the Ising fields."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import InputError
from Prog.Hamiltonians._z2_links import Links

Reals = NDArray[np.float64]


class Estimators:
    """Flux, X, Q and Greenf on one slice. The couplings j, k, g and h include the factor Δτ.

    σˣ between two slices turns the weight of that link in time into the weight with one spin flipped. Its estimator
    is the ratio u = tanh(g)^(σσ′), and that of τˣ is v = tanh(h)^(ττ′). Products of them are sums of logarithms.
    """

    def __init__(
        self, links: Links, n_col: int, gauge: range, matter: range, j: float, k: float, g: float, h: float
    ) -> None:
        n = len(links.stars)
        self._n_col, self._j, self._k = n_col, j if gauge and matter else 0.0, k
        self._gauge = slice(gauge.start, gauge.stop) if gauge else None
        self._matter = slice(matter.start, matter.stop) if matter else None
        self._log_g = math.log(math.tanh(g)) if gauge else 0.0
        self._log_h = math.log(math.tanh(h)) if matter else 0.0
        # The axis that is reduced comes first, where NumPy is fastest.
        self._stars, self._plaquettes = links.stars.T.copy(), links.plaquettes.T.copy()
        self._sides = (np.argsort(links.plaquettes, axis=None).reshape(-1, 2) // 4).T.copy()
        self._start, self._end = links.ends.T.copy()
        self._neighbours = np.concatenate([self._start * n + self._end, self._end * n + self._start])
        self._path_entries = np.concatenate(links.paths)
        self._path_starts = np.cumsum([0, *map(len, links.paths[:-1])])
        self._no_greenf, self._no_spins = np.zeros((n, n)), np.zeros(n)

    def measure(self, green: NDArray[Any], now: Reals, later: Reals) -> dict[str, Any]:
        """From G = ⟨c c†⟩ on a slice, the fields of that slice and those of the next."""
        n, empty = len(green), green.diagonal()
        flux, transverse = [0.0, 0.0], [0.0, 0.0]
        log_star, log_c, greenf = self._no_spins, None, self._no_greenf

        if self._matter:
            mu = now[self._matter][:-1]
            if self._j:
                log_c = 2 * self._j * now[self._gauge] * mu
            tau, later_tau = self._spins(now[self._matter]), self._spins(later[self._matter])
            if (tau[self._start] * tau[self._end] != mu).any():
                raise InputError(
                    "The matter fields of this configuration are not of the form μ = ττ. ALF writes such ones when "
                    "Global_tau_moves is off, and its bins are then wrong too. Start afresh in a new directory."
                )
            log_star = self._log_h * tau * later_tau
            flux[1] = n
            transverse[1] = np.exp(log_star if log_c is None else log_star + log_c[self._stars].sum(0)).sum()
            greenf = np.dot(-self._n_col * tau[:, None], tau[None]) * green.T
            greenf.flat[:: n + 1] = self._n_col * (1 - empty)

        if self._gauge:
            sigma = now[self._gauge]
            log_u, plaquettes = self._log_g * sigma * later[self._gauge], sigma[self._plaquettes].prod(0)
            log_x = log_u + 2 * self._k * plaquettes[self._sides].sum(0)
            flux[0], transverse[0] = plaquettes.sum(), np.exp(log_x if log_c is None else log_x + log_c).sum()
            log_star = log_star + log_u[self._stars].sum(0)

        # ⟨Q_i Q_j⟩ = [(1 − 2n_i)(1 − 2n_j) − 4 G_ij G_ji]^N star_i star_j. Each color takes its share of the stars.
        share = np.exp(log_star / self._n_col)
        parity, scaled = share * (2 * empty - 1), green * (2 * share)
        q = self._for_all_colors(parity)
        q_pairs = self._for_all_colors(np.dot(parity[:, None], parity[None]) - scaled * scaled.T).ravel()
        if self._gauge:
            # On a bond that two stars share, σˣσˣ = 1.
            shared = np.exp(-2 * log_u).astype(q_pairs.dtype, copy=False)
            np.multiply.at(q_pairs, self._neighbours, np.concatenate([shared, shared]))
        q_pairs[:: n + 1] = 1
        scalars = {"Flux_scal": flux, "X_scal": transverse, "Q_scal": q.sum()}
        return scalars | {"Greenf_eq": greenf, "Q_eq": (q_pairs.reshape(n, n), q)}

    def _spins(self, stored: Reals) -> Reals:
        return np.multiply.reduceat(stored[self._path_entries], self._path_starts)

    def _for_all_colors(self, factor: NDArray[Any]) -> NDArray[Any]:
        """factor ** n_col, for which NumPy would call pow() on each entry."""
        power = factor
        for _ in range(self._n_col - 1):
            power = power * factor
        return power
