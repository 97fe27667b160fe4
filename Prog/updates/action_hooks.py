"""A part of S₀ that the model gives through hooks must reach every scheme, each in the form that it needs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from Libraries.exceptions import InputError

if TYPE_CHECKING:
    from Prog.hamiltonian import Hamiltonian

# The hooks, any one of which gives the change of a single field, that of a whole configuration, or the force.
LOCAL_CHANGE, GLOBAL_CHANGE, FORCE = ("s0",), ("delta_s0_global", "s0"), ("s0_gradient",)


def require_whole_action(ham: Hamiltonian, scheme: str, needed: tuple[str, ...]) -> None:
    given = [name for name in (*GLOBAL_CHANGE, *FORCE) if getattr(ham, name) is not None]
    if given and not set(given) & set(needed):
        raise InputError(
            f"{scheme} would leave out the part of the bosonic action that {type(ham).__name__}.{given[0]} gives. "
            f"Declare that part in action(), or add the method {' or '.join(needed)}."
        )
