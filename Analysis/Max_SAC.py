"""Continue imaginary-time data to real frequencies with the maximum entropy method.

Without arguments, continue the g_dat of this directory. The settings are VAR_Max_Stoch and N_Cov in the file
`parameters`, here or in the parent directory.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from Analysis.files import write_picture
from Libraries.exceptions import exit_status

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="cyalf maxent", description=__doc__)
    parser.add_argument(
        "--all",
        nargs="+",
        metavar="NAME",
        help="continue every momentum of these observables, such as Green, and draw them along the high-symmetry path",
    )
    parser.add_argument("--processes", type=int, metavar="N", help="with --all, use N cores (default: all)")
    options = parser.parse_args(argv)
    if options.processes is not None and (options.processes < 1 or not options.all):
        parser.error("--processes needs --all, and a positive number")
    if options.all:
        return exit_status(lambda: _continue_all(options.all, options.processes))
    return exit_status(_continue_one)


def _continue_one() -> None:
    from Analysis.continuation.single import continue_directory

    outcome = continue_directory(Path(), progress=True)
    picture = f"spectrum{outcome.suffix}.png"
    print(outcome.summary, flush=True)
    for message in outcome.spectrum.warnings:
        print(f"warning: {message}", file=sys.stderr)
    write_picture(Path(picture), outcome.spectrum.plot())
    print(f"The spectrum is in Green{outcome.suffix}, and drawn with its fit in {picture}.")


def _continue_all(names: Sequence[str], processes: int | None) -> int:
    from Analysis.continuation.momenta import continue_observables

    return 0 if continue_observables(Path(), names, processes) else 1


if __name__ == "__main__":
    sys.exit(main())
