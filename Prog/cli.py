"""Auxiliary-field quantum Monte Carlo for lattice fermions."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from Libraries.exceptions import InputError, exit_status
from Prog.driver.installation import require_installation
from Prog.driver.threads import start_with_one_thread

__all__ = ["main"]

# A command is the `main` of its module, which is imported only when the command is called.
COMMANDS = {
    "init": ("Prog.commands.init", "make a run directory, or the template of a new model"),
    "run": ("Prog.main", "simulate, and add bins to the run directory"),
    "ana": ("Analysis.ana", "turn bins into means and errors"),
    "maxent": ("Analysis.Max_SAC", "continue imaginary-time data to spectra"),
    "report": ("Analysis.report", "write one HTML page about a run"),
    "scan": ("Prog.commands.scan", "run a grid of parameters, and tabulate the results"),
    "exact": ("Prog.exact", "diagonalize a small model, and compare with the run"),
    "models": ("Prog.commands.models", "list the models, or the parameters of one"),
    "convert": ("Libraries.storage.convert", "copy a run from text files to HDF5, or back"),
}


def _parser() -> argparse.ArgumentParser:
    listing = "\n".join(f"  {name:9}{summary}" for name, (_, summary) in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="cyalf",
        usage="cyalf [-h] [--version] COMMAND ...",
        description=f"{__doc__}\n\ncommands:\n{listing}",
        epilog="To begin: cyalf init, cyalf run, cyalf ana. `cyalf COMMAND --help` explains a command.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    parser.add_argument("command", nargs="?", help=argparse.SUPPRESS)
    return parser


def _run(argv: Sequence[str]) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv[:1])
    if arguments.command is None and not arguments.version:
        parser.print_help(sys.stderr)
        return 2
    require_installation()
    start_with_one_thread()
    if arguments.version:
        from importlib.metadata import version

        print("cyalf", version("cyalf"))
        return 0
    if arguments.command not in COMMANDS:
        from Libraries.namelist.spelling import suggestion

        raise InputError(f"{arguments.command} is not a command. {suggestion(arguments.command, COMMANDS)}")
    return int(import_module(COMMANDS[arguments.command][0]).main(argv[1:]))


def main(argv: Sequence[str] | None = None) -> int:
    return exit_status(lambda: _run(sys.argv[1:] if argv is None else argv))


if __name__ == "__main__":
    sys.exit(main())
