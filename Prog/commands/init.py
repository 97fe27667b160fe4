"""Make a run directory with a commented `parameters` and fresh `seeds`. No file is ever replaced."""

import argparse
import keyword
import re
import secrets
import shlex
import tempfile
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path

from Libraries.exceptions import InputError, exit_status
from Libraries.namelist import ParameterFile
from Libraries.namelist.schema import Schema
from Prog.commands.arguments import assignments
from Prog.generic_hamiltonian import GenericHamiltonian
from Prog.hamiltonian import Hamiltonian
from Prog.Hamiltonians import BUILT_IN, find
from Prog.inputs import SETTINGS, default_file, overridden, with_settings
from Prog.settings import HamName

_N_SEEDS = 256  # ALF needs one for each rank


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cyalf init",
        usage="cyalf init [-h] [-C DIRECTORY] [--template] [MODEL] [name=value ...]",
        description=__doc__,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("words", nargs="*", metavar="MODEL, name=value", help="the model (default: Hubbard), and values to start with")
    add("-C", "--directory", type=Path, default=Path(), help="the run directory (default: the current one)")
    add("--template", action="store_true", help="also write MODEL.py, a commented model for you to change")
    return parser


def _template(name: str) -> str:
    """The source of the template, with its class called `name`."""
    source = files("Prog.Hamiltonians").joinpath("template.py").read_text("utf-8")
    if name.lower() in map(str.lower, BUILT_IN):
        raise InputError(f"{name} is a built-in model. Give yours a name: cyalf init My_Model --template")
    taken = re.findall(r"\w+", " ".join(re.findall(r"^from .* import (.*)", source, re.MULTILINE)))
    is_a_group = Schema([*SETTINGS, GenericHamiltonian]).has(f"VAR_{name}")
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or keyword.iskeyword(name) or name in taken or is_a_group:
        raise InputError(f"{name!r} cannot name a class and its namelist. Choose a name such as My_Model.")
    body = source[source.index('"""', 3) + 3 :].replace("class Template(", f"class {name}(")
    return f'"""The model {name}. Every method is optional. Sites, orbitals and flavors count from 0."""{body}'


def _model_of(source: str, name: str) -> type[Hamiltonian]:
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, f"{name}.py").write_text(source, "utf-8")
        return find(name, scratch)


def _contents(directory: Path, overrides: Mapping[str, str], template: bool) -> dict[str, str]:
    """The files to write, once all arguments have passed."""
    name = overridden(ParameterFile(), overrides, HamName).load(HamName).ham_name
    contents = {f"{name}.py": _template(name)} if template else {}
    if existing := [each for each in ("parameters", *contents) if (directory / each).exists()]:
        raise InputError(f"{directory / existing[0]} exists already. Edit it, or name another directory with -C.")
    model = _model_of(contents[f"{name}.py"], name) if template else find(name, directory)
    file = with_settings(default_file(model, name), overrides, model)
    if model.__name__ in BUILT_IN:
        # ALF knows a model by its exact spelling only.
        file = file.with_overrides({"ham_name": model.__name__}, [HamName])
    contents["parameters"] = file.text
    if not (directory / "seeds").exists():
        contents["seeds"] = "".join(f"{1 + secrets.randbelow(2**31 - 1)}\n" for _ in range(_N_SEEDS))
    return contents


def _init(arguments: argparse.Namespace) -> None:
    words, directory = arguments.words, arguments.directory
    if words and "=" not in words[0]:
        words = [f"ham_name={words[0].removesuffix('.py')}", *words[1:]]
    contents = _contents(directory, assignments(words), arguments.template)
    directory.mkdir(parents=True, exist_ok=True)
    for name, text in contents.items():
        with (directory / name).open("x", encoding="utf-8") as file:
            file.write(text)
    change = "" if directory == Path() else f"cd {shlex.quote(str(directory))}, "
    print(f"Wrote {', '.join(str(directory / name) for name in contents)}. Next: {change}cyalf run, cyalf ana.")


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_intermixed_args(argv)
    return exit_status(lambda: _init(arguments))
