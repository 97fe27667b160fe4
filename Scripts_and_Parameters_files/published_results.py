"""Reproduce published results, and print ours beside each. Documentation/validation.md describes the cases.

Each run has a directory of its own. A second call goes on where the first has stopped, and a larger --bins refines it.
"""

import argparse
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from math import hypot, pi
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

import h5py
import numpy as np
from numpy.typing import NDArray

import Analysis
from Libraries.exceptions import CyalfError
from Libraries.storage import open_bins
from Prog import Simulation
from Prog.hamiltonian import Hamiltonian
from Prog.Hamiltonians.hubbard import Hubbard
from Prog.Hamiltonians.z2_matter import Z2_Matter
from Prog.observables import Observable
from Prog.Predefined import TrialState, dimerized_trial_state

RING = {"L1": 6, "L2": 1, "Beta": 4.0}
OPEN_CHAIN = {"Lattice_type": "N_leg_ladder", "L1": 1, "L2": 6, "Beta": 4.0}
COLD_SQUARE = {"L1": 8, "L2": 8, "Beta": 40.0, "Dtau": 0.05}
DIAGONAL = {"0": 0, "π/4": pi / 4, "π/2": pi / 2, "3π/4": 3 * pi / 4, "π": pi}


class Row(NamedTuple):
    """A published value, written as −3.4684(7), and ours."""

    quantity: str
    published: str
    mean: float
    error: float

    def deviation(self) -> float:
        """Ours less theirs, in units of the combined error. Two values that symmetry fixes differ by rounding only."""
        digits, _, error = self.published.removesuffix(")").partition("(")
        last_digit = 10.0 ** int(Decimal(digits).as_tuple().exponent)
        return (self.mean - float(digits)) / hypot(self.error, int(error or 0) * last_digit, 1e-9)

    def __str__(self) -> str:
        decimals = min(8, 1 - int(np.floor(np.log10(max(self.error, 1e-9)))))
        ours = f"{self.mean:.{decimals}f}({self.error * 10**decimals:.0f})"
        return f"| {self.quantity} | {self.published} | {ours} | {self.deviation():+z.1f} |"


@dataclass(frozen=True)
class Runs:
    """Brings a run up to `n_bins` bins, and analyses that many."""

    root: Path
    n_bins: int

    def __call__(
        self, name: str, model: str | type[Hamiltonian], parameters: Mapping[str, object], sweeps: int
    ) -> Analysis.Results:
        directory = self.root / name
        missing = self.n_bins - _bins_in(directory)
        if missing > 0:
            print(f"{directory}: {missing} more bins", file=sys.stderr)
            # Each run has its own seed: the fits take their errors as independent.
            run = {"NSweep": sweeps, "NBin": missing, "Seed": crc32(name.encode())}
            Simulation(model, {**parameters, **run}, directory=directory, quiet=True).run()
        results = Analysis.load(directory, auto=True, n_bins=self.n_bins)
        for warning in results.warnings:
            print(f"{directory}: {warning}", file=sys.stderr)
        return results


def _bins_in(directory: Path) -> int:
    if not (directory / "data.h5").exists():
        return 0
    bins = open_bins(directory)
    return min(map(bins.count, bins.names), default=0)


class GroundStateEnergy(Hubbard):
    """The Hubbard model with a real trial state, which keeps the arithmetic real, and without correlations."""

    def trial_state(self) -> TrialState:
        return dimerized_trial_state(self.lattice, self.n_part)

    def observables(self) -> Sequence[Observable]:
        return self.scalars()


def intercept(x: Sequence[float], estimates: Sequence[Analysis.Estimate]) -> tuple[float, float]:
    """The value at x = 0 of the straight line through independent estimates, and its error."""
    means, errors = np.array([(each.mean, each.error) for each in estimates]).T
    weights = np.linalg.pinv(np.vander(x, 2) / errors[:, None])[1]
    return float(weights @ (means / errors)), float(np.linalg.norm(weights))


def square(run: Runs) -> Iterator[Row]:
    energy = run("square", "Hubbard", {"L1": 4, "L2": 4, "Beta": 5.0, "Measure_every": 2}, 250)["Ener"]
    yield Row("4×4, β = 5: E", "-13.1889(17)", energy.mean, energy.error)


def ring(run: Runs) -> Iterator[Row]:
    energy = run("ring", "Hubbard", RING, 400)["Ener"]
    yield Row("6 sites, periodic: E", "-3.4684(7)", energy.mean, energy.error)


def open_chain(run: Runs) -> Iterator[Row]:
    energy = run("open_chain", "Hubbard", OPEN_CHAIN, 400)["Ener"]
    yield Row("6 sites, open: E", "-2.8169(13)", energy.mean, energy.error)


def langevin(run: Runs) -> Iterator[Row]:
    # No force reaches Max_Force, so the step is constant, and the bias is linear in it.
    parameters = OPEN_CHAIN | {"Continuous": True, "Langevin": True, "Max_Force": 20.0}
    steps, energies = (0.025, 0.05, 0.1), []
    for step, sweeps in zip(steps, (1000, 300, 300), strict=True):
        energies.append(run(f"langevin_{step}", "Hubbard", parameters | {"Delta_t_Langevin_HMC": step}, sweeps)["Ener"])
    yield Row("6 sites, open, Langevin step → 0: E", "-2.8176(10)", *intercept(steps, energies))


