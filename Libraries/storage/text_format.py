"""ALF's text bins and their `_info` files, to and from bytes."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Libraries.lattices import Lattice
from Libraries.storage.bins import Bin, CorrelationBin, ScalarBin, with_arrays
from Libraries.storage.hdf5_files import as_pairs, from_pairs
from Libraries.storage.messages import damaged
from Libraries.storage.numerals import fill, line_ends, scan

_SLOT = bytes(25)
_PAIR = b"(" + _SLOT + b"," + _SLOT + b")"
_DESCRIPTION = "====== Description ======"


class BadLine(ValueError):
    """Line `index`, among those that count, is not what the format demands."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index

    def locate(self, data: bytes, lines_before: int = 0) -> str:
        """The line's number as an editor shows it, its start and the cause."""
        ends = line_ends(data)
        if self.index >= len(ends):
            return f"its end: {self}"
        before, _, line = data[: ends[self.index]].removesuffix(b"\n").rpartition(b"\n")
        number = lines_before + (before.count(b"\n") + 2 if self.index or before else 1)
        return f"line {number} ({line.strip()[:60].decode('ascii', 'replace')!r}): {self}"


def reals(values: ArrayLike) -> NDArray[np.uint8]:
    """Each finite number as the 25 characters of Fortran's E25.17E3, -0.12345678901234567E+001, on a new last axis."""
    array = np.asarray(values, float)
    return np.frombuffer(fill(_SLOT * array.size, array.ravel()), np.uint8).reshape(*array.shape, 25)


def _e26(values: ArrayLike) -> str:
    flat = np.asarray(values, float).ravel()
    return fill((b" " + _SLOT) * len(flat), flat).decode()


def format_bins(series: Bin) -> bytes:
    sign, values = series.sign[:, np.newaxis], series.values
    if isinstance(series, ScalarBin):
        form = b"%10d" % (values.shape[1] + 1) + (b" " + _PAIR) * values.shape[1] + b" " + _SLOT + b"\n"
        parts = [as_pairs(values), sign]
    else:
        form = _correlation_form(series.lattice, values.shape[3], series.dtau)
        parts = [sign, as_pairs(series.background), as_pairs(values.transpose(0, 4, 3, 1, 2))]
    return fill(form * len(sign), np.hstack([part.reshape(len(sign), -1) for part in parts]).ravel())


def _correlation_form(lattice: Lattice, n_tau: int, dtau: float) -> bytes:
    """One bin, with slots for the measured numbers."""
    n_orbitals, line = lattice.n_orbitals, _PAIR + b"\n"
    sizes = f"{n_orbitals:11d}{lattice.n_cells:11d}" + (f"{n_tau:11d}{_e26(dtau)}" if n_tau > 1 else "")
    momenta = fill((_SLOT + b" " + _SLOT + b"\n") * lattice.n_cells, lattice.momenta.ravel()).splitlines(keepends=True)
    body = line * (n_tau * n_orbitals**2)
    return _SLOT + sizes.encode() + b"\n" + line * n_orbitals + body.join(momenta) + body


def lines_per_bin(layout: Bin) -> int:
    if isinstance(layout, ScalarBin):
        return 1
    _, n_orbitals, _, n_tau, n_cells = layout.values.shape
    return 1 + n_orbitals + n_cells * (1 + n_tau * n_orbitals**2)


def parse_bins(data: bytes, layout: Bin, n_bins: int) -> Bin:
    """Raises BadLine unless `data` is so many bins of this layout."""
    numbers, widths = scan(data)
    shape, n_lines = layout.values.shape[1:], lines_per_bin(layout)
    expected = np.full((n_bins, n_lines), 2)
    expected[:, 0] = head = 2 * shape[0] + 2 if isinstance(layout, ScalarBin) else 3 if shape[2] == 1 else 5
    check_widths(widths, expected.ravel())
    rows = numbers.reshape(n_bins, -1)
    if isinstance(layout, ScalarBin):
        _require(rows[:, :1] == shape[0] + 1, 1, 0, 0, f"its first number should be {shape[0] + 1}")
        return with_arrays(layout, {"values": from_pairs(rows[:, 1:-1].reshape(n_bins, -1, 2)), "sign": rows[:, -1]})
    n_orbitals, _, n_tau, n_cells = shape
    check_heads(rows[:, :head], layout)
    pairs = rows[:, head:].reshape(n_bins, -1, 2)
    body = pairs[:, n_orbitals:].reshape(n_bins, n_cells, -1, 2)
    in_place = (np.abs(body[:, :, 0] - layout.lattice.momenta) < 1e-4).all(axis=2)
    _require(in_place, n_lines, 1 + n_orbitals, body.shape[2], "this is not the lattice's momentum at that position")
    values = from_pairs(body[:, :, 1:]).reshape(n_bins, n_cells, n_tau, n_orbitals, n_orbitals).transpose(0, 3, 4, 2, 1)
    return with_arrays(layout, {"values": values, "background": from_pairs(pairs[:, :n_orbitals]), "sign": rows[:, 0]})


