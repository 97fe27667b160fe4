"""Carrying out the runs of a scan: one after another, on the cores of this machine, or on the ranks of a launcher.

As `python -m`, this module carries out one run. It stops when its input is closed, so it never outlives the scan.
"""

import os
import pickle
import select
import subprocess
import sys
import tempfile
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from Libraries.exceptions import is_remediable
from Prog.driver.launch import pickled
from Prog.driver.ranks import Ranks
from Prog.driver.request import Request
from Prog.driver.signals import StopRequest
from Prog.driver.threads import start_with_one_thread

# A run that has ended, and the message of its failure, which is empty if there was none.
Ended = tuple[Request, str]
_POLL_SECONDS = 0.05


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_ranks(requests: Sequence[Request], world: Ranks, stop: StopRequest) -> Iterator[Ended]:
    """The ranks take the runs in turn. If there are more ranks than runs, those of a run are its chains."""
    groups = max(1, min(world.size, len(requests)))
    group = world.split(world.rank % groups)
    for request in requests[world.rank % groups :: groups]:
        if group.maximum(stop())[0]:
            return
        failure = _attempt(request, group, stop)
        if group.leads:
            yield request, failure


def on_cores(requests: Sequence[Request], processes: int, stop: Callable[[], bool]) -> Iterator[Ended]:
    """Each run has a process of its own, which starts as soon as one of that many is free."""
    waiting, running = deque(requests), list[_Worker]()
    with tempfile.TemporaryDirectory(prefix="cyalf-") as folder:
        try:
            while (waiting or running) and not stop():
                while waiting and len(running) < processes:
                    running.append(_Worker(waiting.popleft(), Path(folder, str(len(waiting)))))
                time.sleep(_POLL_SECONDS)
                for worker in [each for each in running if each.process.poll() is not None]:
                    running.remove(worker)
                    yield worker.finish()
        finally:
            for worker in running:
                worker.ask_to_stop()
            stopped = [worker.finish() for worker in running]
        yield from stopped


class _Worker:
    def __init__(self, request: Request, path: Path) -> None:
        self._request, self._failure = request, path.with_suffix(".failure")
        path.write_bytes(pickle.dumps(sys.path) + pickled(request))
        # -P keeps a random.py of the working directory from replacing the standard one.
        command = [sys.executable, "-P", "-m", __name__, str(path)]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)

    def ask_to_stop(self) -> None:
        assert self.process.stdin
        self.process.stdin.close()

    def finish(self) -> Ended:
        self.ask_to_stop()
        status = self.process.wait()
        if self._failure.exists():
            return self._request, self._failure.read_text("utf-8")
        cause = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        return self._request, f"its process {cause}." if status else ""


def _attempt(request: Request, ranks: Ranks, stop: StopRequest) -> str:
    from Prog.driver.run import execute

    stop.since = time.monotonic()  # CPU_MAX holds for each run
    try:
        execute(request, ranks, stop, False)
    except Exception as failure:
        # The other chains of this run would wait for ever.
        if ranks.size > 1:
            raise
        return str(failure) if is_remediable(failure) else traceback.format_exc().rstrip()
    ranks.free_parts()
    return ""


def _be_a_worker(path: Path) -> None:
    start_with_one_thread()
    with StopRequest(also=lambda: bool(select.select([sys.stdin], [], [], 0)[0])) as stop, path.open("rb") as file:
        sys.path[:] = pickle.load(file)
        if failure := _attempt(pickle.load(file), Ranks(), stop):
            path.with_suffix(".failure").write_text(failure, "utf-8")


if __name__ == "__main__":
    _be_a_worker(Path(sys.argv[1]))
