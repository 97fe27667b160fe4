"""List the built-in models with their own parameters, or everything that can be set for one model."""

import argparse
import inspect
from collections.abc import Iterable, Sequence
from pathlib import Path

from Libraries.exceptions import exit_status
from Libraries.namelist import Declaration
from Libraries.namelist.values import format_literal
from Prog.generic_hamiltonian import GenericHamiltonian
from Prog.hamiltonian import Hamiltonian
from Prog.Hamiltonians import BUILT_IN, find
from Prog.inputs import SETTINGS


def by_namelist(declarations: Iterable[Declaration]) -> dict[str, list[Declaration]]:
    groups: dict[str, list[Declaration]] = {}
    for each in declarations:
        groups.setdefault(each.namelist, []).append(each)
    return groups


def summary(model: type[Hamiltonian]) -> str:
    """The first paragraph of the model's own docstring, which gives its Hamiltonian."""
    return " ".join(inspect.cleandoc(model.__doc__ or "").partition("\n\n")[0].split())


def own_declarations(model: type[Hamiltonian]) -> list[Declaration]:
    """Those that the model adds to the common ones, or changes."""
    return [each for each in model.declarations() if each not in GenericHamiltonian.declarations()]


def _listing(model: type[Hamiltonian], declarations: Iterable[Declaration]) -> str:
    lines = [f"{model.__name__}: {summary(model)}".removesuffix(": ")]
    for namelist, group in by_namelist(declarations).items():
        lines.append(f"  &{namelist}")
        for each in group:
            choices = f" ({each.allowed})" if each.choices and each.kind is str else ""
            lines.append(f"    {each.name:21} {format_literal(each.default):9} {each.description}{choices}")
    return "\n".join(lines)


def _show(name: str | None, directory: Path) -> None:
    if name:
        model = find(name, directory)
        settings = (each for cls in SETTINGS for each in cls.declarations() if each.name != "ham_name")
        print(_listing(model, [*model.declarations(), *settings]))
    else:
        print(*(_listing(model, own_declarations(model)) for model in map(find, BUILT_IN)), sep="\n\n")
        print("\n`cyalf models MODEL` adds the lattice, the temperature and the settings of the run.")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="cyalf models", description=__doc__, allow_abbrev=False)
    parser.add_argument("model", nargs="?", metavar="MODEL", help="a built-in model, or yours in MODEL.py")
    parser.add_argument("-C", "--directory", type=Path, default=Path(), help="where MODEL.py lies (default: here)")
    arguments = parser.parse_args(argv)
    return exit_status(lambda: _show(arguments.model, arguments.directory))
