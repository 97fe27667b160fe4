"""Check a run and estimate its time and memory, without writing anything."""

import time

from Libraries.exceptions import InputError
from Libraries.storage import open_bins
from Libraries.storage.directory import choose_format
from Libraries.storage.parameters import differences, normalized
from Libraries.storage.resume import starting_points
from Prog.driver.checkpoints import Origin, Stored, check_frozen, first_position, recorded_parameters
from Prog.driver.ensemble import Ensemble
from Prog.driver.fingerprint import fingerprint, refuse_edited_model
from Prog.driver.info import Lines, format_lines
from Prog.driver.memory import format_bytes, require_least_memory
from Prog.driver.notices import warnings_into
from Prog.driver.plan import Layout, Plan
from Prog.driver.progress import format_duration
from Prog.driver.ranks import Ranks
from Prog.driver.request import Request
from Prog.driver.threads import limited_threads

_TIMING_SECONDS = 0.3


def dry_run(request: Request, processes: int | None) -> None:
    """One process tries each parameter set in turn, as if this node were to run that many, or else one."""
    layout = Layout(request)
    layout.refuse_running_alf()
    if processes:
        layout.set_of(0, processes)
    processes = processes or 1
    shapes = set()
    for index in range(len(layout.sets) or 1):
        notices: list[str] = []
        with warnings_into(notices):
            plan = layout.plan(index)
            require_least_memory(plan, processes)
            alone = Ranks()
            ensemble = Ensemble(plan, alone, alone, processes)
        shapes.add((ensemble.model.n_slices, ensemble.model.field_types.tobytes()))
        if layout.exchanges and len(shapes) > 1:
            raise InputError(f"{plan.directory} cannot exchange with Temp_0: their slices or fields differ.")
        with limited_threads(plan.run.Threads, plan.ham.size_estimate()[0]):
            lines = _estimates(ensemble, notices, processes)
        notices += [*plan.notices, *ensemble.notices]
        print(format_lines([*lines, *(("Notice", notice) for notice in dict.fromkeys(notices))]))
    print("The input is valid. Nothing was written.")


def _stored(plan: Plan) -> Stored:
    """The first chain's configuration, after the checks that a run makes of the directory."""
    store, model = open_bins(plan.directory), plan.ham.freeze()
    if changed := differences(store.parameters, normalized(recorded_parameters(plan))):
        raise InputError(f"The bins in {plan.directory} belong to other parameters: {'; '.join(changed)}.")
    choose_format(store, "text" if plan.run.Text_bins else None)
    stamp = sum(store.count(name) for name in store.names)
    found = starting_points(plan.directory, 1, stamp, model.n_slices, model.field_types)
    if found and stamp:
        refuse_edited_model(fingerprint(plan.ham), found[0].state, plan.directory)
    if plan.request.frozen:
        check_frozen(plan, bool(found), stamp)
    return Stored(found[0] if found else None, is_new=False)


def _estimates(ensemble: Ensemble, notices: list[str], processes: int) -> Lines:
    plan, qmc = ensemble.plan, ensemble.plan.qmc
    position = first_position(plan, Origin(plan.seed or 0, 0, qmc.Nwrap, "", []), _stored(plan), 0, 0)
    ensemble.start([position] * len(ensemble.walkers), notices.append)
    sweeps, began = 0, time.monotonic()
    while sweeps < qmc.NSweep and time.monotonic() - began < _TIMING_SECONDS:
        sweeps += 1
        ensemble.sweep(sweeps)
    per_sweep = (time.monotonic() - began) / sweeps
    if cause := ensemble.imprecision(1.0):
        notices.append(ensemble.interval.shrink(cause).replace("The bin starts again", "The run would go on"))
    per_bin = per_sweep * qmc.NSweep
    if qmc.CPU_MAX:
        length = f"{format_duration(3600 * qmc.CPU_MAX)} for about {int(3600 * qmc.CPU_MAX / per_bin)} bins"
    else:
        length = f"{format_duration(per_bin * qmc.NBin)} for {qmc.NBin} bins"
    return [
        ("Directory", plan.directory.resolve()),
        ("Model is", type(plan.ham).__name__),
        *plan.ham.summary().items(),
        ("Engine", ensemble.walkers[0].chain.description),
        ("Time per sweep", format_duration(per_sweep)),
        ("Time per bin", format_duration(per_bin)),
        ("Time of the run", length),
        ("Memory per process", format_bytes(ensemble.memory())),
        ("Memory on this node", format_bytes(ensemble.memory() * processes)),
    ]
