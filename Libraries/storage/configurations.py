"""Field configurations, `confout_n` and `confout_n.h5`, in the layouts of ALF 2.4 and later."""

import io
import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from Libraries.exceptions import InputError
from Libraries.storage.hdf5_files import READABLE_BY, VERSION_ATTRIBUTE, attribute, numbers, reading, set_attributes
from Libraries.storage.messages import FORMAT_VERSION, check_version, damaged, notice
from Libraries.storage.numerals import scan
from Libraries.storage.text_format import BadLine, check_widths
from Libraries.text import read_text

SEED_LENGTH = 8  # ALF reads exactly as many integers as gfortran's generator has, without a check.
_TRAILER = "# cyalf "  # ALF stops reading before this last line of a text configuration.
_DATASET = "cyalf_checkpoint"
_REMEDY = "Remove it to start that chain from other fields."


@dataclass(frozen=True, eq=False)
class Configuration:
    """fields[slice, vertex], ALF's eight integers, and whatever else resumes the chain, in a form that JSON can hold.

    Where `state` is None, a new random stream starts from `seed`.
    """

    fields: NDArray[np.float64]
    seed: ArrayLike
    state: Mapping[str, Any] | None = None


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """A configuration as a file holds it. ALF's files have no `field_types` and no `stamp`, and its text no shape.

    The stamp is the number of bins, summed over the observables, to which the configuration belongs.
    """

    configuration: Configuration
    field_types: NDArray[np.integer] | None = None
    stamp: int | None = None


def encode(checkpoint: Checkpoint, format: str) -> bytes:
    fields = np.ascontiguousarray(checkpoint.configuration.fields, "<f8")
    seed = _eight(checkpoint.configuration.seed)
    record = ""
    if fields.ndim == 2:
        types = checkpoint.field_types
        entries = {
            "format_version": FORMAT_VERSION,
            "stamp": checkpoint.stamp,
            "shape": fields.shape,
            "field_types": None if types is None else "".join(map(str, types.tolist())),
            "state": checkpoint.configuration.state,
        }
        record = json.dumps({**entries, "checksum": _checksum(fields, seed, entries)})
    if format == "text":
        return _text(fields, seed) + (f"{_TRAILER}{record}\n".encode() if record else b"")
    capacity = (len(record) // 512 + 1) * 512
    template, offsets = _hdf5_template(fields.shape, capacity)
    image = bytearray(template)
    for offset, data in zip(offsets, (fields.tobytes(), seed.tobytes(), record.encode().ljust(capacity)), strict=True):
        image[offset : offset + len(data)] = data
    return bytes(image)


def read_checkpoint(path: Path) -> Checkpoint:
    fields, seed, record = _read_hdf5(path) if path.suffix == ".h5" else _read_text(path)
    if not len(seed) or not (np.abs(seed) <= 2**32).all() or (seed % 1).any():
        raise damaged(path, "its seed is not a list of 32-bit integers", _REMEDY)
    if not np.isfinite(fields).all():
        raise damaged(path, "it holds NaN or infinity", _REMEDY)
    seed = _eight(seed)
    if not record.strip():
        return Checkpoint(Configuration(fields, seed))
    try:
        entries = json.loads(record)
        check_version(path, entries["format_version"])
        # ALF may overwrite the fields of an existing HDF5 file and leave our record, and a user may edit them.
        if entries.pop("checksum") != _checksum(fields, seed, entries):
            notice(f"{path} was changed after cyalf wrote it. Its fields are used, but not its random stream.")
            return Checkpoint(Configuration(fields, seed))
        configuration = Configuration(fields.reshape(entries["shape"]), seed, entries["state"])
        types = entries["field_types"]
        return Checkpoint(configuration, None if types is None else np.array(list(types), int), entries["stamp"])
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError) as cause:
        raise damaged(path, f"its checkpoint record is unreadable ({cause!r})", _REMEDY) from cause


