"""A plain message for a source tree that has not been installed. This module needs only the standard library."""

import sys
from importlib.util import find_spec
from pathlib import Path

from Libraries.exceptions import CyalfError

_DEPENDENCIES = ("numpy", "scipy", "h5py", "threadpoolctl", "tqdm")
_AN_EXTENSION = "Libraries.linalg"


def require_installation() -> None:
    missing = [name for name in _DEPENDENCIES if find_spec(name) is None]
    if not missing and find_spec(_AN_EXTENSION) is not None:
        return
    source = Path(__file__).resolve().parents[2]
    cause = f"{sys.executable} lacks {', '.join(missing)}" if missing else "its extensions are not built"
    raise CyalfError(
        f"cyalf was started from {source}, but {cause}. Run `make demo` there and then `. .venv/bin/activate`, "
        f"or `pip install {source}` and start it from a run directory."
    )
