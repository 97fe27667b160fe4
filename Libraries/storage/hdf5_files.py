"""ALF's conventions for HDF5 attributes, and safe access to files that may be damaged."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import InputError
from Libraries.storage.messages import damaged

VERSION_ATTRIBUTE = "cyalf_format_version"
READABLE_BY = ("earliest", "v108")  # Any HDF5 library that an ALF may be linked with.
_MAX_COMPRESSION = 1100  # Above what gzip can reach.


@contextmanager
def reading(place: object) -> Iterator[None]:
    """h5py reports damage through many kinds of exception."""
    try:
        yield
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, MemoryError, SystemError) as cause:
        if isinstance(cause, PermissionError | FileNotFoundError):
            raise
        raise damaged(str(place), cause.args[-1] if cause.args else repr(cause)) from cause


def member(group: h5py.Group, name: str, kind: type) -> Any:
    """A group or dataset, provided that it lies in this file."""
    link = group.get(name, getlink=True)
    if link is None:
        raise ValueError(f"{name} is missing")
    found = group[name] if isinstance(link, h5py.HardLink) else None
    if not isinstance(found, kind):
        raise ValueError(f"{name} is not a {kind.__name__.lower()} within the file")
    return found


def numbers(group: h5py.Group, name: str) -> h5py.Dataset:
    dataset = member(group, name, h5py.Dataset)
    if dataset.external or dataset.is_virtual:
        raise ValueError(f"{name} refers to other files")
    if dataset.dtype.kind not in "fiu" or not dataset.shape:
        raise ValueError(f"{name} is not an array of numbers")
    if dataset.size * dataset.dtype.itemsize > _MAX_COMPRESSION * group.file.id.get_filesize():
        raise ValueError(f"{name} claims the shape {dataset.shape}, more than the file can hold")
    return dataset


def attribute(node: h5py.HLObject, name: str, default: Any = None) -> Any:
    if name not in node.attrs and default is None:
        raise ValueError(f"the attribute {name} is missing")
    return node.attrs.get(name, default)


def as_text(value: Any) -> str:
    """A string attribute; an array of strings gives lines."""
    if isinstance(value, np.ndarray):
        return "\n".join(as_text(line) for line in value.ravel())
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).rstrip(" \0")


def set_attributes(node: h5py.HLObject, values: dict[str, Any]) -> None:
    for name, value in values.items():
        array = np.asarray(value)
        if array.dtype.kind == "U":
            # ALF reads h5py's default, a string of variable length, as garbage.
            encoded = np.char.encode(array, "utf-8")
            array = encoded.astype(f"S{max(encoded.dtype.itemsize + 1, 64 if array.ndim else 0)}")
        elif array.dtype.kind in "ib" and (array == array.astype(np.int32)).all():
            array = array.astype(np.int32)
        node.attrs[name] = array


def as_pairs(values: NDArray[Any]) -> NDArray[np.float64]:
    """A last axis for the real and the imaginary part."""
    return np.ascontiguousarray(values, complex)[..., np.newaxis].view(float)


def from_pairs(pairs: NDArray[Any]) -> NDArray[np.complex128]:
    return np.ascontiguousarray(pairs, float).view(complex)[..., 0]