def projector(run: Runs) -> Iterator[Row]:
    parameters = {"L1": 4, "L2": 4, "Projector": True, "Theta": 10.0, "Beta": 20.0, "Dtau": 0.05, "Measure_every": 4}
    results = run("projector", "Hubbard_Plain_Vanilla", parameters, 50)
    energy, spin = results["Ener"], results["SpinT_eq"].at(k=(pi, pi))
    yield Row("4×4 projector, Δτ = 0.05: E", "-13.618(2)", energy.mean, energy.error)
    yield Row("4×4 projector, Δτ = 0.05: S(π, π)", "3.630(6)", spin.mean, spin.error)


def ground_state(size: int, electrons: int, theta: float, sweeps: int, published: str, run: Runs) -> Iterator[Row]:
    # With the two-valued field and the symmetric decomposition, the Trotter error is even in Δτ.
    parameters = {"L1": size, "L2": size, "N_part": electrons // 2, "two_valued_field": True, "Checkerboard": False}
    projection = {"Projector": True, "Theta": theta, "Beta": 3 * theta}
    steps, energies = (0.1, 0.2), []
    for dtau in steps:
        name = f"ground_{size}x{size}_{electrons}_dtau{dtau}"
        step = {"Dtau": dtau, "Nwrap": round(1 / dtau)}
        energies.append(run(name, GroundStateEnergy, parameters | projection | step, sweeps)["Ener"])
    mean, error = intercept([dtau**2 for dtau in steps], energies)
    yield Row(f"{size}×{size}, {electrons} electrons, Δτ → 0: E", published, mean, error)


def occupations(model: str, green: Analysis.Correlation, published: Sequence[str]) -> Iterator[Row]:
    for (label, k), value in zip(DIAGONAL.items(), published, strict=True):
        occupation = green.at(k=(k, k))
        yield Row(f"8×8 {model}: n({label}, {label})", value, occupation.mean, occupation.error)


def hubbard_nk(run: Runs) -> Iterator[Row]:
    results = run("hubbard_nk", "Hubbard", COLD_SQUARE | {"Measure_every": 4}, 3)
    published = ("1.93349(11)", "1.90121(15)", "0.99943(91)", "0.09905(16)", "0.06651(11)")
    yield from occupations("Hubbard", results["Green_eq"], published)


def halving_the_step_of(directory: Path) -> type[Z2_Matter]:
    """The Z₂ model, started from the last fields of a run with twice its time step."""

    class Refined(Z2_Matter):
        def initial_fields(self, rng: np.random.Generator) -> NDArray[np.float64]:
            with h5py.File(directory / "confout_0.h5") as file:
                return np.repeat(file["configuration"][()], 2, axis=0)

    return Refined


def z2_nk(run: Runs) -> Iterator[Row]:
    # The kinks of the spins in imaginary time diffuse, so a warm-up costs 1/Δτ³. Coarser steps do most of it.
    model = Z2_Matter
    for dtau, sweeps in ((0.2, 5), (0.1, 5), (0.05, 12)):
        parameters = COLD_SQUARE | {"ham_TZ2": 0.0, "Ham_h": 1.0}  # matter spins alone, in the transverse field U/4
        parameters |= {"Dtau": dtau, "Nwrap": round(2 / dtau), "Measure_every": 20}
        results = run(f"z2_nk_dtau{dtau}", model, parameters, sweeps)
        model = halving_the_step_of(results.directory)
    published = ("1.93334(10)", "1.90204(18)", "1.00000(0)", "0.09796(18)", "0.06666(10)")
    yield from occupations("Z₂", results["Greenf_eq"], published)


CASES: Mapping[str, Callable[[Runs], Iterator[Row]]] = {
    "square": square,
    "ring": ring,
    "open_chain": open_chain,
    "langevin": langevin,
    "projector": projector,
    "ground_4x4": partial(ground_state, 4, 16, 6.0, 50, "-13.62185"),
    "ground_4x4_doped": partial(ground_state, 4, 10, 3.0, 40, "-19.58094"),
    "ground_6x6": partial(ground_state, 6, 36, 8.0, 15, "-30.865(9)"),
    "ground_8x8": partial(ground_state, 8, 64, 10.0, 6, "-55.05(1)"),
    "hubbard_nk": hubbard_nk,
    "z2_nk": z2_nk,
}
QUICK_CASES, QUICK_BINS, FULL_BINS = ("open_chain", "ground_4x4_doped"), 16, 100


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}; by default all")
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--bins", type=int, default=FULL_BINS, help="bins of each run (%(default)s)")
    length.add_argument("--quick", action="store_true", help=f"{QUICK_BINS} bins, by default of two small cases")
    parser.add_argument("--directory", type=Path, default="published_results", help="of the runs (%(default)s)")
    options = parser.parse_args(argv)
    if unknown := [case for case in options.cases if case not in CASES]:
        parser.error(f"There is no case {unknown[0]}. Choose from {', '.join(CASES)}.")
    if options.bins < 8:
        parser.error(f"--bins {options.bins} is too few for a warm-up and an error. Give 8 or more.")

    run = Runs(options.directory, QUICK_BINS if options.quick else options.bins)
    print("| Case | Quantity | Published | cyalf | Deviation in σ |\n|---|---|---|---|---|")
    try:
        for case in options.cases or (QUICK_CASES if options.quick else CASES):
            for row in CASES[case](run):
                print(f"| `{case}`", row, flush=True)
    except CyalfError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command goes on from here.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
