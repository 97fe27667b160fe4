"""Fortran literals to Python values and back."""

import re
from contextlib import suppress

from f90nml.fpy import pybool, pyfloat, pystr

Value = bool | int | float | str

EXPECTED = {
    bool: "a logical (.T. or .F.)",
    int: "a whole number",
    float: "a number",
    str: "a text in quotes",
}

# Stricter than int() and float(), which also take 1_000, "nan" and the digits of other scripts.
_INTEGER = re.compile(r"[+-]?[0-9]{1,100}")
_REAL = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([ed][+-]?[0-9]+)?", re.IGNORECASE)


def parse_literal(literal: str, kind: type) -> Value:
    """The value of type `kind` that `literal` spells. Raises ValueError if there is none."""
    if kind is bool:
        return bool(pybool(literal.strip(".")))
    if kind is int and _INTEGER.fullmatch(literal):
        return int(literal)
    if kind is float and _REAL.fullmatch(literal):
        return float(pyfloat(literal))
    if kind is str:
        return str(pystr(literal)).strip() if literal else ""
    raise ValueError(literal)


def guess_literal(literal: str) -> Value:
    """The value of whichever type `literal` spells."""
    for kind in (int, float, bool):
        with suppress(ValueError):
            return parse_literal(literal, kind)
    return parse_literal(literal, str)


def format_literal(value: Value) -> str:
    """A literal that Fortran, f90nml and `parse_literal` read as exactly `value`."""
    if isinstance(value, bool):
        return ".T." if value else ".F."
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"'
    return repr(value)
