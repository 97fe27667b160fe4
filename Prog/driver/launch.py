"""Start a run on several ranks of this machine. As `python -m`, this module is one such rank."""

import fcntl
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import BinaryIO

from Libraries.exceptions import CyalfError
from Prog.driver.progress import is_interactive
from Prog.driver.request import Request
from Prog.driver.signals import StopRequest
from Prog.driver.threads import start_with_one_thread
from Prog.driver.world import INSTALL_MPI, failing_together, join_world, refuse_second_launch


def find_mpiexec() -> str:
    """The launcher of the mpich wheel lies beside the interpreter or its libraries; a cluster's is on the PATH."""
    found = shutil.which("mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]))
    if found is None or find_spec("mpi4py") is None:
        missing = "mpiexec" if found is None else "mpi4py"
        raise CyalfError(f"Several processes need MPI, but there is no {missing}. {INSTALL_MPI}")
    return found


def launch(request: Request, processes: int) -> signal.Signals | None:
    """Carry out the request, and return the signal that stopped it, if any."""
    refuse_second_launch()
    command = [find_mpiexec(), "-n", str(processes), sys.executable, "-m", "Prog.driver.launch"]
    # Inside a batch job, MPICH would otherwise spread the ranks over the job's nodes.
    environment = os.environ | {"HYDRA_BOOTSTRAP": "fork", "HYDRA_RMK": "user"}
    with tempfile.TemporaryDirectory(prefix="cyalf-") as folder, open(Path(folder, "request"), "wb") as file:
        pickle.dump((sys.path, is_interactive(), processes), file)
        file.write(pickled(request))
        file.flush()
        # The ranks run while this lock is held. That also ends them if this process is killed, and spares them
        # signals, which launchers forward in different ways.
        fcntl.flock(file, fcntl.LOCK_EX)
        with StopRequest(on_signal=lambda: fcntl.flock(file, fcntl.LOCK_UN)) as stop:
            done = subprocess.run([*command, folder], env=environment, stdin=subprocess.DEVNULL, start_new_session=True)
        if done.returncode:
            failure = Path(folder, "failure")
            raise CyalfError(failure.read_text() if failure.exists() else f"mpiexec ended with {done.returncode}.")
    return stop.signal


def pickled(request: Request) -> bytes:
    if not isinstance(request.model, type):
        return pickle.dumps(request)
    # The ranks cannot import a class that a notebook or a script defines.
    try:
        import cloudpickle
    except ImportError:
        raise CyalfError(f"A class as the model needs cloudpickle to reach other processes. {INSTALL_MPI}") from None
    return cloudpickle.dumps(request)


def _is_released(file: BinaryIO) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _be_a_rank(folder: Path) -> int:
    def report(message: str) -> None:
        if not (folder / "failure").exists():
            (folder / "failure").write_text(message)

    start_with_one_thread()
    with open(folder / "request", "rb") as file:
        sys.path[:], interactive, processes = pickle.load(file)
        try:
            world = join_world(processes)
        except CyalfError as failure:
            report(str(failure))
            return 1
        with failing_together(world, report), StopRequest(also=lambda: _is_released(file)) as stop:
            from Prog.driver.run import execute

            execute(pickle.load(file), world, stop, interactive)
    return 0


if __name__ == "__main__":
    sys.exit(_be_a_rank(Path(sys.argv[1])))
