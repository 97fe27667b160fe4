"""What a chain needs, known before anything is built."""

from math import ceil


def estimate_memory(
    n_sites: int,
    n_fl: int,
    n_slices: int,
    nwrap: int,
    *,
    is_complex: bool = False,
    projector: bool = False,
    n_tau: int = 0,
) -> int:
    """Bytes for `n_fl` computed flavors, about one vertex per site, and `n_tau` time-displaced points (0 for none)."""
    points = ceil(n_slices / nwrap)
    # In N × N matrices. A stored basis is one, or at most a quarter in the projector.
    per_flavor = (points + 2) * (0.25 if projector else 1) + 5 + (7 if n_tau else 0)
    shared = 6 + (1 if n_tau else 0)
    matrices = (n_fl * per_flavor + shared) * (n_sites + 8) ** 2
    bins = 60 * n_tau * n_sites
    return int((16 if is_complex else 8) * (matrices + bins) + 32 * n_slices * n_sites)
