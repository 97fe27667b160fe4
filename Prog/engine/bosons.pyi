import numpy as np
from numpy.typing import NDArray

from Libraries.linalg import Algebra
from Prog.engine.model import Model

class Bosons:
    n_slices: int
    n_vertices: int
    array: NDArray[np.float64]
    def __init__(self, algebra: Algebra, model: Model, linear: NDArray[np.complex128]) -> None: ...
    def assign(self, fields: NDArray[np.float64]) -> None: ...
    def action(self, values: NDArray[np.float64], with_gradient: bool) -> tuple[float, NDArray[np.float64]]: ...
