"""Models and their simulation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from Libraries.exceptions import CyalfError
    from Libraries.lattices import Lattice
    from Libraries.namelist import ParameterError, parameter
    from Prog.action import ActionTerm, FlipMove, GlobalProposal, ModeMove, SliceProposal
    from Prog.engine.model import FlavorSymmetry
    from Prog.entanglement import Subsystem, mutual_information, renyi_entropy
    from Prog.generic_hamiltonian import GenericHamiltonian
    from Prog.hamiltonian import Hamiltonian
    from Prog.operator import FlavorOperators, Operator
    from Prog.scan import Scan
    from Prog.simulation import Simulation

__all__ = [
    "ActionTerm",
    "CyalfError",
    "FlavorOperators",
    "FlavorSymmetry",
    "FlipMove",
    "GenericHamiltonian",
    "GlobalProposal",
    "Hamiltonian",
    "Lattice",
    "ModeMove",
    "Operator",
    "ParameterError",
    "Scan",
    "Simulation",
    "SliceProposal",
    "Subsystem",
    "mutual_information",
    "parameter",
    "renyi_entropy",
]

_MODULES = {
    "ActionTerm": "Prog.action",
    "CyalfError": "Libraries.exceptions",
    "FlavorOperators": "Prog.operator",
    "FlavorSymmetry": "Prog.engine.model",
    "FlipMove": "Prog.action",
    "GenericHamiltonian": "Prog.generic_hamiltonian",
    "GlobalProposal": "Prog.action",
    "Hamiltonian": "Prog.hamiltonian",
    "Lattice": "Libraries.lattices",
    "ModeMove": "Prog.action",
    "Operator": "Prog.operator",
    "ParameterError": "Libraries.namelist",
    "Scan": "Prog.scan",
    "Simulation": "Prog.simulation",
    "SliceProposal": "Prog.action",
    "Subsystem": "Prog.entanglement",
    "mutual_information": "Prog.entanglement",
    "parameter": "Libraries.namelist",
    "renyi_entropy": "Prog.entanglement",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(_MODULES[name]), name)
    raise AttributeError(f"Prog has no {name}")
