"""How many threads BLAS may use."""

import os
import sys
from contextlib import AbstractContextManager, nullcontext

_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")


def _set_by_environment() -> bool:
    return any(os.environ.get(name) for name in _VARIABLES)


def start_with_one_thread() -> None:
    """Keep BLAS from starting a thread per core when it is loaded: a full node would have cores² of them."""
    if "numpy" not in sys.modules and not _set_by_environment():
        os.environ["OPENBLAS_NUM_THREADS"] = "1"


def limited_threads(threads: int, n_sites: int) -> AbstractContextManager[object]:
    """That many threads; for 0, what the environment asks for, or else one."""
    if not threads and _set_by_environment():
        return nullcontext()
    from threadpoolctl import threadpool_limits

    from Libraries.linalg import blas_for

    # Only a loaded library can be limited.
    blas_for(n_sites)
    return threadpool_limits(threads or 1, user_api="blas")


def threads_in_use() -> int:
    from threadpoolctl import threadpool_info

    return max((pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"), default=1)
