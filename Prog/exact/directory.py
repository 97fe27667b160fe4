"""What a run directory asks the solver for: its settings, and the model that its bins come from."""

from pathlib import Path

from Libraries.exceptions import InputError
from Libraries.namelist import ParameterFile
from Libraries.storage.parameters import Record, differences, normalized
from Prog.driver.plan import Layout, Plan
from Prog.driver.request import Request
from Prog.generic_hamiltonian import GenericHamiltonian
from Prog.hamiltonian import Hamiltonian
from Prog.inputs import find_model


def read_plan(directory: Path) -> Plan:
    """The settings of a run directory, or of one of the sets Temp_k."""
    path = directory.resolve()
    if path.name.startswith("Temp_") and (path.parent / "parameters").exists():
        layout = Layout(Request(path.parent))
        if path in layout.sets:
            return layout.plan(layout.sets.index(path))
    layout = Layout(Request(directory))
    if layout.sets:
        raise InputError(f"{path} holds several parameter sets. Name one of them, such as {layout.sets[0]}.")
    return layout.plan(0)


def measured_slices(stored: Record, plan: Plan) -> range:
    """Those that the bins record, or else those of `parameters`."""
    ham, qmc, recorded = plan.ham, plan.qmc, stored.get("var_cyalf", {})
    first = recorded.get("lobs_st", qmc.LOBS_ST or ham.n_theta + 1)
    last = recorded.get("lobs_en", qmc.LOBS_EN or ham.n_slices - ham.n_theta)
    return range(first, last + 1, recorded.get("measure_every", plan.run.Measure_every))


def changes(stored: Record, ham: Hamiltonian) -> list[str]:
    """How the model of the bins differs from this one."""
    return differences(stored, normalized(ham.recorded_parameters()))


def recorded_model(stored: Record, plan: Plan) -> Hamiltonian | None:
    """The model with the values that the bins record, such as those of `run name=value`, if it can be rebuilt."""
    model, name = type(plan.ham), stored.get("var_cyalf", {}).get("ham_name")
    try:
        if name and name.lower() != model.__name__.lower():
            model = find_model(name, ParameterFile(), {}, plan.directory, plan.request.directory)
        ham = _with_record(model, stored)
    except ValueError:
        return None
    return None if changes(stored, ham) else ham


def _with_record(model: type[Hamiltonian], stored: Record) -> Hamiltonian:
    values = {
        each.name: each.kind(stored.get(each.namelist.lower(), {}).get(each.name.lower(), each.default))
        for each in model.declarations()
    }
    # The record holds what set-up arrives at: N_SUN counts the colors alone, and N_part is there without a projector.
    if issubclass(model, GenericHamiltonian):
        values["N_SUN"] *= values["N_FL"]
    if not values["Projector"]:
        values["N_part"] = -1
    return model(**values)
