"""A mean with its error, and functions of such means inside the jackknife."""

import os
from collections.abc import Callable
from functools import cached_property
from math import floor, isfinite, log10
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from Analysis.binning import Binning
from Analysis.curves import Chart, Curve
from Libraries.errors import jackknife_covariance, jackknife_error, pseudo_values
from Libraries.exceptions import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NO_ERROR = "no error estimate"


class Estimate(NDArrayOperatorsMixin):
    """A number or an array with its statistical error. It holds the jackknife `samples`, along their first axis.

    Arithmetic, indexing and NumPy's elementwise functions act on every sample, so the error of the result allows
    for the correlations between its ingredients.
    """

    def __init__(self, samples: NDArray, binning: Binning, name: str = "", times: NDArray | None = None) -> None:
        self.samples, self.binning, self.name = samples, binning, name
        # The τ of each element, for the plot of a function of τ alone.
        self._times = times if times is not None and samples.shape[1:] == (times.size,) == times.shape else None

    @cached_property
    def mean(self) -> Any:
        return _plain(self.samples.mean(axis=0))

    @cached_property
    def error(self) -> Any:
        """None if there is only one bin. A complex error holds those of the real and the imaginary part."""
        return _plain(jackknife_error(self.samples)) if len(self.samples) > 1 else None

    @property
    def covariance(self) -> NDArray | None:
        """Between the real parts of all elements, flattened. None if there is only one bin."""
        samples = self.samples.real.reshape(len(self.samples), -1)
        return jackknife_covariance(samples) if len(samples) > 1 else None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.samples.shape[1:]

    @property
    def real(self) -> "Estimate":
        return Estimate(self.samples.real, self.binning, self.name, self._times)

    @property
    def imag(self) -> "Estimate":
        return Estimate(self.samples.imag, self.binning, f"Im {self.name}", self._times)

    def plot(self, file: str | os.PathLike[str] | None = None, *, ax: "Axes | None" = None) -> "Axes | None":
        """Draw into `file`, onto `ax`, or else in the notebook, in a window or, without a display, as text."""
        from Analysis.plots import show

        return show([self.chart()], file, ax)

    def chart(self) -> Chart:
        real = self.real
        if not self.shape:
            binning = self.binning
            ends = binning.n_skip + binning.n_rebin * np.arange(1, len(self.samples) + 1)
            curve = Curve(ends, pseudo_values(real.samples))
            return Chart(f"{self.name} = {real}".removeprefix(" = "), "bin", (curve,), level=real.mean)
        errors = None if real.error is None else real.error.ravel()
        if self._times is not None:
            return Chart(self.name, "τ", (Curve(self._times, real.mean, errors),))
        return Chart(self.name, "index", (Curve(np.arange(real.mean.size), real.mean.ravel(), errors),))

    def __getitem__(self, index: Any) -> "Estimate":
        # With the samples last, any NumPy index means what it means for the mean.
        index = index if isinstance(index, tuple) else (index,)
        rest = () if any(part is Ellipsis for part in index) else (Ellipsis,)
        chosen = np.moveaxis(self.samples, 0, -1)[(*index, *rest, slice(None))]
        times = None if self._times is None else self._times[index]
        return Estimate(np.moveaxis(chosen, -1, 0).copy(), self.binning, self.name, times)

    def __len__(self) -> int:
        return len(self.mean)

    def __bool__(self) -> bool:
        return True

    def __float__(self) -> float:
        return float(self.mean)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # `a += b` makes a new estimate, as it does for a float.
        if isinstance(options.get("out", (None,))[0], Estimate):
            del options["out"]
        if method != "__call__" or ufunc.signature or ufunc.nout > 1:
            return derive(lambda *values: getattr(ufunc, method)(*values, **options), *inputs)
        binning, joint = _joint_samples(inputs)
        samples = [joint[place] if place in joint else np.asarray(each)[None] for place, each in enumerate(inputs)]
        rank = max(each.ndim for each in samples)
        result = ufunc(*(np.expand_dims(each, tuple(range(1, 1 + rank - each.ndim))) for each in samples), **options)
        if result.dtype == bool:
            raise TypeError("An estimate has an error and no order. Compare its .mean.")
        times = next((each._times for each in inputs if isinstance(each, Estimate) and each._times is not None), None)
        return Estimate(result, binning, times=times)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        # np.mean would try to call the attribute `mean`. All other functions behave as they do without this method.
        if function is np.mean:
            return derive(lambda *values: np.mean(*values, **options), *arguments)
        return np.empty(0).__array_function__(function, (np.ndarray,), arguments, options)

    def __eq__(self, other: object) -> bool:
        return self is other

    def __ne__(self, other: object) -> bool:
        return self is not other

    __hash__ = object.__hash__

    def __format__(self, spec: str) -> str:
        """A float format, such as .3f, applies to the mean and to the error; any other to the whole text."""
        if self.shape or spec[-1:] not in tuple("efgEFG"):
            return format(str(self), spec)
        return f"{self.mean:{spec}} " + (f"({NO_ERROR})" if self.error is None else f"± {self.error:{spec}}")

    def __repr__(self) -> str:
        if not self.shape:
            return with_error(self.mean, self.error)

        def element(index: Any) -> str:
            return with_error(self.mean.flat[index], None if self.error is None else self.error.flat[index])

        indices = np.arange(self.mean.size).reshape(self.shape)
        return np.array2string(indices, separator=", ", formatter={"int": element}, threshold=200)


