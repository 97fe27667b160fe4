"""Random streams: one for each chain, and never the same one twice into the same data."""

import hashlib
import secrets
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from Libraries.seeds import read_seeds

_SEED_BITS = 63


def seed_of_file(path: Path) -> int:
    """The one seed that a `seeds` file stands for: its only number, or a digest of all of them."""
    numbers = read_seeds(path)
    if len(numbers) == 1 and 0 <= numbers[0] < 2**_SEED_BITS:
        return numbers[0]
    return int.from_bytes(hashlib.sha256(repr(numbers).encode()).digest()[:8]) >> (64 - _SEED_BITS)


def draw_seed() -> int:
    return secrets.randbits(_SEED_BITS)


def new_stream(
    seed: int, parameter_set: int, chain: int, bins: int, inherited: Sequence[int] = ()
) -> np.random.Generator:
    """The stream of a chain that starts when the directory holds that many bins.

    `inherited` are the integers stored with a configuration that the chain starts from.
    """
    key = (parameter_set, chain, bins, *(int(word) % 2**32 for word in inherited))
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


def alf_seed(state: Mapping[str, Any]) -> np.ndarray:
    """Eight integers from which ALF can continue. They follow from a generator's state, and do not advance it."""
    return np.random.SeedSequence(state["state"]["state"]).generate_state(8).view(np.int32)
