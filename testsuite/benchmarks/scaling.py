"""The start-up time, and the time of a sweep by size, by β, with two ranks and for a user's model."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from cases import built_in, case
from programs import cyalf, execute, time_in_turn

SCRIPTS = Path(__file__).parents[2] / "Scripts_and_Parameters_files"
SIDES, BETAS = (8, 12, 16, 20, 24, 32), (4.0, 8.0, 16.0, 24.0, 40.0)


def milliseconds(*runs, seconds=1.5, repeats=2):
    return [timer.milliseconds for timer in time_in_turn(runs, seconds, repeats)]


def start_up():
    """A whole run of one sweep on the Start file, which bounds the time to the first sweep."""
    with tempfile.TemporaryDirectory() as directory:
        shutil.copytree(SCRIPTS / "Start", directory, dirs_exist_ok=True)
        return execute([sys.executable, "-m", "Prog.main", "NSweep=1", "NBin=1"], directory).seconds


def draw(series, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for axes, (label, title, power, x, y) in zip(figure.subplots(1, 2), series, strict=True):
        axes.loglog(x, y[-1] * (x / x[-1]) ** power, "--", color="gray", label=f"power {power}")
        axes.loglog(x, y, "o-", label="cyalf")
        axes.set(xlabel=label, ylabel="ms per sweep", title=title)
        axes.set_xticks(x, [f"{value:g}" for value in x])
        axes.set_xticks([], minor=True)
        axes.legend()
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, help="draw the two curves into this file")
    options = parser.parse_args()
    print(f"Start file, command to the end of a one-sweep run: {min(start_up() for _ in range(5)):.2f} s")
    by_size = milliseconds(*((cyalf(), case(size=side, generic={"Beta": 4.0})) for side in SIDES))
    by_beta = milliseconds(*((cyalf(), case(size=12, generic={"Beta": beta})) for beta in BETAS))
    series = [
        ("sites", "Hubbard, β = 4", 3, np.square(SIDES), np.array(by_size)),
        ("β", "Hubbard, 12 × 12", 1, np.array(BETAS), np.array(by_beta)),
    ]
    for label, title, _, x, y in series:
        points = ", ".join(f"{a:g}: {b:.4g}" for a, b in zip(x, y, strict=True))
        print(f"{title}, ms by {label}: {points}; exponent {np.polyfit(np.log(x), np.log(y), 1)[0]:.2f}")
    if options.plot:
        draw(series, options.plot)
    large = built_in()["hubbard_16"]
    one, two = milliseconds((cyalf(), large), (cyalf("-n", "2"), large), seconds=4, repeats=5)
    print(f"hubbard_16: two ranks make {2 * one / two:.2f} times the sweeps of one")
    users = (
        cyalf(model_file=SCRIPTS / "examples/plain_hubbard.py"),
        case("plain_hubbard", size=8, generic={"Beta": 8.0}),
    )
    built, own = milliseconds((cyalf(), built_in()["hubbard_8"]), users, repeats=9)
    print(f"hubbard_8 as a user's file takes {own / built:.2f} times as long")


if __name__ == "__main__":
    main()
