"""The model parameters that are recorded with the bins, so that a run never adds bins of another model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

Record = dict[str, dict[str, Any]]
TOLERANCE = 1e-10


def normalized(parameters: Mapping[str, Mapping[str, Any]]) -> Record:
    """As ALF stores them: names in lower case, logicals as 0 and 1, strings trimmed."""
    return {
        namelist.lower(): {name.lower(): _plain(value) for name, value in values.items() if value is not None}
        for namelist, values in parameters.items()
    }


def differences(stored: Record, current: Record) -> list[str]:
    """A parameter that only one side has makes no difference: releases add some. A model's namelist does."""
    found = []
    for namelist, values in stored.items():
        if namelist not in current and namelist != "var_cyalf":
            found.append(f"{namelist}: the bins come from a model with this namelist, which the present one lacks")
        now = current.get(namelist, {})
        found += [
            f"{name} in {namelist}: {was!r} in the bins, {now[name]!r} now"
            for name, was in values.items()
            if name in now and not _equal(was, now[name])
        ]
    return found


def merged(stored: Record, current: Record) -> Record:
    return {namelist: current.get(namelist, {}) | stored.get(namelist, {}) for namelist in stored | current}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, float):
        return value
    return int(value) if isinstance(value, int) else str(value).strip(" \0")


def _equal(first: Any, second: Any) -> bool:
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_equal, first, second))
    if isinstance(first, str) and isinstance(second, str):
        return first.lower() == second.lower()
    if isinstance(first, float | int) and isinstance(second, float | int):
        return math.isclose(first, second, rel_tol=0, abs_tol=TOLERANCE)
    return False
