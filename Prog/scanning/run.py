"""A scan from its grid to its table."""

import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from Analysis.tabulation import Table, labelled_table
from Libraries.exceptions import InputError
from Libraries.storage.lock import DirectoryLock
from Prog.driver.ranks import Ranks
from Prog.driver.request import Request
from Prog.driver.signals import StopRequest
from Prog.driver.world import failing_together, join_world, launched_size
from Prog.scanning.directories import claim, count_bins, place
from Prog.scanning.grid import Grid, Point
from Prog.scanning.jobs import Ended, available_cores, on_cores, on_ranks
from Prog.settings import QMC


@dataclass(frozen=True)
class Outcome:
    """`table` is None after a signal, or if no set has bins. `failure` names the sets that failed, with the cause."""

    table: Table | None
    failure: str
    signal: signal.Signals | None
    leads: bool


def run_scan(grid: Grid, top: Path, processes: int | None, quiet: bool) -> Outcome:
    """Under a launcher, all ranks call this and get the same table."""
    if processes is not None:
        if isinstance(processes, bool) or not isinstance(processes, int) or processes < 1:
            raise InputError(f"The number of processes must be a positive integer, not {processes!r}.")
        if launched_size() != 1:
            raise InputError("A launcher has already started several processes. Leave out -n, or the launcher.")
    world = join_world()
    with StopRequest() as stop, failing_together(world), ExitStack() as stack:
        points, notices = grid.points()
        placed = None
        if world.leads:
            seed = grid.seed()
            for notice in notices:
                print(f"notice: {notice}", file=sys.stderr)
            claim(top)
            stack.callback(DirectoryLock(top).release)
            placed = [(directory, count_bins(directory)) for directory in place(points, top, seed)]
        counts: dict[Path, int] = dict(world.broadcast(placed))
        sets = dict(zip(counts, points, strict=True))
        requests = list(_unfinished(grid, sets, counts))
        if world.leads and not quiet:
            print(f"{len(sets)} parameter sets in {top}, {len(sets) - len(requests)} already finished", flush=True)

        failures = []
        for request, failure in _carry_out(requests, world, processes, stop):
            name = f"{request.directory} {sets[request.directory].label}".rstrip()
            failures += [f"{name}: {failure}"] if failure else []
            if not quiet:
                print(f"{name}: {'failed' if failure else f'{count_bins(request.directory)} bins'}", flush=True)
        failures = world.total(failures)
        stopped = world.maximum(stop.signal or 0)[0]
        table = world.broadcast(_table(sets, top) if world.leads and not stopped else None)
        if stopped and world.leads:
            print("The scan was stopped. Start it again to complete it.", file=sys.stderr)
    summary = "\n".join([f"{len(failures)} of {len(sets)} sets failed.", *failures]) if failures else ""
    return Outcome(table, summary, signal.Signals(int(stopped)) if stopped else None, world.leads)


def _unfinished(grid: Grid, sets: dict[Path, Point], counts: dict[Path, int]) -> Iterator[Request]:
    for directory, point in sets.items():
        wanted, stored = point.file.load(QMC).NBin, counts[directory]
        if stored < wanted or not wanted:
            overrides = {"VAR_QMC.NBin": wanted - stored} if wanted and stored else {}
            yield Request(directory, overrides, grid.model_for(point), quiet=True)


def _carry_out(requests: list[Request], world: Ranks, processes: int | None, stop: StopRequest) -> Iterator[Ended]:
    processes = min(processes or available_cores(), len(requests))
    if world.size == 1 and processes > 1:
        return on_cores(requests, processes, stop)
    return on_ranks(requests, world, stop)


def _table(sets: dict[Path, Point], top: Path) -> Table | None:
    labels = {directory: point.values for directory, point in sets.items() if count_bins(directory)}
    if not labels:
        return None
    table = labelled_table(labels)
    table.to_csv(top / "table.csv")
    return table
