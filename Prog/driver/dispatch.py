"""Where a request is carried out: in this process, under the launcher that started it, or on ranks of its own."""

import signal

from Libraries.exceptions import InputError
from Prog.driver.progress import is_interactive
from Prog.driver.ranks import Ranks
from Prog.driver.request import Request
from Prog.driver.signals import StopRequest
from Prog.driver.world import failing_together, join_world


def dispatch(request: Request, processes: int | None) -> signal.Signals | None:
    """Return the signal that stopped the run, if any. `processes` = 1 runs here alone, even under a launcher."""
    if processes is not None and (isinstance(processes, bool) or not isinstance(processes, int) or processes < 1):
        raise InputError(f"The number of processes must be a positive integer, not {processes!r}.")
    if processes and processes > 1:
        from Prog.driver.launch import launch

        return launch(request, processes)
    # Signals are caught before the slow imports, so that an early one is as clean a stop as a late one.
    with StopRequest() as stop:
        world = Ranks() if processes else join_world()
        stop.impatient = world.size == 1
        with failing_together(world):
            from Prog.driver.run import execute

            execute(request, world, stop, is_interactive())
    return stop.signal
