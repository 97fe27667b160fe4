"""The analysis of an observable `X_scal`."""

import numpy as np
from numpy.typing import NDArray

from Analysis.binning import Binning, reweighted_samples
from Analysis.curves import Chart
from Analysis.estimate import Estimate
from Analysis.observable import Observable, Series, history
from Libraries.exceptions import InputError
from Libraries.storage import ScalarBin


def _identity(x: NDArray) -> NDArray:
    return x


def _renyi_entropy(x: NDArray) -> NDArray:
    return -np.log(x)


def _mutual_information(x: NDArray) -> NDArray:
    if x.shape[1] != 3:
        raise InputError(f"the mode mutual_information needs the 3 components A, B and A∪B, not {x.shape[1]}.")
    return np.log(x[:, 2:] / (x[:, :1] * x[:, 1:2]))


_MODES = {"identity": _identity, "renyi_entropie": _renyi_entropy, "mutual_information": _mutual_information}


class Scalar(Observable):
    """A function, named by the analysis mode, of the real parts of an observable. One component is a number.

    `bins` are those real parts as measured, [bin, component].
    """

    def __init__(self, name: str, bins: ScalarBin, binning: Binning) -> None:
        self.bins, sign = np.ascontiguousarray(bins.values.real), bins.sign
        self.description = bins.description
        mode = bins.analysis_mode
        function = _MODES.get(mode, _identity)
        means = reweighted_samples(binning.merge(self.bins), binning.merge(sign))
        with np.errstate(all="ignore"):
            samples = function(means)
            if not np.isfinite(samples).all():
                samples = function(means.mean(axis=0, keepdims=True))
        if not np.isfinite(samples).all():
            raise InputError(f"the mode {mode} takes the logarithm of a mean that is not positive. Run longer.")

        name = name.removesuffix("_scal")
        single = samples.shape[1] == 1
        super().__init__(samples[:, 0] if single else samples, binning, name, sign)
        if mode not in _MODES:
            self._notices.append(f"the analysis mode {mode!r} is taken as identity. Known are {', '.join(_MODES)}.")
        self.series = [
            Series(Estimate(samples[:, index], binning, name if single else f"{name}[{index}]"), column)
            for index, column in enumerate(history(function, self.bins, sign, binning.n_skip).T)
        ]

    def chart(self) -> Chart:
        return super().chart() if self.shape else self.series[0].history_chart()
