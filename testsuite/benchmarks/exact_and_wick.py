"""CPU time and memory of the observables' set-up and of the exact solver: python exact_and_wick.py CASE."""

import argparse
import resource
import time
from contextlib import contextmanager

import numpy as np

from Libraries.wick import density
from Prog.exact import solve
from Prog.Hamiltonians.hubbard import Hubbard
from Prog.observables import Measurements, Scalar


@contextmanager
def timed(label):
    start = time.process_time()
    yield
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{label}: {time.process_time() - start:.3f} s, peak {peak:.2f} GB", flush=True)


def set_up():
    for size in (6, 50):
        ham = Hubbard(L1=size, L2=size, Mz=False, measure_d_wave=True, measure_current=True)
        model, x = ham.freeze(), ham.sites
        with timed(f"{size**2} sites, standard, d-wave and current"):
            Measurements(ham.all_observables(), model, True)
        with timed(f"{size**2} sites, a scalar of all pairs"):
            pairs = 1 / (1 + np.abs(x[:, None] - x)) * density(x[:, None]) * density(x)
            Measurements([Scalar("Pot", pairs)], model, False)


def exact(**settings):
    solution = solve(Hubbard(L2=1, **settings))
    for kind in ("exact", "at_dtau"):
        with timed(kind):
            print("Ener", getattr(solution, kind)["Ener"])


CASES = {
    "set-up": set_up,
    "thermal-6": lambda: exact(L1=6),
    "thermal-8": lambda: exact(L1=8),
    "ground-12": lambda: exact(L1=12, Projector=True, Beta=1.0),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=CASES)
    CASES[parser.parse_args().case]()