def _eight(seed: ArrayLike) -> NDArray[np.int32]:
    """Other compilers have shorter or longer states; every integer has its effect."""
    given = np.asarray(seed).astype(np.int64).ravel()
    folded = np.zeros(SEED_LENGTH, np.int64)
    np.add.at(folded, np.arange(len(given)) % SEED_LENGTH, given)
    return folded.astype("<i4")


def _checksum(fields: NDArray[np.float64], seed: NDArray[np.int32], entries: dict[str, Any]) -> int:
    as_read = json.dumps(json.loads(json.dumps(entries)), sort_keys=True).encode()
    return zlib.crc32(seed.tobytes() + as_read, zlib.crc32((fields + 0.0).astype("<f8").tobytes()))


def _text(fields: NDArray[np.float64], seed: NDArray[np.int32]) -> bytes:
    """Fortran reads a label only without a decimal point, and a real with or without one."""
    head = b"%12d" * SEED_LENGTH % tuple(seed.tolist()) + b"\n"
    if np.isin(fields, (-2, -1, 1, 2)).all():
        return head + np.array([b"%12d\n" % label for label in range(-2, 3)])[fields.astype(int) + 2].tobytes()
    return head + b"%25.17g\n" * fields.size % tuple(fields.ravel().tolist())


@lru_cache(maxsize=4)
def _hdf5_template(shape: tuple[int, ...], capacity: int) -> tuple[bytes, tuple[int, ...]]:
    """A file and the offsets of its three datasets. Filling in a copy is far cheaper than building a file."""
    image = io.BytesIO()
    contents = {"configuration": np.zeros(shape, "<f8"), "seed": np.zeros(SEED_LENGTH, "<i4")}
    with h5py.File(image, "w", libver=READABLE_BY) as file:
        set_attributes(file, {VERSION_ATTRIBUTE: FORMAT_VERSION})
        datasets = [
            file.create_dataset(name, data=data)
            for name, data in {**contents, _DATASET: np.zeros(capacity, np.uint8)}.items()
        ]
        offsets = tuple(dataset.id.get_offset() or 0 for dataset in datasets)
    return image.getvalue(), offsets


def _read_hdf5(path: Path) -> tuple[NDArray[np.float64], NDArray[Any], str]:
    with reading(path), h5py.File(io.BytesIO(path.read_bytes())) as file:
        check_version(path, int(attribute(file, VERSION_ATTRIBUTE, 1)))
        # Later versions of ALF add an axis for the imaginary part, and leave out a configuration without vertices.
        fields = numbers(file, "configuration")[()].astype(float) if "configuration" in file else np.empty(0)
        if fields.shape[2:] == (2,):
            if fields[..., 1].any():
                raise InputError(f"{path} holds complex fields (type 4), which cyalf does not have. {_REMEDY}")
            fields = fields[..., 0].copy()
        if fields.ndim != 2 and fields.size:
            raise ValueError(f"its configuration has the shape {fields.shape}")
        record = numbers(file, _DATASET)[()].tobytes().decode() if _DATASET in file else ""
        return fields, numbers(file, "seed")[()].astype(float).ravel(), record


def _read_text(path: Path) -> tuple[NDArray[np.float64], NDArray[Any], str]:
    text = read_text(path)
    data = text.encode()
    values, widths = scan(data)
    if not len(widths):
        raise damaged(path, "it is empty", _REMEDY)
    if b"(" in data and re.search(r"(?m)^\s*\(", text):
        raise InputError(f"{path} holds complex fields (type 4), which cyalf does not have. {_REMEDY}")
    # Some compilers wrap the line of the seed.
    n_head = 1 + int(np.argmin(np.append(widths[1:], 1) > 2))
    try:
        check_widths(widths, np.concatenate([np.maximum(widths[:n_head], 1), np.ones(len(widths) - n_head, int)]))
    except BadLine as bad:
        raise damaged(path, bad.locate(data), _REMEDY) from None
    n_seed = widths[:n_head].sum()
    return values[n_seed:], values[:n_seed], text.partition(_TRAILER)[2].partition("\n")[0]
