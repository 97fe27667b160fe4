"""Rewrite the tables of Documentation/parameters.md: python -m testsuite.Documentation.parameter_page"""

from pathlib import Path

from Libraries.namelist.values import format_literal
from Prog.commands.models import by_namelist, own_declarations, summary
from Prog.generic_hamiltonian import GenericHamiltonian
from Prog.Hamiltonians import BUILT_IN, find
from Prog.inputs import SETTINGS

PAGE = Path(__file__).parents[2] / "Documentation" / "parameters.md"
MARK = "<!-- Generated from the declarations by: python -m testsuite.Documentation.parameter_page -->\n"


def escaped(text):
    return "".join(f"\\{character}" if character in "|<*" else character for character in text)


def tables(declarations):
    for namelist, group in by_namelist(declarations).items():
        rows = [
            f"| `{each.name}`{' †' if each.alf_rejects else ''} | `{format_literal(each.default)}` "
            f"| {each.allowed} | {escaped(each.description)} |"
            for each in group
        ]
        yield "\n".join([f"| `&{namelist}` | Default | Allowed | Meaning |", "|---|---|---|---|", *rows])


def page():
    parts = ["## The run and its analysis", *tables(each for cls in SETTINGS for each in cls.declarations())]
    parts += ["## Common to the models", *tables(GenericHamiltonian.declarations())]
    for model in map(find, BUILT_IN):
        parts += [f"## {model.__name__}", escaped(summary(model))]
        if not issubclass(model, GenericHamiltonian):
            parts.append("This model does not read `&VAR_Model_Generic`.")
        parts += tables(own_declarations(model))
    return PAGE.read_text("utf-8").partition(MARK)[0] + MARK + "\n" + "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
