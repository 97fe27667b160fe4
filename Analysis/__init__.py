"""Error analysis and analytic continuation."""

# Only modules that Python has loaded at its start may be imported before _leave_run_directory is called.
import os
import sys


def _leave_run_directory() -> None:
    """`python -m Analysis.…` puts the working directory first on sys.path, where a random.py would be executed."""
    if sys.argv[:1] != ["-m"] or not sys.orig_argv[-len(sys.argv)].removeprefix("-m").startswith("Analysis."):
        return
    here, source = os.path.realpath("."), os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
    if here != source:
        sys.path[:] = [entry for entry in sys.path if os.path.realpath(entry) != here]


_leave_run_directory()

from importlib import import_module  # noqa: E402
from typing import TYPE_CHECKING, Any  # noqa: E402

if TYPE_CHECKING:
    from Analysis.correlation import Correlation
    from Analysis.estimate import Estimate, derive
    from Analysis.results import Results, load
    from Analysis.scalar import Scalar
    from Analysis.tabulation import Table, table

__all__ = ["Correlation", "Estimate", "Results", "Scalar", "Table", "derive", "load", "table"]

_HOMES = {
    "Correlation": "correlation",
    "Estimate": "estimate",
    "Results": "results",
    "Scalar": "scalar",
    "Table": "tabulation",
    "derive": "estimate",
    "load": "results",
    "table": "tabulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
