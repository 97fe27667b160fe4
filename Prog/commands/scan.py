"""Run every combination of the given values, starting from `parameters` if there is one, and print one table.

Calling it again completes the sets that have fewer than NBin bins, adds new ones, and skips the others.
"""

import argparse
import signal
from collections.abc import Sequence
from pathlib import Path

from Libraries.exceptions import CyalfError, InputError, exit_status
from Libraries.namelist import ParameterFile
from Prog.commands.arguments import assignments
from Prog.scanning.grid import Grid
from Prog.scanning.run import run_scan


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="cyalf scan", description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("values", nargs="+", metavar="name=a,b,c", help="the values of one parameter")
    add("-C", "--directory", type=Path, default=Path(), help="where `parameters` and your model lie (default: here)")
    add("-o", "--output", type=Path, metavar="DIRECTORY", help="where the sets go (default: scan, beside `parameters`)")
    add("-n", "--processes", type=int, metavar="P", help="sets that run at once (default: one for each core)")
    add("-q", "--quiet", action="store_true", help="show no progress")
    return parser


def _scan(arguments: argparse.Namespace) -> None:
    source = arguments.directory
    if not source.is_dir():
        raise InputError(f"{source} is not a directory. Name the one that holds `parameters`.")
    if (source / "Temp_0").is_dir():
        raise InputError(
            f"{source.resolve()} holds several parameter sets, so its `parameters` gives no one model to start from. "
            "Scan from a directory with a single set; `cyalf init` makes one."
        )
    base = ParameterFile.read(source / "parameters") if (source / "parameters").exists() else None
    axes = {name: values.split(",") for name, values in assignments(arguments.values).items()}
    grid = Grid(axes, source, base)
    outcome = run_scan(grid, arguments.output or source / "scan", arguments.processes, arguments.quiet)
    if outcome.table is not None and outcome.leads:
        print(outcome.table)
    if outcome.failure and outcome.leads:
        raise CyalfError(outcome.failure)
    if outcome.signal == signal.SIGINT:
        raise KeyboardInterrupt


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_intermixed_args(argv)
    return exit_status(lambda: _scan(arguments))
