"""Imaginary time as whole Trotter steps, rounded as ALF rounds it."""

import math


def count_slices(time: float, dtau: float) -> int:
    return math.floor(time / dtau + 0.5)


def simulated_time(time: float, dtau: float) -> float:
    """`time` itself if it is a multiple of Δτ to six digits, and else the nearest multiple."""
    used = count_slices(time, dtau) * dtau
    return time if math.isclose(time, used, rel_tol=1e-6) else round(used, 12)
