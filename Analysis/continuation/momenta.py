"""`--all`: the continuation of every momentum of an observable, on all cores."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from Analysis.continuation.inputs import read_settings
from Analysis.continuation.path import Column, find_folders, find_route, write_route
from Analysis.continuation.single import continue_directory
from Analysis.files import require_inside
from Libraries.exceptions import CyalfError
from Libraries.maxent.correlator import TooFewPoints


class Report(NamedTuple):
    """What became of one folder. Without a `column`, it was skipped or has `failed`."""

    folder: Path
    column: Column | None
    messages: tuple[str, ...]
    failed: bool = False


def continue_observables(directory: Path, names: Sequence[str], processes: int | None) -> bool:
    """Continue and draw each observable. Tells whether all went well; a momentum without a signal is no failure."""
    settings, _, _ = read_settings(directory)
    stems = list(dict.fromkeys(name.removesuffix("_tau") for name in names))
    folders = {stem: find_folders(directory, stem) for stem in stems}
    routes = {stem: find_route(directory, stem, folders[stem]) for stem in stems}
    everything = list(dict.fromkeys(folder for stem in stems for folder in (*folders[stem], *routes[stem].folders)))
    for folder in everything:
        require_inside(directory, folder)

    with _safe_path():
        progress = tqdm(_reports(everything, processes), total=len(everything), unit="momentum", desc=" ".join(stems))
        reports = sorted(progress, key=lambda report: report.folder)
    _print_messages(reports)
    columns = {report.folder: report.column for report in reports if report.column}
    print(f"Continued {len(columns)} of {len(reports)} folders.")
    complete = not any(report.failed for report in reports)
    for stem, route in routes.items():
        if any(folder in columns for folder in route.folders):
            base = directory / f"{stem}_spectra{'' if settings.Stochastic else '_cl'}"
            write_route(base, stem, route, columns)
            print(f"The spectra of {stem} along the path are in {base}.png and {base}.dat.")
        else:
            print(f"error: no momentum of {stem} on the path could be continued.", file=sys.stderr)
            complete = False
    return complete


@contextmanager
def _safe_path() -> Iterator[None]:
    """multiprocessing starts `python -c`, for which a random.py of the run directory would replace the standard one."""
    name = "PYTHONSAFEPATH"
    previous, os.environ[name] = os.environ.get(name), "1"
    try:
        yield
    finally:
        if previous is None:
            del os.environ[name]
        else:
            os.environ[name] = previous


def _reports(folders: Sequence[Path], processes: int | None) -> Iterator[Report]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = min(processes or cores, len(folders))
    if workers == 1:
        yield from map(_continue_folder, folders)
        return
    # Ctrl-C ends the workers at once, and the parent reports it.
    pool = ProcessPoolExecutor(
        workers, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_DFL)
    )
    try:
        for done in as_completed([pool.submit(_continue_folder, folder) for folder in folders]):
            yield done.result()
    except BrokenProcessPool:
        raise CyalfError(
            "A worker process died. If memory is short, lower --processes. "
            'A Python script must make this call under `if __name__ == "__main__":`.'
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _continue_folder(folder: Path) -> Report:
    try:
        with threadpool_limits(1):
            spectrum = continue_directory(folder).spectrum
    except (CyalfError, OSError) as failure:
        message = str(failure).removeprefix(f"{folder / 'g_dat'}: ")
        return Report(folder, None, (message,), failed=not isinstance(failure, TooFewPoints))
    return Report(folder, Column(spectrum.data.channel, spectrum.omega, spectrum.values), spectrum.warnings)


def _print_messages(reports: Sequence[Report]) -> None:
    """Messages that differ only in their numbers are printed once. Each folder keeps its own in Info_MaxEnt."""
    groups: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for report in reports:
        kind = "error" if report.failed else "warning" if report.column else "skipped"
        for message in report.messages:
            pattern = message if report.failed else "".join(filter(str.isalpha, message))
            groups.setdefault((kind, pattern), []).append((report.folder.name, message))
    for (kind, _), ((name, message), *others) in groups.items():
        listed = ", ".join(other for other, _ in others) if len(others) <= 4 else f"{len(others)} more"
        likewise = f" Likewise in {listed}." if others else ""
        print(f"{kind}: {name}: {message}{likewise}", file=sys.stderr)
