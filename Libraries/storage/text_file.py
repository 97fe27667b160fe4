"""One file of text bins: its layout, where its bins end, and what to make of a damaged one."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from Libraries.exceptions import InputError
from Libraries.lattices import Lattice
from Libraries.storage import text_format
from Libraries.storage.bins import Bin, ScalarBin
from Libraries.storage.messages import damaged, notice
from Libraries.storage.numerals import line_ends, scan
from Libraries.storage.store import BLOCK_BYTES
from Libraries.storage.text_format import BadLine
from Libraries.text import decode, read_text

_FULL_EXPONENT = rb"[Ee][+-]\d{3}"


class TextFile:
    """The first `size` bytes of a file, which no run changes any more.

    Bin i lies between `ends[i]` and `ends[i + 1]`. `truncated` says that part of a further bin follows.
    """

    def __init__(self, path: Path, size: int) -> None:
        self.path, self._size = path, size
        self._recoded: bytes | None = None
        head = self.slice(0, 4096).rstrip(b"\0")
        if b"\0" in head[:4] or head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or _old_mac(head):
            self._recoded = decode(self.slice(0, size), str(path)).encode()
            self._size = len(self._recoded)
        self._start = len(codecs.BOM_UTF8) if self.slice(0, 3) == codecs.BOM_UTF8 else 0
        self.layout = self._read_layout()
        self._index()
        if self.truncated:
            self._check_tail()
            notice(f"the last bin of {path} is incomplete and is skipped; {self.count} whole bins precede it.")

    @property
    def count(self) -> int:
        return len(self.ends) - 1

    @property
    def is_plain(self) -> bool:
        """Whether ASCII lines can be appended."""
        return self._recoded is None

    def slice(self, start: int, stop: int) -> bytes:
        stop = min(stop, self._size)
        if self._recoded is not None:
            return self._recoded[start:stop]
        with self.path.open("rb") as file:
            file.seek(start)
            return file.read(stop - start)

    def read(self, start: int, stop: int) -> Bin:
        data = self.slice(self.ends[start], self.ends[stop])
        try:
            return text_format.parse_bins(data, self.layout, stop - start)
        except BadLine as bad:
            raise self._damage(bad, data, start) from None

    def check_last_bin(self) -> None:
        """A line lost or added anywhere shifts the last bin. The error names the first place that is wrong."""
        try:
            if self.count:
                self.read(self.count - 1, self.count)
        except InputError:
            step = max(1, BLOCK_BYTES * self.count // self._size)
            for start in range(0, self.count, step):
                self.read(start, min(start + step, self.count))
            raise

    def _damage(self, bad: BadLine, data: bytes, first_bin: int) -> InputError:
        offset = int(self.ends[first_bin])
        starts = range(0, offset, BLOCK_BYTES)
        before = sum(self.slice(start, min(start + BLOCK_BYTES, offset)).count(b"\n") for start in starts)
        number = first_bin + bad.index // text_format.lines_per_bin(self.layout) + 1
        return damaged(self.path, f"bin {number}, {bad.locate(data, before)}", "Repair or remove that bin.")

    def _blocks(self) -> Iterator[tuple[int, bytes]]:
        """Offsets and pieces that end with a line; only the last piece may lack its newline."""
        offset, length = self._start, BLOCK_BYTES
        while offset < self._size:
            data = self.slice(offset, offset + length)
            if len(data) == length and offset + length < self._size:
                data = data[: data.rfind(b"\n") + 1]
                if not data:
                    length *= 2
                    continue
            elif not data:
                return
            yield offset, data
            offset += len(data)

    def _index(self) -> None:
        n_lines, seen, cut = text_format.lines_per_bin(self.layout), 0, False
        ends = [np.array([self._start])]
        for offset, data in self._blocks():
            if not data.endswith(b"\n"):
                written = data.rstrip(b"\0")  # A power cut may leave zeros at the end.
                last = written[written.rfind(b"\n") + 1 :]
                whole = not len(line_ends(last)) or self._is_whole(last)
                cut = not whole or len(written) < len(data)
                data = written if whole else written.removesuffix(last)
            found = line_ends(data)
            ends.append(offset + found[(n_lines - 1 - seen) % n_lines :: n_lines])
            seen += len(found)
        self.ends = np.concatenate(ends)
        self.truncated = cut or seen % n_lines > 0

    def _is_whole(self, line: bytes) -> bool:
        """Whether a line without newline is complete. 0.5E+00 is a number too, so a cut must be told by its form."""
        line = line.rstrip(b" \t\r\x1a")
        if not isinstance(self.layout, ScalarBin):
            return line.endswith(b")")
        if scan(line)[1][0] < 2 * self.layout.values.shape[1] + 2:
            return False
        return bool(re.search(_FULL_EXPONENT + b"$", line)) or not re.search(_FULL_EXPONENT, line)

    def _check_tail(self) -> None:
        """What follows the last whole bin must be the start of a bin, or the damage is of another kind."""
        self.check_last_bin()
        data = self.slice(self.ends[-1], self.ends[-1] + 4096)
        ends = line_ends(data[: data.rfind(b"\n") + 1])
        if len(ends) and not isinstance(self.layout, ScalarBin):
            try:
                numbers, widths = scan(data[: ends[0]])
                text_format.check_heads(numbers[np.newaxis] if widths[0] > 0 else np.empty((1, 0)), self.layout)
            except BadLine as bad:
                raise self._damage(bad, data, self.count) from None

    def _read_layout(self) -> Bin:
        info = self.path.with_name(self.path.name + "_info")
        scalar = self.path.name.endswith("_scal")
        if not scalar and info.exists():
            return text_format.parse_correlation_info(info, read_text(info))
        data = next(self._blocks(), (0, b""))[1]
        data = data[: data.rfind(b"\n") + 1] or data.rstrip(b"\0")
        numbers, widths = scan(data)
        if not scalar:
            return self._guess_layout(info, numbers, widths)
        n_values = numbers[0] - 1 if len(numbers) else 1
        if not 1 <= n_values <= 1e7 or n_values % 1:
            if b"\n" in data:
                raise damaged(self.path, BadLine(0, "it should start with the number of values plus one").locate(data))
            n_values = 1
        return text_format.parse_scalar_info(read_text(info) if info.exists() else "", int(n_values))

    def _guess_layout(self, info: Path, numbers: np.ndarray, widths: np.ndarray) -> Bin:
        """Without an `_info` file: the predefined Bravais lattice that has the momenta of the first bin."""
        sizes = numbers[1 : widths[0]].tolist() if len(widths) and widths[0] in (3, 5) else [0, 0]
        n_orbitals, n_cells, n_tau, dtau = [*sizes, 1, 0.0][:4]
        if all(size >= 1 and size % 1 == 0 for size in (n_orbitals, n_cells, n_tau)):
            n_orbitals, n_cells, n_tau = int(n_orbitals), int(n_cells), int(n_tau)
            n_lines = 1 + n_orbitals + n_cells * (1 + n_tau * n_orbitals**2)
            for lattice in _predefined_lattices(n_cells, n_orbitals) if n_lines < self._size else ():
                layout = text_format.correlation_layout(lattice, n_tau, dtau, "--")
                data = self.slice(self._start, 100 * n_lines)
                with suppress(BadLine):
                    text_format.parse_bins(data[: line_ends(data)[:n_lines][-1]], layout, 1)
                    notice(f"{info} is missing. The lattice is inferred from the momenta, and the channel is '--'.")
                    return layout
        raise InputError(f"{info} is missing, and the first bin of {self.path} fits no predefined lattice. Restore it.")


def _old_mac(head: bytes) -> bool:
    return b"\r" in head[:-1] and b"\n" not in head


def _predefined_lattices(n_cells: int, n_orbitals: int) -> Iterator[Lattice]:
    orbitals = np.zeros((n_orbitals, 2))
    for a2 in np.array([(0, 1), (0.5, 0.75**0.5)]):
        for n1 in (n for n in range(n_cells, 0, -1) if n_cells % n == 0):
            yield Lattice((1, 0), a2, (n1, 0), n_cells // n1 * a2, orbitals)
    for n1 in (n for n in range(2, n_cells + 1, 2) if n_cells % n == 0):
        yield Lattice((1, 1), (1, -1), (0, n1), (2 * n_cells // n1, 0), orbitals)
