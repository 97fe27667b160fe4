"""python -m Analysis.ana: the jackknife analysis of a run directory."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from Analysis.output import write_results
from Analysis.results import Results, load
from Libraries.exceptions import InputError, exit_status
from Libraries.storage import open_bins
from Libraries.storage.bins import SUFFIXES

AUTO_HELP = "choose n_skip and N_rebin from the bins, instead of reading them from `parameters`"


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="cyalf ana",
        description="Analyse the bins in the working directory: print the scalars, and write ALF's result files.",
    )
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="observables such as Ener_scal (default: all; data.h5 stands for all, and other files are passed "
        "over, so * works too), or else run directories",
    )
    parser.add_argument("--auto", action="store_true", help=AUTO_HELP)
    options = parser.parse_intermixed_args(argv)
    return exit_status(lambda: _run(options.names, options.auto))


def _run(arguments: list[str], auto: bool) -> int:
    named = [each for each in arguments if not Path(each).is_dir() and _names_bins(each)]
    if named or not arguments:
        return _analyse(Path(), named, auto)
    # The shell's * also yields the folders of results, and beside Temp_0, Temp_1, … no bins.
    candidates = (path for each in map(Path, arguments) for path in (each, *_parameter_sets(each)))
    directories = [path for path in dict.fromkeys(candidates) if path.is_dir() and _holds_bins(path)]
    if not directories:
        raise InputError(f"No bins among {' '.join(arguments)[:200]}. Name observables, data.h5 or run directories.")
    status = 0
    for directory in directories:
        print(f"== {directory}", flush=True)
        try:
            status |= _analyse(directory, [], auto)
        except InputError as failure:
            print(f"error: {failure}", file=sys.stderr)
            status = 1
    return status


def _parameter_sets(directory: Path) -> list[Path]:
    """Those of a scan or of a tempering run, by their numbers."""
    return sorted(directory.glob("Temp_*"), key=lambda path: (len(path.name), path.name))


def _names_bins(argument: str) -> bool:
    """All but the other files of a run directory. What does not exist may be a group of data.h5, or a typo."""
    path = Path(argument)
    return path.name == "data.h5" or path.name.endswith(SUFFIXES) or not (path.exists() or path.is_symlink())


def _holds_bins(directory: Path) -> bool:
    try:
        return bool(open_bins(directory).names)
    except InputError:
        return True  # Damaged bins are reported in their turn.


def _analyse(directory: Path, arguments: list[str], auto: bool) -> int:
    if elsewhere := [each for each in arguments if Path(each).absolute().parent.resolve() != directory.resolve()]:
        raise InputError(f"{elsewhere[0]} is not in the working directory. Go there, or give the run directory alone.")
    results = load(directory, auto=auto)

    def write(name: str) -> None:
        write_results(directory, name, results[name], results.settings(name))

    summary = results.summarize(_chosen(results, [Path(each).name for each in arguments]), write)
    if table := summary.table():
        print(("--auto chose: " if auto else "") + table, flush=True)
    for message in summary.messages():
        print(message, file=sys.stderr)
    return int(bool(summary.failures))


def _chosen(results: Results, arguments: list[str]) -> list[str]:
    """A name without its suffix stands for every observable of that name."""
    if not arguments or "data.h5" in arguments:
        return list(results)
    for argument in arguments:
        results.full_name(argument)
    return [name for name in results if name in arguments or name.rpartition("_")[0] in arguments]


if __name__ == "__main__":
    sys.exit(main())
