"""Simulate the model that `parameters` describes, and add bins to the run directory."""

import argparse
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from Libraries.exceptions import InputError, exit_status
from Prog.commands.arguments import assignments
from Prog.driver.dispatch import dispatch
from Prog.driver.installation import require_installation
from Prog.driver.request import Request
from Prog.driver.threads import start_with_one_thread
from Prog.driver.world import join_world, refuse_second_launch

__all__ = ["main"]

# The flags that stand for a variable of VAR_cyalf.
_SETTINGS = ("Seed", "Threads", "Measure_every", "Text_bins", "Detect_symmetries", "Fixed_Nwrap")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="cyalf run", description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("overrides", nargs="*", metavar="name=value", help="use this value instead of the one in `parameters`")
    add("-C", "--directory", type=Path, default=Path(), help="the run directory (default: the current one)")
    add("-n", "--processes", type=int, metavar="P", help="run P chains on this machine, through MPI")
    add("--dry-run", action="store_true", help="check the input and estimate time and memory; write nothing")
    add("--frozen", action="store_true", help="measure the stored fields without changing them")
    add("-q", "--quiet", action="store_true", help="show no progress")
    add("--seed", dest="Seed", metavar="N", help="the seed of new chains, instead of `seeds`")
    add("--threads", dest="Threads", metavar="N", help="BLAS threads of each process")
    add("--measure-every", dest="Measure_every", metavar="N", help="measure at equal times on every N-th slice")
    add("--text-bins", dest="Text_bins", action="store_const", const=True, help="write text files, not HDF5")
    add("--no-symmetries", dest="Detect_symmetries", action="store_const", const=False, help="make use of no symmetry")
    add("--fixed-nwrap", dest="Fixed_Nwrap", action="store_const", const=True, help="never shorten Nwrap")
    return parser


def _overrides(arguments: argparse.Namespace) -> dict[str, object]:
    flags = {f"VAR_cyalf.{name}": value for name in _SETTINGS if (value := getattr(arguments, name)) is not None}
    return dict(assignments([*(f"{name}={value}" for name, value in flags.items()), *arguments.overrides]))


def _run(arguments: argparse.Namespace) -> int:
    require_installation()
    start_with_one_thread()
    request = Request(arguments.directory, _overrides(arguments), frozen=arguments.frozen, quiet=arguments.quiet)
    if arguments.processes is not None:
        if arguments.processes < 1:
            raise InputError(f"-n {arguments.processes} must be at least 1.")
        refuse_second_launch()
    if arguments.dry_run:
        from Prog.driver.dry_run import dry_run

        if join_world().leads:
            dry_run(request, arguments.processes)
    elif dispatch(request, arguments.processes) == signal.SIGINT:
        return 128 + signal.SIGINT
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_intermixed_args(argv)
    return exit_status(lambda: _run(arguments))


if __name__ == "__main__":
    sys.exit(main())
