"""The bin of a parameter set: the mean of the bins of its chains."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from Libraries.exceptions import PrecisionError
from Libraries.storage.bins import Bin, arrays
from Prog.driver.ranks import Ranks


def mean_bins(of_chains: Sequence[Mapping[str, Bin]], ranks: Ranks) -> dict[str, Bin]:
    """Every rank gives the bins of equally many chains. Only the leader's result is the mean."""
    first, n_chains = of_chains[0], len(of_chains) * ranks.size
    if n_chains == 1 or not first:
        return dict(first)
    # One message for all observables.
    total = sum(
        np.concatenate([a.ravel() for name in first for a in arrays(bins[name]).values()]) for bins in of_chains
    )
    assert isinstance(total, np.ndarray)
    ranks.sum_on_leader(total)
    total /= n_chains
    means, start = {}, 0
    for name, one in first.items():
        parts = {}
        for key, array in arrays(one).items():
            parts[key] = total[start : start + array.size].reshape(array.shape)
            start += array.size
        means[name] = replace(one, **{**parts, "sign": float(parts["sign"].real)})  # type: ignore[arg-type]
    return means


def require_finite(bins: Mapping[str, Bin]) -> None:
    for name, one in bins.items():
        if not all(np.isfinite(array).all() for array in arrays(one).values()):
            raise PrecisionError(
                f"{name} is NaN or infinite, although the Green function is precise. The run stops, and the open bin "
                "is not written. Check how the model measures it."
            )
