"""The text files that a model leaves in the run directory."""

import re
from pathlib import Path

from Libraries.exceptions import ModelError
from Prog.hamiltonian import Hamiltonian

_OF_THE_RUN = re.compile(
    r"\.*|parameters|seeds|info|RUNNING|Langevin_time_steps|data\.h5|cyalf\..*|conf(in|out)_.*|.*\.py"
    r"|.*_(scal|eq|tau)(_info)?",
    re.IGNORECASE,
)


def checked_files(ham: Hamiltonian) -> dict[str, str]:
    files = ham.files()
    for name in files:
        if Path(name).name != name or _OF_THE_RUN.fullmatch(name):
            raise ModelError(
                f"{type(ham).__name__}.files() names {name!r}, which could overwrite a file of the run. "
                "Give another name, without a folder."
            )
    return files
