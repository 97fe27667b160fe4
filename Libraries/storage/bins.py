"""The bins of an observable: sign-weighted means, not divided by the sign, with no background subtracted.

The same classes hold one bin, where `sign` is a number, and a series of bins, where `sign` and every other array
have a leading bin axis.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import InputError, PrecisionError
from Libraries.lattices import Lattice

SUFFIXES = ("_scal", "_eq", "_tau")
_NAME = re.compile(r"\w[\w+\-.,=()\[\]]{0,199}_(scal|eq|tau)")


@dataclass(frozen=True, eq=False)
class ScalarBin:
    """values[..., component] of an observable `X_scal`. The description may have several lines."""

    values: NDArray[Any]
    sign: Any
    analysis_mode: str = "identity"
    description: str = ""


@dataclass(frozen=True, eq=False)
class CorrelationBin:
    """values[..., a, b, τ, k] and background[..., a] of `Y_eq` or `Y_tau`; orbital a is at the later time."""

    values: NDArray[Any]
    background: NDArray[Any]
    sign: Any
    lattice: Lattice
    dtau: float
    channel: str = "--"


Bin = ScalarBin | CorrelationBin


def is_observable_name(name: str) -> bool:
    """Whether this is a full name such as `Ener_scal` that is safe as a file name within a directory."""
    return _NAME.fullmatch(name) is not None


def check_name(name: str) -> None:
    if not is_observable_name(name):
        raise InputError(
            f"{name!r} cannot name an observable. Start with a letter or digit, use letters, digits and _+-.,=()[] "
            "only, and end in _scal, _eq or _tau."
        )


def arrays(bins: Bin) -> dict[str, NDArray[Any]]:
    """The measured numbers, by the name of their attribute."""
    found = {"values": np.asarray(bins.values, complex), "sign": np.asarray(bins.sign, float)}
    if isinstance(bins, CorrelationBin):
        found["background"] = np.asarray(bins.background, complex)
    return found


def as_series(name: str, one: Bin) -> Bin:
    """Check a bin before it is stored, and give it a bin axis of length one."""
    check_name(name)
    parts = arrays(one)
    shape = parts["values"].shape
    if isinstance(one, ScalarBin):
        suffix, fits = "_scal", len(shape) == 1
    else:
        n_orbitals, n_tau = one.lattice.n_orbitals, shape[2] if len(shape) == 4 else 0
        suffix = "_eq" if n_tau == 1 else "_tau"
        fits = shape == (n_orbitals, n_orbitals, n_tau, one.lattice.n_cells)
        fits &= parts["background"].shape == (n_orbitals,)
    if not fits or 0 in shape or parts["sign"].ndim or not name.endswith(suffix):
        shapes = ", ".join(f"{part} {array.shape}" for part, array in parts.items())
        raise InputError(f"The shapes of the bin of {name} ({shapes}) do not fit its name or its lattice.")
    if not all(np.isfinite(array).all() for array in parts.values()):
        raise PrecisionError(f"The bin of {name} holds NaN or infinity and was not stored. Earlier bins are intact.")
    return with_arrays(one, {part: array[np.newaxis] for part, array in parts.items()})


def with_arrays(bins: Bin, parts: Mapping[str, Any]) -> Bin:
    return replace(bins, **parts)


def layout_of(series: Bin) -> Bin:
    """The series without its bins: shapes, lattice and labels."""
    return with_arrays(series, {part: array[:0].copy() for part, array in arrays(series).items()})


def layout_differences(stored: Bin, new: Bin) -> list[str]:
    """Why two series of bins cannot be joined."""
    found: list[tuple[str, Any, Any]] = [("shape", stored.values.shape[1:], new.values.shape[1:])]
    if isinstance(stored, CorrelationBin) and isinstance(new, CorrelationBin):
        for vector in ("a1", "a2", "L1", "L2"):
            found.append((vector, getattr(stored.lattice, vector).tolist(), getattr(new.lattice, vector).tolist()))
        if new.values.shape[3] > 1:
            found.append(("dtau", stored.dtau, new.dtau))
    return [
        f"{label} {was} in the file, {now} now"
        for label, was, now in found
        if was != now and (label == "shape" or not np.allclose(was, now, rtol=0, atol=1e-7))
    ]
