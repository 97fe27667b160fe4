"""The file `seeds`."""

import os
import re

from Libraries.exceptions import InputError
from Libraries.text import read_text

_SIZE_LIMIT = 20_000_000  # a seed for each of a million ranks


def read_seeds(path: str | os.PathLike[str]) -> list[int]:
    """The integers of a file with one on each line. Empty lines, and comments after ! or #, are passed over."""
    seeds = []
    for number, line in enumerate(read_text(path, limit=_SIZE_LIMIT).split("\n"), start=1):
        if entry := re.split("[!#]", line)[0].strip().rstrip(",;").strip():
            if not re.fullmatch(r"[+-]?[0-9]{1,40}", entry):
                raise InputError(f"{path}, line {number}: {entry[:60]!r} is not a seed. Give one whole number a line.")
            seeds.append(int(entry))
    if not seeds:
        raise InputError(f"{path} holds no seed. Give one whole number a line, or remove the file.")
    return seeds
