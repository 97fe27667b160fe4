"""How many sweeps the Holstein phonons need to decorrelate, with and without Fourier acceleration.

python autocorrelation.py            a ring of 8 sites; a minute or two
python autocorrelation.py --quick    two sites; seconds
"""

import argparse
import tempfile

from Holstein import Holstein

from Libraries.errors import integrated_time
from Prog import Simulation

MODEL = {"L1": 8, "L2": 1, "Beta": 4.0, "Dtau": 0.1, "omega": 0.5, "ham_g": 0.5}
QUICK = {"Lattice_type": "N_leg_ladder", "L1": 1, "L2": 2, "Beta": 2.0, "Dtau": 0.2}
HMC = {"HMC": True, "Sequential": False, "Leapfrog_steps": 5}


def schemes(model):
    """Each scheme with the sweeps in one of its bins, which stay far below its autocorrelation time."""
    # The stiffest mode has the frequency 2/√Δτ, and with acceleration so have all others. It limits the plain step.
    stiffest = 2 / model["Dtau"] ** 0.5
    return {
        "HMC": HMC | {"NSweep": 10, "Delta_t_Langevin_HMC": 0.5 / stiffest},
        "accelerated HMC": HMC | {"NSweep": 1, "Delta_t_Langevin_HMC": 0.3 / stiffest, "Fourier_mass": model["omega"]},
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true")
    model, n_bins = (MODEL | QUICK, 300) if parser.parse_args().quick else (MODEL, 3000)
    print(f"{'scheme':<18}{'sweeps':>8}{'tau(X)':>10}{'tau(X2)':>10}{'X2':>10}{'error':>10}")
    for name, settings in schemes(model).items():
        with tempfile.TemporaryDirectory() as directory:
            run = {"NBin": n_bins, "n_skip": n_bins // 10, "N_rebin": n_bins // 20, "Seed": 1}
            results = Simulation(Holstein, model | settings | run, directory=directory, quiet=True).run()
            times = [settings["NSweep"] * integrated_time(results[x].bins[run["n_skip"] :, 0]) for x in ("X", "X2")]
            sweeps, x2 = n_bins * settings["NSweep"], results["X2"]
            print(f"{name:<18}{sweeps:>8}{times[0]:>10.1f}{times[1]:>10.1f}{x2.mean:>10.4f}{x2.error:>10.4f}")


if __name__ == "__main__":
    main()
