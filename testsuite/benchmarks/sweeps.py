"""Time per sweep of cyalf, and of ALF and edwnh/dqmc on the same cases in the same run."""

import argparse
import statistics
import sys
from pathlib import Path

import cases
from programs import cyalf, dqmc, dqmc_can_run, execute, namelist_program, time_in_turn

IMPORTS = "import Libraries.blas, Prog.main, Prog.driver.run, Prog.driver.session, Prog.Hamiltonians.hubbard"


def rounded(value):
    return f"{float(f'{value:.3g}'):g}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefixes", nargs="*", default=[""], help="only the cases whose names start so")
    parser.add_argument("--cases", type=Path, help="a folder of <name>/parameters, instead of the built-in cases")
    parser.add_argument("--alf", type=Path, help="the executable ALF.out")
    parser.add_argument("--dqmc", type=Path, help="a built checkout of edwnh/dqmc")
    parser.add_argument("--seconds", type=float, default=2, help="the length of a timed run")
    parser.add_argument("--repeats", type=int, default=3, help="timed runs of each program, taken in turn")
    options = parser.parse_args()
    chosen = cases.from_folder(options.cases) if options.cases else cases.built_in()
    chosen = {name: case for name, case in chosen.items() if name.startswith(tuple(options.prefixes))}
    if not chosen:
        parser.error("no case has such a name")

    imports = execute([sys.executable, "-c", IMPORTS], Path.home()).megabytes
    print(f"Milliseconds per sweep. Peak memory in MB, of which cyalf's imports take up to {imports:.0f}.\n")
    columns = "Case", "cyalf", "ALF", "Ratio", "dqmc", "Ratio", "Precision", "ALF's", "Memory", "ALF's"
    print("| " + " | ".join(columns) + " |\n|---" + "|--:" * (len(columns) - 1) + "|")
    ratios = []
    for name, parameters in chosen.items():
        programs = {"cyalf": cyalf()}
        if options.alf:
            programs["ALF"] = namelist_program(options.alf.resolve())
        if options.dqmc and dqmc_can_run(parameters):
            programs["dqmc"] = dqmc(options.dqmc)
        runs = [(program, parameters) for program in programs.values()]
        timers = dict(zip(programs, time_in_turn(runs, options.seconds, options.repeats), strict=True))
        ours, alf = timers["cyalf"], timers.get("ALF")
        cells = [f"`{name}`", rounded(ours.milliseconds)]
        for peer in (alf, timers.get("dqmc")):
            cells += [rounded(peer.milliseconds), f"{peer.milliseconds / ours.milliseconds:.1f}"] if peer else ["", ""]
        cells += [f"{timer.last.figure('Precision Green'):.0e}" if timer else "" for timer in (ours, alf)]
        cells += [f"{ours.last.megabytes:.0f}", f"{alf.last.megabytes:.0f}" if alf else ""]
        print("| " + " | ".join(cells) + " |", flush=True)
        ratios += [alf.milliseconds / ours.milliseconds] if alf else []
    if ratios:
        print(f"\nAgainst ALF: geometric mean {statistics.geometric_mean(ratios):.1f}, least {min(ratios):.1f}")


if __name__ == "__main__":
    main()
