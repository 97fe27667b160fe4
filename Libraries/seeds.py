"""The file `seeds`."""

import os
import re
from decimal import Decimal

from Libraries.exceptions import InputError
from Libraries.text import read_text

_SIZE_LIMIT = 20_000_000  # a seed for each of a million ranks


def read_seeds(path: str | os.PathLike[str]) -> list[int]:
    """The integers of a file with one on each line. Empty lines, and comments after "!" or "# ", are passed over."""
    seeds = []
    for number, line in enumerate(read_text(path, limit=_SIZE_LIMIT).split("\n"), start=1):
        if entry := re.split(r"!|#+(?:\s|$)", line)[0].strip().rstrip(",;").strip():
            if not _is_whole(entry):
                raise InputError(f"{path}, line {number}: {entry[:60]!r} is not a seed. Give one whole number a line.")
            seeds.append(int(Decimal(entry)))
    if not seeds:
        raise InputError(f"{path} holds no seed. Give one whole number a line, or remove the file.")
    return seeds


def _is_whole(entry: str) -> bool:
    """Also as numpy.savetxt writes an integer, 1.2340e+02, but not as a spreadsheet rounds it, 1.2E+02."""
    if not re.fullmatch(r"[+-]?[0-9]{1,40}(\.[0-9]*([eE]\+?[0-9]{1,2})?)?", entry):
        return False
    number = Decimal(entry)
    return int(number.as_tuple().exponent) <= 0 and number == int(number)
