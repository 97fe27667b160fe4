"""Kill a run again and again, and compare what it ends with to a run that was never disturbed.

    python -m testsuite.benchmarks.kills 200 [--text-bins] [--processes 2]

The model is so small that much of the time goes into storing bins. After each SIGKILL the bins are read, and half of
the time the configurations are renamed as ALF's out_to_in.sh does.
"""

import argparse
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from Libraries.storage import open_bins
from Libraries.storage.bins import arrays
from Libraries.storage.changes import opened
from Libraries.storage.journal import JOURNAL, STAGED, read_header
from Libraries.storage.lock import LOCK

PARAMETERS = """\
&VAR_ham_name ham_name = "Hubbard" /
&VAR_lattice L1 = 2, L2 = 1 /
&VAR_Model_Generic Beta = 0.5, Dtau = 0.125 /
&VAR_Hubbard ham_U = 4.0, ham_chem = 0.3 /
&VAR_QMC NSweep = 1, NBin = 2, Nwrap = 2, Ltau = 1 /
&VAR_cyalf Seed = 7 /
"""
PATIENCE_SECONDS = 120


def command(directory: Path, n_bins: int, text: bool, processes: int) -> list[str]:
    launcher = [shutil.which("mpiexec") or "mpiexec", "-n", str(processes)] if processes > 1 else []
    flags = ["--quiet", "-C", str(directory), *["--text-bins"] * text]
    return [*launcher, sys.executable, "-m", "Prog.main", *flags, f"NBin={n_bins}"]


def whole_bins(directory: Path) -> int:
    store = open_bins(directory)
    counts = {len(store.read(name, -1).sign) and store.count(name) for name in store.names}
    assert len(counts) <= 1, f"the observables have different numbers of bins: {counts}"
    return max(counts, default=0)


def kill_once(directory: Path, arguments: list[str], delay: float) -> bool:
    """Kill the process that writes, `delay` after it has begun to. Returns whether a commit was under way."""
    journal = directory / JOURNAL
    started, deadline = time.time_ns(), time.monotonic() + PATIENCE_SECONDS
    with tempfile.TemporaryFile() as log, subprocess.Popen(arguments, stdout=log, stderr=log) as job:
        try:
            while _changed_at(journal) < started:
                assert job.poll() is None and time.monotonic() < deadline, os.pread(log.fileno(), 4000, 0).decode()
                time.sleep(0.002)
            time.sleep(delay)
            os.kill(json.loads((directory / LOCK).read_text())["pid"], signal.SIGKILL)
            job.wait(PATIENCE_SECONDS)  # A launcher ends the other ranks.
        finally:
            job.terminate()
    if not journal.exists():
        return False
    with opened(journal, os.O_RDONLY) as descriptor:
        return read_header(journal, descriptor)[1] < journal.stat().st_size or any(directory.glob(STAGED + "*"))


def _changed_at(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return 0


def survive(scratch: Path, n_kills: int, text: bool, processes: int) -> tuple[int, int]:
    """Returns how many kills fell within a commit, and the number of bins, which are a straight run's bit for bit."""
    killed, straight, rng = scratch / "killed", scratch / "straight", random.Random(1)
    for directory in (killed, straight):
        directory.mkdir()
        (directory / "parameters").write_text(PARAMETERS)
    within = n_bins = 0
    for _ in range(n_kills):
        within += kill_once(killed, command(killed, 10**6, text, processes), rng.uniform(0, 0.05))
        n_bins, before = whole_bins(killed), n_bins
        assert n_bins >= before, f"{before - n_bins} bins were lost"
        for path in list(killed.glob("confout_*")) if rng.random() < 0.5 else ():
            path.replace(path.with_name(path.name.replace("confout", "confin")))
    subprocess.run(command(killed, 2, text, processes), check=True)
    subprocess.run(command(straight, n_bins + 2, text, processes), check=True)

    got, want = open_bins(killed), open_bins(straight)
    assert got.names == want.names and got.format == ("text" if text else "hdf5")
    for name in want.names:
        for one, other in zip(arrays(got.read(name)).values(), arrays(want.read(name)).values(), strict=True):
            assert one.tobytes() == other.tobytes(), f"{name} differs from that of the straight run"
    configurations = list(straight.glob("confout_*"))
    assert len(configurations) == processes
    for path in configurations:
        assert (killed / path.name).read_bytes() == path.read_bytes(), f"{path.name} differs"
    return within, n_bins + 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kills", type=int)
    parser.add_argument("--text-bins", action="store_true")
    parser.add_argument("--processes", type=int, default=1, help="more than one needs mpiexec")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        within, n_bins = survive(Path(scratch), options.kills, options.text_bins, options.processes)
    print(f"{options.kills} kills, {within} within a commit: all {n_bins} bins equal those of a straight run.")


if __name__ == "__main__":
    main()
