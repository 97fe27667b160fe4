"""The figures of the report. Each has room for two panels."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from Analysis import addresses
from Analysis.correlation import Correlation
from Analysis.curves import Chart, Curve
from Analysis.observable import Series
from Analysis.plots import draw, draw_zone
from Libraries.lattices import Lattice


def panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(7, 2.7), layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False, gridspec_kw={"wspace": 0.07})[0])


def side_by_side(*charts: Chart | None) -> Figure:
    present = [chart for chart in charts if chart]
    figure, axes = panels(len(present))
    for chart, ax in zip(present, axes, strict=True):
        draw(chart, ax)
    return figure


def bins(series: Series) -> Figure:
    """The history, and the error against the bin size."""
    errors = series.rebinning_chart()
    history = replace(series.history_chart(), title="history")
    return side_by_side(history, errors and replace(errors, title="error against bin size"))


def structure_factor(correlation: Correlation) -> Figure:
    """Over the Brillouin zone and along the high-symmetry path; a chain has all its momenta on one axis."""
    lattice, values = correlation.lattice, correlation.at()
    if np.linalg.matrix_rank(lattice.momenta, tol=1e-8) < 2:
        longest = lattice.momenta[np.linalg.norm(lattice.momenta, axis=1).argmax()]
        along = lattice.momenta[:, np.abs(longest).argmax()] / np.pi
        order = along.argsort()
        curve = Curve(along[order], values[order].mean, values[order].error)
        return side_by_side(Chart("", "k / π", (curve,)))
    figure, (zone, path) = panels(2)
    draw_zone(lattice, values.mean, "Brillouin zone", zone)
    draw(replace(correlation.chart(), title="high-symmetry path"), path)
    return figure


def imaginary_time(correlation: Correlation) -> Figure:
    """The local function, and that at the corners of the high-symmetry path."""
    curves = []
    for index, label in corners(correlation.lattice).items():
        values = correlation.at(correlation.lattice.momenta[index])
        curves.append(Curve(correlation.times, values.mean, values.error, label))
    local = replace(correlation.chart(), title="local", log_y=True)
    return side_by_side(local, Chart("at momenta k", "τ", tuple(curves), log_y=True))


def corners(lattice: Lattice) -> dict[int, str]:
    """The index of the momentum nearest to each corner of the path, and the corner's name if it lies on it."""
    path = lattice.high_symmetry_path()
    found: dict[int, str] = {}
    for corner, distance in path.corners:
        offsets = np.abs(path.distances - distance)
        index = int(path.indices[offsets.argmin()])
        if offsets.min() < 1e-6:
            found[index] = corner
        found.setdefault(index, addresses.label(lattice.momenta[index]))
    return found
