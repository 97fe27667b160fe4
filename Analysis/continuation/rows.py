"""Text files of numbers in free format, read so that every complaint names its line."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from Libraries.exceptions import InputError
from Libraries.maxent.kernels import Reals
from Libraries.namelist.values import parse_literal
from Libraries.text import read_text

SIZE_LIMIT = 500_000_000

_Number = TypeVar("_Number", int, float)


class Row(NamedTuple):
    line: int
    fields: list[str]


class RowFile:
    """The `rows` of a file, without blank lines and comments. Blanks or commas separate the fields."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = read_text(path, limit=SIZE_LIMIT).split("\n")
        self._unterminated_line = len(lines)
        contents = (re.split("[#!]", line, maxsplit=1)[0] for line in lines)
        self.rows = [Row(number, _fields(text)) for number, text in enumerate(contents, 1) if text.strip()]
        if not self.rows:
            raise InputError(f"{path} is empty.")

    def error(self, row: Row, complaint: str) -> InputError:
        return InputError(f"{self.path}, line {row.line}: {complaint}")

    def number(self, row: Row, column: int, kind: type[_Number]) -> _Number:
        text = row.fields[column]
        try:
            value = kind(parse_literal(text.replace("−", "-"), kind))
        except ValueError:
            hint = " Use a decimal point." if "," in text else ""
            expected = "a whole number" if kind is int else "a finite number"
            raise self.error(row, f"{text[:40]!r} is not {expected}.{hint}") from None
        if not math.isfinite(value):
            raise self.error(row, f"{text[:40]!r} is not a finite number.")
        return value

    def table(self, rows: Sequence[Row], width: int, meaning: str, first_column: int = 0) -> Reals:
        """The numbers of rows that must each have `width` fields."""
        values = []
        for row in rows:
            if len(row.fields) != width:
                hint = " Use decimal points, not commas." if len(row.fields) == 2 * width else ""
                raise self.error(row, f"expected {meaning}, but found {len(row.fields)} fields.{hint}")
            values.append([self.number(row, column, float) for column in range(first_column, width)])
        self._refuse_cut_number(rows)
        return np.array(values).reshape(len(rows), width - first_column)

    def _refuse_cut_number(self, rows: Sequence[Row]) -> None:
        """A file that ends within a number still parses. In a column of fixed format, the length gives it away."""
        if len(rows) > 2 and rows[-1].line == self._unterminated_line:
            *lengths, last = (len(row.fields[-1].lstrip("+-")) for row in rows)
            if last < min(lengths) == max(lengths):
                complaint = "the file seems to end within a number. If it is whole, add a line break at its end."
                raise self.error(rows[-1], complaint)


def _fields(text: str) -> list[str]:
    """A comma separates only if nothing else does, so that a decimal comma is never read as two numbers."""
    separated = [field.strip() for field in text.strip().removesuffix(",").split(",")]
    return separated if all(len(field.split()) == 1 for field in separated) else text.split()
