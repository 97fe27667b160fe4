"""The file `info`, to which every run appends its settings and, at its end, its figures."""

import time
from collections.abc import Iterable
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

import numpy as np

from Prog.driver.checkpoints import Origin
from Prog.driver.ensemble import Ensemble
from Prog.driver.memory import format_bytes
from Prog.driver.tally import Tally
from Prog.driver.threads import threads_in_use

Lines = list[tuple[str, object]]


def format_lines(lines: Iterable[tuple[str, object]]) -> str:
    shown = ((label, f"{value:.10g}" if isinstance(value, float) else value) for label, value in lines)
    return "".join(f" {label:<30}: {value}\n" for label, value in shown)


def append_info(directory: Path, text: str) -> None:
    with open(directory / "info", "a", encoding="utf-8") as file:
        file.write(text)


def _now() -> str:
    return datetime.now().astimezone().isoformat(" ", "seconds")


def opening(ensemble: Ensemble, origin: Origin) -> str:
    plan, walker = ensemble.plan, ensemble.walkers[0]
    qmc, measured = plan.qmc, walker.measured
    model: Lines = [("Model is", type(plan.ham).__name__)]
    model += [line for group in plan.ham.values().values() for line in group.items()]
    run: Lines = [("Override", f"{name} = {value}") for name, value in plan.request.overrides.items()]
    run += [
        ("Start from", origin.description),
        ("Seed", origin.seed),
        ("Sweeps", qmc.NSweep),
        ("Time limit in hours", f"{qmc.CPU_MAX:g}, instead of NBin") if qmc.CPU_MAX else ("Bins", qmc.NBin),
        ("Measured slices", f"{measured[0]} to {measured[-1]} in steps of {measured.step}"),
        ("Nwrap", ensemble.interval.nwrap),
        ("Stabilization intervals", -(-ensemble.model.n_slices // ensemble.interval.nwrap)),
        ("Ltau", qmc.Ltau),
        ("Vertices per slice", len(ensemble.model.op_v)),
        *walker.sampler.lines(),
        *(plan.tempering.values()["VAR_TEMP"].items() if plan.tempering else ()),
        ("Processes", ensemble.ranks.size),
        ("Chains", ensemble.n_chains),
        ("BLAS threads", threads_in_use()),
        ("Engine", walker.chain.description),
        ("Estimated memory per process", format_bytes(ensemble.memory())),
    ]
    if ensemble.shared:
        run.append(("Shared memory per node", format_bytes(ensemble.shared.nbytes)))
    heading: Lines = [("cyalf", version("cyalf")), ("Started", _now())]
    return f" {'=' * 60}\n" + format_lines([*heading, *model, *plan.ham.summary().items(), *run])


def closing(ensemble: Ensemble, tally: Tally, n_bins: int, outcome: str, seconds: float) -> str:
    """The figures are those of the bins that the run has written, over all chains of the set."""
    lines: Lines = []
    if n_bins:
        rate = dgemm_rate()
        lines += [*tally.engine.lines(rate), *tally.updates.lines(), ("Average sign", tally.mean_sign)]
        lines += [("Acceptance Tempering", tally.exchange_acceptance)] if ensemble.exchanges else []
        lines.append(("dgemm rate in GFlop/s", f"{rate / 1e9:.3g}"))
    lines += [("Final Nwrap", ensemble.interval.nwrap), ("Bins done", n_bins), ("CPU Time", f"{seconds:.3f}")]
    return format_lines([*lines, ("Outcome", outcome), ("Ended", _now())])


def dgemm_rate(size: int = 256, trials: int = 4) -> float:
    """The floating-point operations per second of a real matrix product on this machine."""
    matrix, product, best = np.ones((size, size)), np.empty((size, size)), np.inf
    # With one array as both factors, NumPy could choose the symmetric product.
    other = matrix.copy()
    for _ in range(trials):
        began = time.perf_counter()
        np.matmul(matrix, other, out=product)
        best = min(best, time.perf_counter() - began)
    return 2 * size**3 / best
