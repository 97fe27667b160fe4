"""What a plot shows, apart from how it is drawn."""

from dataclasses import dataclass

from numpy.typing import NDArray


@dataclass(frozen=True)
class Curve:
    x: NDArray
    y: NDArray
    error: NDArray | None = None
    label: str = ""


@dataclass(frozen=True)
class Chart:
    """Curves over a common axis. `level` is a horizontal line and `mark` a vertical one; `shaded` ends a grey zone."""

    title: str
    x_label: str
    curves: tuple[Curve, ...]
    ticks: tuple[tuple[str, float], ...] = ()
    level: float | None = None
    mark: float | None = None
    shaded: float | None = None
    log_x: bool = False
    log_y: bool = False
