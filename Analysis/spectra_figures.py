"""What the report shows of the analytic continuations in a run directory."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from Analysis.addresses import label, momentum_names
from Analysis.correlation import Correlation
from Analysis.curves import Chart, Curve
from Analysis.figures import corners, side_by_side

_METHODS = {"": "stochastic", "_cl": "classic"}
_MAX_CURVES = 6
_PNG = b"\x89PNG\r\n\x1a\n"


def spectra(directory: Path, correlation: Correlation, problems: list[str]) -> list[tuple[str, Figure | bytes]]:
    """For each method, the PNG of the whole path, and the local spectrum beside those of a few momenta, captioned."""
    stem, lattice = correlation.name.removesuffix("_tau"), correlation.lattice
    special = corners(lattice)
    found: list[tuple[str, Figure | bytes]] = []
    for suffix, method in _METHODS.items():
        picture = directory / f"{stem}_spectra{suffix}.png"
        if picture.is_file() and not picture.is_symlink() and (data := picture.read_bytes()).startswith(_PNG):
            found.append((f"{stem} along the path, {method} method", data))
        files = {index: directory / f"{stem}_{k}" / f"Green{suffix}" for index, k in momentum_names(lattice).items()}
        present = [index for index, path in files.items() if path.is_file()]
        chosen = [index for index in special if index in present] or present[:_MAX_CURVES]
        at_momenta = [
            curve
            for index in chosen
            for curve in _read(files[index], special.get(index) or label(lattice.momenta[index]), problems)
        ]
        local = _read(directory / f"{stem}_R0" / f"Green{suffix}", "", problems)
        titled = {"local": local, "at momenta k": at_momenta}
        if charts := [Chart(title, "ω", tuple(curves)) for title, curves in titled.items() if curves]:
            found.append((f"{stem}, {method} method", side_by_side(*charts)))
    return found


def _read(path: Path, name: str, problems: list[str]) -> list[Curve]:
    """The spectrum in a file `Green`, if there is one."""
    if not path.is_file():
        return []
    try:
        with warnings.catch_warnings(action="error"):
            omega, values = np.loadtxt(path, usecols=(1, 3), ndmin=2).T
    except (ValueError, UserWarning):
        problems.append(f"{path.parent.name}/{path.name} holds no spectrum and is left out. Continue it again.")
        return []
    return [Curve(omega, values, label=name)]
