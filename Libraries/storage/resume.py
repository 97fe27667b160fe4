"""Which configuration each chain continues from, and whether it fits the model."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import InputError
from Libraries.storage.configurations import SEED_LENGTH, Checkpoint, Configuration, read_checkpoint
from Libraries.storage.messages import notice

CONFIGURATION_NAME = re.compile(r"conf(in|out)_(0|[1-9][0-9]*)(\.h5)?")
_LARGEST_LABEL = {1: 1, 2: 2}  # By field type; type 3 is continuous.


def starting_points(
    directory: Path, n_chains: int, stamp: int, n_slices: int, field_types: NDArray[np.integer]
) -> list[Configuration]:
    """A random stream goes on only from the configuration that was committed with the last bin.

    Any other stream may have been used for these bins. Its fields are kept, with a seed that depends on the chain and
    on the number of bins and thus has never been used here.
    """
    files: dict[int, list[Path]] = {}
    for path in directory.iterdir():
        if match := CONFIGURATION_NAME.fullmatch(path.name):
            files.setdefault(int(match[2]), []).append(path)
    if not files:
        return []
    ranks, found, renewed = sorted(files), [], []
    for chain in range(n_chains):
        rank = chain if chain in files else ranks[chain % len(ranks)]
        path, checkpoint = _choose(files[rank], stamp)
        stored = checkpoint.configuration
        fields = fitted_fields(path, checkpoint, n_slices, field_types)
        if rank == chain and checkpoint.stamp == stamp:
            found.append(Configuration(fields, stored.seed, stored.state))
            continue
        entropy = [*np.asarray(stored.seed).view(np.uint32).tolist(), chain, stamp]
        found.append(Configuration(fields, np.random.SeedSequence(entropy).generate_state(SEED_LENGTH).view(np.int32)))
        if rank != chain or checkpoint.stamp is not None:
            renewed.append(f"chain {chain} from {path.name}")
    if renewed:
        listed = ", ".join(renewed[:4]) + (f" and {len(renewed) - 4} more" if len(renewed) > 4 else "")
        notice(f"in {directory}, no checkpoint belongs to the last bin for {listed}. New random streams start.")
    return found


def _choose(paths: list[Path], stamp: int) -> tuple[Path, Checkpoint]:
    # Where there are bins, `confout` is later than `confin`, whatever copying has done to the files' times.
    paths = sorted(paths, key=lambda path: (stamp > 0 and "out" in path.name, path.stat().st_mtime_ns), reverse=True)
    first = read_checkpoint(paths[0])
    for path in paths[1:]:
        if first.stamp == stamp and path.stat().st_mtime_ns <= paths[0].stat().st_mtime_ns:
            continue
        try:
            other = read_checkpoint(path)
        except InputError:
            continue
        if first.stamp != stamp == other.stamp:
            return path, other
        if first.stamp == stamp != other.stamp:
            notice(f"{path} is not used, because {paths[0].name} belongs to the bins. Remove that to use it.")
    return paths[0], first


def fitted_fields(
    path: Path | str, checkpoint: Checkpoint, n_slices: int, field_types: NDArray[np.integer]
) -> NDArray[np.float64]:
    fields, shape = np.asarray(checkpoint.configuration.fields, float), (n_slices, len(field_types))
    remedy = "Restore the parameters that it was written with, or remove it if it is damaged."
    if fields.shape not in (shape, (n_slices * len(field_types),)):
        raise InputError(
            f"{path} holds {' × '.join(map(str, fields.shape))} fields, but the model has {shape[0]} slices × "
            f"{shape[1]} vertices. {remedy}"
        )
    fields = fields.reshape(shape)
    if checkpoint.field_types is not None and (other := checkpoint.field_types != field_types).any():
        vertex = other.argmax()
        raise InputError(
            f"In {path} vertex {vertex} has a field of type {checkpoint.field_types[vertex]}, but in the model of type "
            f"{field_types[vertex]}. {remedy}"
        )
    wrong = ~np.isfinite(fields)
    for kind, largest in _LARGEST_LABEL.items():
        wrong |= (field_types == kind) & (np.abs(fields) != 1) & (np.abs(fields) != largest)
    if wrong.any():
        at, vertex = np.argwhere(wrong)[0]
        raise InputError(
            f"{path} holds {fields[at, vertex]:g} on slice {at}, vertex {vertex}, which is no value of a field of type "
            f"{field_types[vertex]}. {remedy}"
        )
    return fields
