"""The file Langevin_time_steps: the last Langevin step of each chain, one a line."""

import math
from collections.abc import Sequence
from pathlib import Path

from Libraries.exceptions import InputError
from Libraries.text import read_text

FILE_NAME = "Langevin_time_steps"


def read_time_step(directory: Path, chain: int) -> float | None:
    """The step of the chain with this index, or None if the directory records none."""
    path = directory / FILE_NAME
    words = read_text(path).split() if path.exists() else []
    if chain >= len(words):
        return None
    try:
        step = float(words[chain].lower().replace("d", "e"))
    except ValueError:
        step = math.nan
    if not 0 < step < math.inf:
        raise InputError(
            f"{path}: entry {chain + 1} is {words[chain]!r}, but must be a positive step. "
            "Delete the file: it only sets the weight of the first measurement."
        )
    return step


def write_time_steps(directory: Path, steps: Sequence[float]) -> None:
    partial = directory / f".{FILE_NAME}.new"
    partial.write_text("".join(f"{step:.17E}\n" for step in steps))
    partial.replace(directory / FILE_NAME)