def derive(function: Callable[..., Any], *arguments: Any) -> Estimate:
    """Evaluate `function` inside the jackknife. It gets plain numbers or arrays in place of the estimates."""
    binning, joint = _joint_samples(arguments)
    values = [
        function(*(joint[place][j].copy() if place in joint else each for place, each in enumerate(arguments)))
        for j in range(max(map(len, joint.values())))
    ]
    result = np.array(values)
    return Estimate(result.astype(np.result_type(result, float)), binning)


def with_error(mean: complex, error: complex | None) -> str:
    """`mean ± error`, with two digits of the error."""
    if isinstance(mean, complex):
        real = with_error(mean.real, None if error is None else error.real)
        return f"({real}) + ({with_error(mean.imag, None if error is None else error.imag)})i"
    if error is None:
        return f"{mean:.6g} ({NO_ERROR})"
    spread = error.real
    decimals = 1 - floor(log10(spread)) if spread > 0 and isfinite(spread) else 99
    if decimals > 9:
        return f"{mean:.{2 if abs(mean) < 100 * spread else 10}g} ± {spread:.2g}"
    return f"{mean:.{max(decimals, 0)}f} ± {spread:.{max(decimals, 0)}f}"


def _joint_samples(arguments: tuple[Any, ...]) -> tuple[Binning, dict[int, NDArray]]:
    """The samples of the estimates among the arguments, by position. If one has no error, only their means."""
    estimates = {place: each for place, each in enumerate(arguments) if isinstance(each, Estimate)}
    if not estimates:
        raise InputError("derive needs at least one result among its arguments, such as results['Ener'].")
    binning, *others = (each.binning for each in estimates.values())
    for other in others:
        if other.directory != binning.directory:
            raise InputError(
                f"{binning.directory} and {other.directory} are different runs and share no jackknife. "
                "Combine their .mean, and add their .error in quadrature."
            )
        # A killed run of ALF may have written its last bin for only some observables.
        if abs(other.n_unmeasured - binning.n_unmeasured) > 1:
            raise InputError(
                "These results were not measured in the same bins, as after a change of Ltau, so they share no "
                "jackknife. Combine their .mean, and add their .error for an upper bound."
            )
        if other != binning:
            raise InputError(
                f"One result has {binning}, the other {other}, so they share no jackknife. "
                "Take both from one call of load, and pass it n_skip, n_rebin and n_bins."
            )
    if any(len(each.samples) == 1 for each in estimates.values()):
        return binning, {place: each.samples.mean(axis=0, keepdims=True) for place, each in estimates.items()}
    return binning, {place: each.samples for place, each in estimates.items()}


def _plain(value: NDArray) -> Any:
    return value if value.ndim else value.item()
