"""Imports go one way: Prog → Analysis → Libraries, and the engine knows no model, file format or analysis."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
CYTHON_IMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +c?import +(\([^)]*\)|.*)|c?import +(.*))", re.MULTILINE)


def imported(source, package, cython=False):
    """The full names that a module imports, also inside functions."""
    if cython:
        statements = CYTHON_IMPORT.findall(source)
        source = "\n".join(
            f"from {base} import {names}" if base else f"import {plain}" for base, names, plain in statements
        )
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def test_every_form_of_import_is_seen():
    source = "import a.b as c, d\ndef f():\n    from ..e import (g,\n h)\n"
    expected = ["a.b", "d", "Prog.e.g", "Prog.e.h"]
    assert list(imported(source, "Prog.engine")) == expected
    assert list(imported(source.replace("import", "cimport"), "Prog.engine", cython=True)) == expected


@pytest.mark.parametrize(
    ("folder", "forbidden", "excepted"),
    [
        ("Libraries", ["Prog", "Analysis", "testsuite"], []),
        ("Analysis", ["Prog", "testsuite"], []),
        ("Prog", ["testsuite"], []),
        (
            "Prog/engine",
            ["Prog", "Analysis", "Libraries.storage", "Libraries.namelist", "Libraries.errors", "h5py"],
            ["Prog.engine", "Prog.operator", "Prog.fields", "Prog.action"],
        ),
    ],
)
def test_imports_go_one_way(folder, forbidden, excepted):
    paths = [path for path in (ROOT / folder).rglob("*") if path.suffix in (".py", ".pyi", ".pyx", ".pxd", ".pxi")]
    assert paths
    offences = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in paths
        for name in imported(
            path.read_text("utf-8"), ".".join(path.parent.relative_to(ROOT).parts), path.suffix not in (".py", ".pyi")
        )
        if within(name, forbidden) and not within(name, excepted)
    ]
    assert not offences
