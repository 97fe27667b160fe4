"""Sums of the values that a model's `obser` or `obser_t` returns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import ModelError
from Libraries.lattices import Lattice


class ScalarSum:
    """Σ weight · value."""

    def __init__(self, name: str, size: int) -> None:
        self.name = name
        self._sum = np.zeros(size, dtype=complex)

    def add(self, value: Any, weight: complex, point: int) -> None:
        value = _numbers(self.name, value)
        if value.size != self._sum.size or value.ndim > 1:
            raise _wrong_shape(self.name, value, self._sum.shape)
        self._sum += weight * value

    def take(self) -> NDArray[np.complex128]:
        total, self._sum = self._sum, np.zeros_like(self._sum)
        return total


class CorrelationSum:
    """Σ weight · X[x, y] for each time point, and Σ weight · background[x]."""

    def __init__(self, name: str, lattice: Lattice, n_points: int) -> None:
        self.name, self.lattice = name, lattice
        # A single time point is reduced to distances once a bin. A series is reduced at once, to save memory.
        self._by_sites = n_points == 1
        n, orbitals = lattice.n_sites, lattice.n_orbitals
        shape = (n, n) if self._by_sites else (orbitals, orbitals, lattice.n_cells)
        self._sum = np.zeros((n_points, *shape), dtype=complex)
        self._background = np.zeros(n, dtype=complex)

    def add(self, value: Any, weight: complex, point: int) -> None:
        if isinstance(value, tuple) and len(value) == 2:
            value, background = value[0], _numbers(self.name, value[1])
            if background.shape != self._background.shape:
                raise _wrong_shape(f"the background of {self.name}", background, self._background.shape)
            self._background += weight * background
        value = _numbers(self.name, value)
        if value.shape != self._background.shape * 2:
            raise _wrong_shape(self.name, value, self._background.shape * 2)
        self._sum[point] += weight * (value if self._by_sites else self._by_distance(value))

    def take(self) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """The sums [a, b, τ, r] and [a], as means over the cells, and for the background over the time points too."""
        series = self._by_distance(self._sum[0])[None] if self._by_sites else self._sum.copy()
        background = self._background.reshape(self.lattice.n_cells, -1).mean(axis=0) / len(self._sum)
        self._sum[...] = self._background[...] = 0
        return np.moveaxis(series, 0, 2), background

    def _by_distance(self, matrix: NDArray[Any]) -> NDArray[Any]:
        """[a, b, r]: the mean over i of X[(i, a), (j, b)] with r_j = r_i − r."""
        cells, orbitals = self.lattice.n_cells, self.lattice.n_orbitals
        blocks = matrix.reshape(cells, orbitals, cells, orbitals)
        return blocks[np.arange(cells)[:, None], :, self.lattice.difference].sum(axis=0).transpose(1, 2, 0) / cells


class HookSums:
    """The sums for all observables of one hook, which must return exactly these."""

    def __init__(self, hook: str, sums: Mapping[str, ScalarSum | CorrelationSum]) -> None:
        self.hook, self.sums = hook, dict(sums)
        self.count, self.sign = 0, 0.0

    def add(self, values: Mapping[str, Any], weight: complex, point: int = 0) -> None:
        if not hasattr(values, "keys") or values.keys() != self.sums.keys():
            found = f"has {sorted(values)}" if isinstance(values, Mapping) else f"is a {type(values).__name__}"
            raise ModelError(
                f"{self.hook} must return a dict with the keys {sorted(self.sums)}, but its result {found}."
            )
        for name, total in self.sums.items():
            total.add(values[name], weight, point)
        if point == 0:
            self.count += 1
            self.sign += weight.real


def _numbers(name: str, value: Any) -> NDArray[Any]:
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        raise ModelError(f"The model's hook must return numbers for {name}, not a {type(value).__name__}.")
    return array


def _wrong_shape(name: str, value: NDArray[Any], shape: tuple[int, ...]) -> ModelError:
    return ModelError(f"The model's hook returns the shape {value.shape} for {name}, which has the shape {shape}.")
