"""python -m Analysis.report: one self-contained HTML page of a run."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import chdir
from importlib import import_module
from pathlib import Path

from Analysis.ana import AUTO_HELP
from Analysis.files import write_inside
from Analysis.results import load
from Libraries.exceptions import InputError, exit_status


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="cyalf report",
        description="Write one self-contained HTML page of a run: parameters, results with their warnings, "
        "bin histories, structure factors, time-displaced correlations and spectra.",
    )
    parser.add_argument("directory", nargs="?", type=Path, default=Path(), help="the run (default: this directory)")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: report.html in the run directory")
    parser.add_argument("--auto", action="store_true", help=AUTO_HELP)
    options = parser.parse_args(argv)
    output = options.output or options.directory / "report.html"
    return exit_status(lambda: _write(options.directory, output, options.auto))


def _write(directory: Path, output: Path, auto: bool) -> int:
    if output.suffix.lower() not in (".html", ".htm") or not output.parent.is_dir():
        raise InputError(f"The report cannot go to {output}. Name an .html file in a directory that exists.")
    results = load(directory, auto=auto)
    # On import, Matplotlib obeys a matplotlibrc in the working directory, which can name programs to run.
    with chdir(Path(__file__).parent):
        import_module("matplotlib")
    from Analysis.page import render

    text, summary = render(results)
    write_inside(output.parent, output.name, text)
    for message in summary.messages():
        print(message, file=sys.stderr)
    print(f"The report is in {output}.")
    return int(bool(summary.failures))


if __name__ == "__main__":
    sys.exit(main())
