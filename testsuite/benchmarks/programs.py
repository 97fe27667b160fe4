"""Runs cyalf, ALF or edwnh/dqmc on one case, on one core, and times a sweep."""

import copy
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

ONE_THREAD = os.environ | dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


@dataclass
class Run:
    seconds: float
    megabytes: float
    info: str = ""

    def figure(self, label):
        """The first number of a line of `info`."""
        found = re.search(label + r"[^:\n]*:\s*([-+.\dEe]+)", self.info)
        return float(found[1]) if found else float("nan")


def execute(command, directory, environment=ONE_THREAD):
    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        process = subprocess.Popen(command, cwd=directory, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if status:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read()[-2000:]}")
    info = Path(directory, "info")
    return Run(seconds, usage.ru_maxrss / 1024, info.read_text() if info.exists() else "")


def prepare(directory, parameters, **qmc):
    parameters = copy.deepcopy(parameters)
    parameters["var_qmc"].update(qmc)
    parameters.write(Path(directory, "parameters"))
    Path(directory, "seeds").write_text("4711\n")


def namelist_program(*command, model_file=None):
    def run(parameters, sweeps):
        with tempfile.TemporaryDirectory() as directory:
            prepare(directory, parameters, nsweep=sweeps, nbin=1)
            if model_file:
                shutil.copy(model_file, directory)
            return execute(command, directory)

    return run


def cyalf(*flags, model_file=None):
    return namelist_program(
        sys.executable, "-m", "Prog.main", "--quiet", "--fixed-nwrap", *flags, model_file=model_file
    )


def dqmc_can_run(parameters):
    lattice, generic = parameters["var_lattice"], parameters.get("var_model_generic", {})
    model = parameters["var_ham_name"]["ham_name"], lattice["lattice_type"], generic.get("projector", False)
    return model == ("Hubbard", "Square", False)


def dqmc(checkout):
    """Two of its passes count as a sweep. It measures on each slice, and time-displaced once a sweep if asked."""
    checkout = Path(checkout).resolve()

    def run(parameters, sweeps):
        lattice, generic, own, qmc = (
            parameters[f"var_{name}"] for name in ("lattice", "model_generic", "hubbard", "qmc")
        )
        step = generic.get("dtau", 0.1)
        settings = {
            "Nx": lattice["l1"],
            "Ny": lattice["l2"],
            "U": own.get("ham_u", 4.0),
            "mu": own.get("ham_chem", 0.0),
        }
        settings |= {"dt": step, "L": round(generic["beta"] / step), "nflux": generic.get("n_phi", 0)}
        settings |= {"n_matmul": qmc["nwrap"], "period_eqlt": 1, "period_uneqlt": 2 * qmc["ltau"]}
        settings |= {"n_sweep_warm": 0, "n_sweep_meas": 2 * sweeps}
        generate = [sys.executable, "-c", "from dqmc_util.cli import main; main()", "gen"]
        with tempfile.TemporaryDirectory() as directory:
            arguments = [f"{name}={value}" for name, value in settings.items()]
            execute(generate + arguments, directory, ONE_THREAD | {"PYTHONPATH": str(checkout)})
            return execute([checkout / "build/dqmc", "sim_0.h5"], directory)

    return run


def time_in_turn(runs, seconds, repeats):
    """A timer for each (program, parameters). They take turns, so that all meet the same load on the machine."""
    timers = [SweepTimer(program, parameters, seconds) for program, parameters in runs]
    for _ in range(repeats - 1):
        for timer in timers:
            timer.repeat()
    return timers


class SweepTimer:
    """The time of a sweep is the difference between a long and a one-sweep run, which cancels the set-up."""

    def __init__(self, program, parameters, seconds):
        self._run = lambda sweeps: program(parameters, sweeps)
        self._short = [self._run(1).seconds]
        self._long, self._extra = [], 1
        while True:
            self.last = self._run(1 + self._extra)
            spent = self.last.seconds - self._short[0]
            if spent > 0.6 * seconds:
                break
            self._extra = int(self._extra * min(seconds / max(spent, 0.01), 12)) + 1
        self._long.append(self.last.seconds)

    def repeat(self):
        self._short.append(self._run(1).seconds)
        self._long.append(self._run(1 + self._extra).seconds)

    @property
    def milliseconds(self):
        return 1e3 * (median(self._long) - median(self._short)) / self._extra
