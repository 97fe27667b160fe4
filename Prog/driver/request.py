"""What a command or a script asks for, before any file is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from Prog.hamiltonian import Hamiltonian


@dataclass(frozen=True)
class Request:
    """`overrides` replace values of the directory's `parameters`, and `model` replaces its ham_name.

    With `defines_directory` they are the whole input, and are saved as `parameters`, unless a user wrote that file.
    """

    directory: Path
    overrides: Mapping[str, object] = field(default_factory=dict)
    model: "str | type[Hamiltonian] | None" = None
    defines_directory: bool = False
    frozen: bool = False
    quiet: bool = False
