"""A run from its checked plan to its last line in `info`, as one of its processes sees it."""

import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

from Libraries.exceptions import CyalfError
from Libraries.storage import RunDirectory
from Libraries.storage.decision import forget_decision
from Prog.driver import info
from Prog.driver.checkpoints import Origin, Stored, first_position, recorded_parameters, survey
from Prog.driver.ensemble import Ensemble
from Prog.driver.loop import BinLoop
from Prog.driver.notices import warnings_into
from Prog.driver.plan import Plan
from Prog.driver.progress import Progress
from Prog.driver.ranks import Ranks
from Prog.driver.request import Request
from Prog.driver.signals import StopRequest
from Prog.driver.stopping import Stopping, Verdict
from Prog.driver.threads import limited_threads
from Prog.driver.walker import Position
from Prog.updates.time_steps import write_time_steps

_OUTCOMES = {
    Verdict.GO_ON: "finished",
    Verdict.OUT_OF_TIME: "stopped at the time limit",
    Verdict.SIGNAL: "stopped on request",
}


def run_session(
    plan: Plan, notices: list[str], world: Ranks, per_node: int, stop: StopRequest, interactive: bool
) -> None:
    """`notices` are those of reading the plan, and `per_node` is the number of processes on this node."""
    request = plan.request
    with ExitStack() as stack:
        stack.enter_context(limited_threads(plan.run.Threads, plan.ham.size_estimate()[0]))
        ranks = world.split(plan.index)
        with warnings_into(notices):
            ensemble = Ensemble(plan, ranks, world if plan.tempering else ranks, per_node)
        # No directory is touched before the input of every set has passed.
        world.barrier()
        directory = stack.enter_context(_open(ensemble)) if ranks.leads else None
        origin, positions = _resume(ensemble, directory, world)
        notices += [*plan.notices, *ensemble.notices, *origin.notices]
        ensemble.interval.nwrap = origin.nwrap
        ensemble.start(positions, notices.append)
        if ensemble.exchanges:
            ensemble.exchanges.check_fermion_weights(ensemble.walkers[0])
        _settle(request, world)

        stopping = Stopping(ensemble.together, stop, stop.since, plan.qmc.CPU_MAX)
        n_bins = None if plan.qmc.CPU_MAX else plan.qmc.NBin
        progress = Progress(n_bins, stopping.deadline, interactive, shown=world.leads and not request.quiet)
        stack.callback(progress.close)

        def say(notice: str) -> None:
            if directory:
                progress.say(
                    f"notice{f' ({plan.directory.name})' if plan.directory.name.startswith('Temp_') else ''}: {notice}"
                )
                info.append_info(plan.directory, info.format_lines([("Notice", notice)]))

        if directory:
            if plan.file_to_save:
                plan.file_to_save.write(plan.directory / "parameters")
            for name, text in ensemble.files.items():
                (plan.directory / name).write_text(text, encoding="utf-8")
            info.append_info(plan.directory, info.opening(ensemble, origin))
        for notice in dict.fromkeys(notices):
            say(notice)
        loop = BinLoop(ensemble, positions, origin, directory, stopping, progress, say)
        verdict = _run_to_the_end(loop, stop.since)
        stopped = "" if verdict == Verdict.GO_ON else _OUTCOMES[verdict]
        figures = loop.tally.summary() if loop.n_bins else ""
        progress.show(loop.n_bins, ", ".join(filter(None, [figures, stopped])), final=True)
        ensemble.close()
        if ensemble.exchanges:
            _settle(request, world)
    # Independent sets end at different times, and only this wait leaves the core to the others.
    world.barrier()
    _save_langevin_steps(request, loop, world)
    world.barrier()
    if verdict == Verdict.OUT_OF_TIME and not loop.n_bins:
        raise CyalfError(f"CPU_MAX = {plan.qmc.CPU_MAX:g} hours is too short for one bin. Raise it, or lower NSweep.")


def _open(ensemble: Ensemble) -> RunDirectory:
    plan, model = ensemble.plan, ensemble.model
    format = "text" if plan.run.Text_bins else None
    return RunDirectory(plan.directory, recorded_parameters(plan), model.field_types, model.n_slices, format)


def _settle(request: Request, world: Ranks) -> None:
    """Wait until every set has recovered, or has made its last commit."""
    world.barrier()
    if world.leads:
        forget_decision(request.directory)


def _resume(ensemble: Ensemble, directory: RunDirectory | None, world: Ranks) -> tuple[Origin, list[Position]]:
    plan, ranks, per_rank = ensemble.plan, ensemble.ranks, len(ensemble.walkers)
    surveyed, stored = survey(plan, directory, ensemble.n_chains) if directory else (None, [])
    origin: Origin = ranks.broadcast(surveyed)
    own: list[Stored] = ranks.scatter([stored[n : n + per_rank] for n in range(0, len(stored), per_rank)])
    # Through its exchanges, the random start of an added set would enter the middle of the other sets' bins.
    if ensemble.exchanges and ensemble.together.maximum(origin.n_bins)[0] and not origin.n_bins:
        own = [replace(each, is_new=True) for each in own]
        origin.notices.append(f"This set is new, and warms up for {plan.run.Warmup_sweeps} sweeps before it exchanges.")
    chains = enumerate(own, start=ranks.rank * per_rank)
    return origin, [first_position(plan, origin, each, chain, world.rank) for chain, each in chains]


def _run_to_the_end(loop: BinLoop, started: float) -> Verdict:
    """Run the loop, and close `info` however it ends."""

    def close_info(outcome: str) -> None:
        if loop.ensemble.ranks.leads:
            text = info.closing(loop.ensemble, loop.tally, loop.n_bins, outcome, time.monotonic() - started)
            info.append_info(loop.ensemble.plan.directory, text)

    try:
        verdict = loop.run()
    except Exception as failure:
        # A full disk must not hide the first message.
        with suppress(OSError):
            close_info(f"failed: {failure}")
        raise
    close_info(_OUTCOMES[verdict])
    return verdict


def _save_langevin_steps(request: Request, loop: BinLoop, world: Ranks) -> None:
    """For ALF, should it continue the run. Our own checkpoints hold the step."""
    steps: list[Any] = world.gather(loop.positions[0].sampler.get("langevin_step") if loop.n_bins else None)
    if steps and None not in steps:
        write_time_steps(request.directory, steps)
