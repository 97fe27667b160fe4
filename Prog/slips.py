"""Slips in the class of a model that Python lets pass, and that would simulate something else than was meant."""

import inspect
import re
import warnings
from collections.abc import Iterator
from functools import cached_property
from types import CodeType
from typing import Any

from Libraries.exceptions import ModelError
from Libraries.namelist import Parameters
from Prog.settings import QMC

# A member that reads parameters, those parameters, and the members through which a replacement can still reach them.
_READERS = (
    ("geometry", ("L1", "L2"), ("geometry",)),
    ("op_t", ("Phi_X", "Phi_Y", "N_Phi"), ("op_t", "hopping", "links", "twists")),
    ("trial_state", ("N_part",), ("trial_state", "n_part")),
    ("n_col", ("N_SUN",), ()),
)


def check_members(cls: type[Parameters]) -> None:
    """Refuse a member that looks like an override but is none. Warn of one that may be."""
    inherited = {name: value for base in reversed(cls.__mro__[1:]) for name, value in vars(base).items()}
    overridable = {name for name, value in inherited.items() if value is None or inspect.isfunction(value)}
    declared = {each.name.lower(): each.name for each in cls.declarations()}
    similar = {_stem(name): name for name in inherited if name not in vars(cls) and name.lower() not in declared}
    for name, value in vars(cls).items():
        member = f"{cls.__name__}.{name}"
        if inspect.isfunction(value) and isinstance(inherited.get(name), property | cached_property | tuple):
            source = {"lattice": "geometry", "hopping": "bonds"}.get(name)
            remedy = f"Override {source}() instead" if source else "Put @property above it"
            raise ModelError(f"{member} is read as a value, not called. {remedy}.")
        if name in inherited or name in declared.values() or name.startswith("_"):
            continue
        if inspect.isfunction(value) and name.lower() in overridable:
            raise ModelError(f"{member} would never be called. Spell it {name.lower()}.")
        if isinstance(value, int | float | str) and name.lower() in declared:
            raise ModelError(f"{member} would not change the parameter. Spell it {declared[name.lower()]}.")
        if name in (each.name for each in QMC.declarations()):
            warnings.warn(f"{member} does not steer the run. Set {name} in `parameters`.", stacklevel=1)
        elif meant := similar.get(_stem(name)):
            warnings.warn(f"cyalf never uses {member}. Did you mean {meant}?", stacklevel=1)


def warn_of_unread_parameters(ham: Parameters) -> None:
    """A user's class may replace the only member that reads a parameter, which then still accepts values."""
    own = [cls for cls in type(ham).__mro__[:-1] if not cls.__module__.startswith(("Prog.", "Libraries."))]
    mentioned = {name for cls in own for member in vars(cls).values() for name in _names_in(member)}
    changed = {each.name for each in ham.declarations() if getattr(ham, each.name) != each.default}
    for reader, parameters, routes in _READERS:
        if any(reader in vars(cls) for cls in own) and mentioned.isdisjoint(routes):
            for name in sorted(changed.intersection(parameters) - mentioned):
                warnings.warn(
                    f"{name} seems to have no effect: {type(ham).__name__} has its own {reader}, and never names it.",
                    stacklevel=1,
                )


def _stem(name: str) -> str:
    return re.sub(r"(ies|y|s)$", "", name.lower().replace("_", ""))


def _names_in(member: Any) -> Iterator[str]:
    """The attributes and globals that a method or a property names."""
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    code = getattr(function, "__code__", function)
    if isinstance(code, CodeType):
        yield from code.co_names
        for constant in code.co_consts:
            yield from _names_in(constant)