def check_heads(heads: NDArray[np.float64], layout: CorrelationBin) -> None:
    """Raises BadLine unless the first line of each bin, heads[bin], gives the sizes of this layout."""
    _, n_orbitals, _, n_tau, n_cells = layout.values.shape
    sizes = [n_orbitals, n_cells, n_tau, layout.dtau][: 4 if n_tau > 1 else 2]
    cause = f"a bin should start here, with its sign and the numbers {sizes} of the _info file"
    if heads.shape[1] != len(sizes) + 1:
        raise BadLine(0, cause)
    _require((np.abs(heads[:, 1:] - sizes) < 1e-6).all(axis=1, keepdims=True), lines_per_bin(layout), 0, 0, cause)


def check_widths(widths: NDArray[np.int64], expected: NDArray[Any]) -> None:
    """Raises BadLine unless each line has the expected count of numbers."""
    common = min(len(widths), len(expected))
    wrong = np.flatnonzero(widths[:common] != expected[:common])
    if len(wrong):
        index = int(wrong[0])
        if widths[index] < 0:
            raise BadLine(index, "it holds something that is not a finite number")
        raise BadLine(index, f"it holds {widths[index]} numbers instead of {expected[index]}")
    if len(widths) != len(expected):
        raise BadLine(common, f"there are {len(widths)} lines instead of {len(expected)}")


def _require(good: Any, n_lines: int, first: int, stride: int, cause: str) -> None:
    """good[bin, i] judges line first + i·stride of that bin."""
    if not good.all():
        index, position = np.argwhere(~good)[0]
        raise BadLine(int(index * n_lines + first + position * stride), cause)


def format_info(name: str, layout: Bin) -> bytes:
    if isinstance(layout, ScalarBin):
        description = f"{_DESCRIPTION}\n{layout.description}\n" if layout.description else ""
        return f"====== Analysis Mode ======\n{layout.analysis_mode}\n{description}".encode()
    lattice = layout.lattice
    rows = [
        ("Observable", name),
        ("Channel", layout.channel),
        ("Ntau", f"{layout.values.shape[3]:10d}"),
        ("dtau", _e26(layout.dtau)),
        ("", "====== Bravais Lattice ======"),
        ("Unit cells", f"{lattice.n_cells:10d}"),
        *((vector, _e26(getattr(lattice, vector))) for vector in ("L1", "L2", "a1", "a2")),
        ("", "========= Unit cell ========="),
        ("Coordination number", f"{lattice.coordination:10d}"),
        ("Number of orbitals", f"{lattice.n_orbitals:10d}"),
        ("Ndim", f"{lattice.orbitals.shape[1]:10d}"),
        *((f"Orbital {number}", _e26(position)) for number, position in enumerate(lattice.orbitals, 1)),
    ]
    return "".join(f"{label:>20}: {value}\n" if label else f"       {value}\n" for label, value in rows).encode()


def parse_scalar_info(text: str, n_values: int) -> ScalarBin:
    head, *description = re.split(r"(?im)^\s*=+\s*description\s*=+[ \t]*\n", text, maxsplit=1)
    modes = [line.strip() for line in head.splitlines() if line.strip() and not line.strip().startswith("=")]
    lines = [line.rstrip() for line in "".join(description).rstrip().split("\n")]
    return ScalarBin(np.empty((0, n_values), complex), np.empty(0), modes[0] if modes else "identity", "\n".join(lines))


def parse_correlation_info(path: Path, text: str) -> CorrelationBin:
    """Goes by the labels, where ALF goes by line and column."""
    rows = [line.partition(":") for line in text.splitlines()]
    entries = {"".join(label.lower().split()): value.strip() for label, _, value in rows}

    def entry(label: str, *lengths: int) -> NDArray[np.float64]:
        values, widths = scan(entries.get("".join(label.lower().split()), "").encode(errors="replace"))
        if len(widths) != 1 or widths[0] not in lengths or not (np.abs(values) < 1e9).all():
            raise ValueError(f"the line '{label}:' is missing, or does not hold {lengths[0]} number(s)")
        return values

    try:
        n_orbitals, n_tau = int(entry("Number of orbitals", 1)[0]), int(entry("Ntau", 1)[0])
        a1, a2, L1, L2 = (entry(vector, 2) for vector in ("a1", "a2", "L1", "L2"))
        orbitals = [entry(f"Orbital {orbital + 1}", 2, 3) for orbital in range(n_orbitals)]
        lattice = Lattice(a1, a2, L1, L2, orbitals, int(entry("Coordination number", 1)[0]))
        if n_tau < 1 or lattice.n_cells != entry("Unit cells", 1)[0]:
            raise ValueError(f"Ntau is {n_tau}, and the lattice vectors enclose {lattice.n_cells} cells")
        return correlation_layout(lattice, n_tau, float(entry("dtau", 1)[0]), entries.get("channel", "--"))
    except ValueError as cause:
        raise damaged(path, cause) from cause


def correlation_layout(lattice: Lattice, n_tau: int, dtau: float, channel: str) -> CorrelationBin:
    n_orbitals = lattice.n_orbitals
    values = np.empty((0, n_orbitals, n_orbitals, n_tau, lattice.n_cells), complex)
    return CorrelationBin(values, np.empty((0, n_orbitals), complex), np.empty(0), lattice, dtau, channel)
