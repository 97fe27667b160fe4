"""Draw charts and Brillouin zones with Matplotlib."""

import os
from collections.abc import Callable, Sequence
from itertools import product

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.ticker import LogFormatter, MaxNLocator
from numpy.typing import NDArray

from Analysis.curves import Chart
from Analysis.text_plot import as_text
from Libraries.integer_lattices import reduced_basis
from Libraries.lattices import Lattice

File = str | os.PathLike[str]

_PANEL_INCHES = (4.4, 3.1)
# Beyond this many points a curve is a line with an error band.
_MAX_MARKERS = 40


def show(charts: Sequence[Chart], file: File | None = None, ax: Axes | None = None) -> Axes | None:
    """Draw one chart onto `ax`, or all into `file`, or else in the notebook, in a window or as text."""
    if ax is not None:
        draw(charts[0], ax)
        if file is not None:
            ax.figure.figure.savefig(file)
        return ax
    if file is not None:
        _panels(charts, Figure).savefig(file, dpi=150)
        return None
    from matplotlib import pyplot

    if matplotlib.get_backend().lower() == "agg":
        print("\n\n".join(map(as_text, charts)))
    else:
        _panels(charts, pyplot.figure)
        pyplot.show()
    return None


def _panels(charts: Sequence[Chart], make: Callable[..., Figure]) -> Figure:
    columns = min(len(charts), 2 if len(charts) <= 4 else 3)
    rows = -(-len(charts) // columns)
    scale = 1.3 if len(charts) == 1 else 1
    figure = make(figsize=scale * np.multiply(_PANEL_INCHES, (columns, rows)), layout="constrained")
    for place, chart in enumerate(charts, 1):
        draw(chart, figure.add_subplot(rows, columns, place))
    return figure


def draw(chart: Chart, ax: Axes) -> None:
    for curve in chart.curves:
        sparse = len(curve.x) <= _MAX_MARKERS
        (line,) = ax.plot(curve.x, curve.y, "o-" if sparse else "-", markersize=3, linewidth=1, label=curve.label)
        if curve.error is not None and sparse:
            ax.errorbar(curve.x, curve.y, curve.error, fmt="none", color=line.get_color(), linewidth=1, capsize=2)
        elif curve.error is not None:
            low, high = curve.y - curve.error, curve.y + curve.error
            ax.fill_between(curve.x, low, high, color=line.get_color(), alpha=0.25, linewidth=0)
    if chart.level is not None:
        ax.axhline(chart.level, color="C3", linewidth=1)
    # The rounding errors of a constant are not worth a look.
    low, high = ax.get_ylim()
    if not chart.log_x and high - low < 1e-8 * (size := max(1, abs(low))):
        ax.set_ylim(low - 0.05 * size, high + 0.05 * size)
    ax.ticklabel_format(axis="y", useOffset=False)
    if chart.shaded is not None:
        ax.axvspan(0.5, chart.shaded, color="0.88", linewidth=0, zorder=0)
    if chart.mark is not None:
        ax.axvline(chart.mark, color="C3", linewidth=1, linestyle="--")
    if chart.log_x:
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter(LogFormatter(base=2))
        ax.set_ylim(bottom=0)
    elif np.issubdtype(chart.curves[0].x.dtype, np.integer) or chart.shaded is not None:
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if chart.log_y:
        _log_scale(chart, ax)
    if chart.ticks:
        labels, places = zip(*chart.ticks, strict=True)
        ax.set_xticks(places, labels)
        ax.grid(axis="x", color="0.9")
    if any(curve.label for curve in chart.curves):
        ax.legend(fontsize="small", frameon=False)
    ax.set_title(chart.title, fontsize="medium", parse_math=False)
    ax.set_xlabel(chart.x_label)


def _log_scale(chart: Chart, ax: Axes) -> None:
    """Down to the least value that stands out of the noise; linear if they all lie within a decade."""
    clear = np.concatenate([c.y[c.y > (1e-12 if c.error is None else 1e-12 + c.error)] for c in chart.curves])
    negative = any(np.any(c.y < -1e-12 - (0 if c.error is None else 5 * c.error)) for c in chart.curves)
    if len(clear) and clear.max() > 10 * clear.min() and not negative:
        ax.set_yscale("log")
        ax.set_ylim(clear.min() / 2, clear.max() * 2)


def draw_zone(lattice: Lattice, values: NDArray, title: str, ax: Axes) -> None:
    """Colour the Brillouin zone by the value at the nearest momentum. Images on the boundary are drawn too."""
    reciprocal = _reduced(lattice.reciprocal)
    zone = _voronoi_cell(reciprocal)
    tile = _voronoi_cell(_reduced(2 * np.pi * np.linalg.inv([lattice.L1, lattice.L2]).T))
    shifts = np.array(list(product((-1, 0, 1), repeat=2))) @ reciprocal
    centres = (shifts[:, None] + lattice.momenta).reshape(-1, 2)
    extent = np.abs(zone).max(axis=0)
    near = np.all(np.abs(centres) < extent + np.abs(tile).max(axis=0), axis=1)
    tiles = PolyCollection(
        centres[near, None] + tile, array=np.tile(values, len(shifts))[near], edgecolors="face", linewidths=0.3
    )
    if np.ptp(values) < 1e-8:
        tiles.set_clim(values.mean() - 0.1, values.mean() + 0.1)
    outline = ax.add_patch(Polygon(zone, fill=False, edgecolor="0.2", linewidth=0.8, clip_on=False, zorder=2))
    ax.add_collection(tiles)
    tiles.set_clip_path(outline)
    ax.set(xlim=(-extent[0], extent[0]), ylim=(-extent[1], extent[1]), aspect="equal", xlabel="$k_x$", ylabel="$k_y$")
    for axis, reach in zip((ax.xaxis, ax.yaxis), extent, strict=True):
        axis.set_ticks([-reach, 0, reach], ["−" + _in_pi(reach), "0", _in_pi(reach)])
    ax.spines[:].set_visible(False)
    ax.set_title(title, fontsize="medium", parse_math=False)
    ax.figure.colorbar(tiles, ax=ax)


def _in_pi(value: float) -> str:
    for text, multiple in (("π", 1), ("2π", 2), ("4π/3", 4 / 3), ("2π/√3", 2 / 3**0.5)):
        if np.isclose(value, multiple * np.pi):
            return text
    return f"{value:.2f}"


def _reduced(basis: NDArray) -> NDArray:
    return reduced_basis(basis, np.eye(2, dtype=np.intp)) @ basis


def _voronoi_cell(reduced: NDArray) -> NDArray:
    """The six corners, of which a rectangle repeats two: the circumcentres of the triangles around the origin."""
    u, v = reduced
    v = -v if u @ v > 0 else v
    ring = np.array([u, u + v, v, -u, -u - v, -v])
    triangles = np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)
    return np.linalg.solve(triangles, np.square(triangles).sum(axis=2, keepdims=True) / 2)[..., 0]
