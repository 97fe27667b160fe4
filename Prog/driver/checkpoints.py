"""From the configurations of a directory to the positions of the chains, and back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from Libraries.exceptions import InputError, ModelError
from Libraries.namelist import Value
from Libraries.storage import Configuration, RunDirectory, open_bins
from Libraries.storage.resume import CONFIGURATION_NAME
from Prog.driver.fingerprint import STATE_KEY, Fingerprint, fingerprint, refuse_edited_model
from Prog.driver.plan import Plan
from Prog.driver.streams import alf_seed, draw_seed, new_stream
from Prog.driver.walker import Position
from Prog.fields import invalid_fields
from Prog.updates.schedule import measured_slices
from Prog.updates.time_steps import read_time_step

_OWN = "VAR_cyalf"


def recorded_parameters(plan: Plan) -> dict[str, dict[str, Value]]:
    """What must not change while bins are added: the model, and the settings that decide what a bin means."""
    record = plan.ham.recorded_parameters()
    own: dict[str, Value] = {"ham_name": type(plan.ham).__name__, "frozen": plan.request.frozen}
    qmc = plan.qmc
    own["Langevin_step"] = qmc.Delta_t_Langevin_HMC if qmc.Langevin else 0.0
    if qmc.Langevin:
        own |= {"Max_Force": qmc.Max_Force, "Fourier_mass": qmc.Fourier_mass}
    if plan.ham.Projector:
        slices = measured_slices(qmc, plan.ham.freeze())
        own |= {"LOBS_ST": slices[0], "LOBS_EN": slices[-1], "Measure_every": plan.run.Measure_every}
    return record | {_OWN: record.get(_OWN, {}) | own}


@dataclass(frozen=True)
class Origin:
    """What all chains of a set share at the start of a run. `notices` tell what becomes of the stored ones."""

    seed: int
    n_bins: int
    nwrap: int
    description: str
    notices: list[str]
    fingerprint: Fingerprint = field(default_factory=dict)


@dataclass(frozen=True)
class Stored:
    """What the directory has for one chain. A chain that joins a run under way `is_new`."""

    configuration: Configuration | None
    is_new: bool


def survey(plan: Plan, directory: RunDirectory, n_chains: int) -> tuple[Origin, list[Stored]]:
    """Decide how each chain starts."""
    configurations, n_bins = directory.configurations(n_chains), directory.n_bins
    if plan.request.frozen:
        check_frozen(plan, bool(configurations), n_bins)
    matches = (CONFIGURATION_NAME.fullmatch(path.name) for path in plan.directory.iterdir())
    with_file = {int(match[2]) for match in matches if match}
    stored = [
        Stored(configurations[chain] if configurations else None, chain not in with_file and bool(with_file or n_bins))
        for chain in range(n_chains)
    ]
    state = next((each.state for each in configurations if each.state), {})
    operators = fingerprint(plan.ham)
    if n_bins:
        refuse_edited_model(operators, state, plan.directory)
    notices = _changes(plan, state.get("chains", n_chains), stored)

    # A configuration without a state of ours carries its own seed.
    seed = plan.seed if plan.seed is not None else state.get("seed", 0) if configurations else draw_seed()
    if state and seed != state.get("seed"):
        notices.append(f"The stored chains continue their random streams. The seed {seed} applies to new ones only.")
    nwrap = plan.qmc.Nwrap
    if state.get("requested_nwrap") == nwrap and not plan.run.Fixed_Nwrap:
        nwrap = state["nwrap"]
        if nwrap != plan.qmc.Nwrap:
            notices.append(f"Nwrap stays at {nwrap}, to which an earlier run has shortened it.")
    description = f"{'stored' if configurations else 'new'} configurations, {n_bins} earlier bins"
    return Origin(seed, n_bins, nwrap, description, notices, operators), stored


def check_frozen(plan: Plan, has_fields: bool, n_bins: int) -> None:
    if not has_fields:
        raise InputError(f"--frozen measures stored fields, but {plan.directory} has no confin_0 or confout_0.")
    if n_bins and not open_bins(plan.directory).parameters.get(_OWN.lower(), {}).get("frozen"):
        raise InputError(
            f"--frozen would add bins of one configuration to the sampled bins in {plan.directory}. "
            "Copy `parameters` and the configuration to a new directory."
        )


def _changes(plan: Plan, n_before: int, stored: Sequence[Stored]) -> list[str]:
    notices = []
    if n_before > len(stored):
        notices.append(
            f"The last run had {n_before} chains and this one has {len(stored)}. The other chains rest, and their "
            "configurations stay for a later run."
        )
    if n_new := sum(each.is_new for each in stored):
        notices.append(
            f"{n_new} of {len(stored)} chains are new. They warm up for {plan.run.Warmup_sweeps} sweeps "
            "(Warmup_sweeps) before they count."
        )
    return notices


def first_position(plan: Plan, origin: Origin, stored: Stored, chain: int, world_rank: int) -> Position:
    configuration = stored.configuration
    if configuration is None:
        rng = new_stream(origin.seed, plan.index, chain, origin.n_bins)
        fields = _initial_fields(plan, rng)
        return Position(fields, dict(rng.bit_generator.state), warms_up=stored.is_new)
    state = configuration.state or {}
    # A file that was copied from another chain holds that chain's stream.
    if state.get("chain") == [plan.index, chain]:
        return Position(configuration.fields, state["generator"], state["sampler"])
    rng = new_stream(origin.seed, plan.index, chain, origin.n_bins, np.ravel(configuration.seed).tolist())
    step = read_time_step(plan.request.directory, world_rank) if plan.qmc.Langevin else None
    return Position(configuration.fields, dict(rng.bit_generator.state), {"langevin_step": step}, stored.is_new)


def _initial_fields(plan: Plan, rng: np.random.Generator) -> np.ndarray:
    model, method = plan.ham.freeze(), f"{type(plan.ham).__name__}.initial_fields"
    fields, shape = np.asarray(plan.ham.initial_fields(rng), float), (model.n_slices, len(model.op_v))
    if fields.shape != shape:
        raise ModelError(f"{method} must return an array [slice, vertex] of shape {shape}, not {fields.shape}.")
    if invalid_fields(fields, model.field_types).any():
        raise ModelError(f"{method} must return ±1 for type 1, ±1 or ±2 for type 2, and finite numbers for type 3.")
    return fields


def configurations(plan: Plan, origin: Origin, nwrap: int, positions: Sequence[Position]) -> list[Configuration]:
    """The checkpoints of all chains of a set."""
    common: dict[str, Any] = {"seed": origin.seed, "chains": len(positions)}
    common |= {"requested_nwrap": plan.qmc.Nwrap, "nwrap": nwrap}
    if origin.fingerprint:
        common[STATE_KEY] = origin.fingerprint
    return [
        Configuration(
            position.fields,
            alf_seed(position.generator),
            common | {"chain": [plan.index, chain], "generator": position.generator, "sampler": position.sampler},
        )
        for chain, position in enumerate(positions)
    ]
