"""The folders of an observable's momenta, and its spectra along the high-symmetry path."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from Analysis.addresses import momentum_names
from Analysis.continuation.inputs import FOLDER
from Analysis.continuation.outputs import format_table
from Analysis.continuation.rows import RowFile
from Analysis.files import replace_files, write_inside, write_picture
from Analysis.output import g_dat_lines
from Analysis.results import Results, load
from Libraries.exceptions import InputError
from Libraries.maxent.kernels import Reals, find_channel
from Libraries.namelist.spelling import suggestion
from Libraries.storage import CorrelationBin, open_bins

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DECADES_SHOWN = 3


class Column(NamedTuple):
    channel: str
    omega: Reals
    values: Reals


class Route(NamedTuple):
    """The folder and the momentum of each point, how far along the path it lies, and labels for the axis."""

    folders: list[Path]
    momenta: Reals
    distances: Reals
    ticks: tuple[tuple[str, float], ...]


def find_folders(directory: Path, stem: str) -> dict[Path, tuple[float, float] | None]:
    """The folders that hold a g_dat, each with its momentum; the local function has none."""
    matches = {path.parent: FOLDER.fullmatch(path.parent.name) for path in sorted(directory.glob("*/g_dat"))}
    folders = {
        folder: (float(match["kx"]), float(match["ky"])) if match["kx"] else None
        for folder, match in matches.items()
        if match and match["stem"] == stem
    }
    if not any(folders.values()):
        stems = sorted({match["stem"] for match in matches.values() if match and match["kx"]})
        remedy = suggestion(stem, stems) if stems else "Run with Ltau = 1, and then `cyalf ana`."
        raise InputError(f"{directory.absolute()} has no folder {stem}_<kx>_<ky> with a g_dat. {remedy}")
    return folders


def find_route(directory: Path, stem: str, folders: Mapping[Path, tuple[float, float] | None]) -> Route:
    """The high-symmetry path. Its momenta for which the analysis writes no folder get one here, from the bins."""
    name, store = f"{stem}_tau", open_bins(directory)
    by_momentum = {k: folder for folder, k in folders.items() if k}
    layout = store.read(name, 0, 0) if name in store.names else None
    if not isinstance(layout, CorrelationBin):
        print(f"warning: without the bins of {name} the lattice is unknown; momenta are listed.", file=sys.stderr)
        listed = sorted(by_momentum)
        ticks = tuple((f"({kx:g}, {ky:g})", float(n)) for n, (kx, ky) in enumerate(listed))[:: 1 + len(listed) // 6]
        return Route([by_momentum[k] for k in listed], np.array(listed), np.arange(float(len(listed))), ticks)

    lattice, results = layout.lattice, None
    path, analysed = lattice.high_symmetry_path(), momentum_names(lattice)
    decimals = len(next(iter(analysed.values())).rpartition(".")[2])
    route = Route([], lattice.momenta[path.indices], path.distances, path.corners)
    for index, k in zip(path.indices, route.momenta, strict=True):
        folder = directory / f"{stem}_{k[0]:z.{decimals}f}_{k[1]:z.{decimals}f}"
        if index not in analysed:
            results = results or _as_analysed(directory, name, next(iter(by_momentum.values())))
            lines = g_dat_lines(results[name], k, covariance=results.settings(name).N_Cov == 1)
            write_inside(directory, f"{folder.name}/g_dat", "\n".join(lines) + "\n")
        elif folder not in folders:
            # ALF spells a rounded zero as -.00.
            folder = by_momentum.get((round(float(k[0]), decimals), round(float(k[1]), decimals)), folder)
        route.folders.append(folder)
    return route


def _as_analysed(directory: Path, name: str, folder: Path) -> Results:
    """The results with the binning that gave the folders, with or without --auto. g_dat tells its number of bins."""
    written = RowFile(folder / "g_dat").rows[0].fields[1:2]
    for auto in (False, True):
        results = load(directory, auto=auto)
        if list(written) == [str(results[name].binning.count)]:
            return results
    print(
        f"warning: the bins of {name} or VAR_errors have changed since the analysis, so the momenta on the path are "
        "not all analysed alike. Run `cyalf ana` again.",
        file=sys.stderr,
    )
    return load(directory)


def write_route(base: Path, title: str, route: Route, columns: Mapping[Path, Column]) -> None:
    """`base`.dat has a block of rows for each momentum, as gnuplot reads it; `base`.png is the picture."""
    blocks = [
        format_table(*np.broadcast_arrays(distance, *k, column.omega, column.values))
        for folder, k, distance in zip(route.folders, route.momenta, route.distances, strict=True)
        if (column := columns.get(folder))
    ]
    header = "# distance along the path, kx, ky, omega, spectrum\n"
    replace_files({base.with_name(f"{base.name}.dat"): header + "\n".join(blocks)})
    write_picture(base.with_name(f"{base.name}.png"), _draw(title, route, columns))


def _draw(title: str, route: Route, columns: Mapping[Path, Column]) -> "Figure":
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4.5), layout="constrained")
    axes = figure.add_subplot(facecolor="0.8")
    drawn = [columns[folder] for folder in route.folders if folder in columns]
    # The δ peak of a conserved quantity must not set the scale.
    brightest = np.quantile([column.values.max() for column in drawn], 0.75, method="lower")
    norm = LogNorm(brightest / 10**DECADES_SHOWN, brightest)
    gaps = np.diff(route.distances) if len(route.distances) > 1 else np.ones(1)
    borders = np.append(
        route.distances - np.append(gaps[0], gaps)[: len(route.distances)] / 2, route.distances[-1] + gaps[-1] / 2
    )
    for place, folder in enumerate(route.folders):
        if column := columns.get(folder):
            half = (column.omega[1] - column.omega[0]) / 2
            extent = (borders[place], borders[place + 1], column.omega[0] - half, column.omega[-1] + half)
            values = np.maximum(column.values, brightest / 10**DECADES_SHOWN)[:, None]
            image = axes.imshow(values, "inferno", norm, aspect="auto", origin="lower", extent=extent)
    channel = find_channel(drawn[0].channel)
    momentum = "k" if channel.single_particle else "q"
    axes.set_xticks([distance for _, distance in route.ticks], [label for label, _ in route.ticks])
    axes.set(title=title, xlabel=momentum, ylabel="ω", xlim=(borders[0], borders[-1]))
    figure.colorbar(image, label=f"{channel.symbol}({momentum}, ω)", extend="both")
    return figure
