"""Draw a chart with characters, for a terminal without a display."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Analysis.curves import Chart

_ROWS, _COLUMNS = 14, 64
_MARKERS = "ox+*"


def as_text(chart: Chart) -> str:
    """Points with their error bars on linear axes; dashes mark the chart's level."""
    x = np.concatenate([curve.x for curve in chart.curves])
    errors = [np.zeros(len(curve.y)) if curve.error is None else curve.error for curve in chart.curves]
    y = np.concatenate([c.y + side * error for c, error in zip(chart.curves, errors, strict=True) for side in (-1, 1)])
    y = np.append(y[np.isfinite(y)], [] if chart.level is None else chart.level)
    x = np.append(x, [place for _, place in chart.ticks])
    canvas = np.full((_ROWS, _COLUMNS), " ")
    if chart.level is not None:
        canvas[_cell(chart.level, y, _ROWS)] = "-"
    for number, (curve, error) in enumerate(zip(chart.curves, errors, strict=True)):
        drawn = np.isfinite(curve.y)
        columns, values, error = _cell(curve.x[drawn], x, _COLUMNS), curve.y[drawn], error[drawn]
        for column, low, high in zip(columns, *_cell([values - error, values + error], y, _ROWS), strict=True):
            canvas[low : high + 1, column] = "|"
        canvas[_cell(values, y, _ROWS), columns] = _MARKERS[number % len(_MARKERS)]

    margins = [f"{y.max():.5g}", *[""] * (_ROWS - 2), f"{y.min():.5g}"]
    rows = [f"{margin:>11} |{''.join(row)}".rstrip() for margin, row in zip(margins, canvas[::-1], strict=True)]
    axis = ""
    for label, place in chart.ticks or ((f"{x.min():g}", x.min()), (f"{x.max():g}", x.max())):
        axis = axis.ljust(int(_cell(place, x, _COLUMNS)) - len(label) + 1) + label
    return "\n".join([f"{'':13}{chart.title}", *rows, f"{'':12}+{'-' * _COLUMNS} {chart.x_label}", f"{'':13}{axis}"])


def _cell(values: ArrayLike, extent: NDArray, cells: int) -> NDArray[np.intp]:
    width = np.ptp(extent)
    share = (np.asarray(values) - extent.min()) / width if width > 1e-12 else np.full(np.shape(values), 0.5)
    return np.rint(share * (cells - 1)).astype(np.intp)
