import numpy as np
from numpy.typing import NDArray

from Libraries.linalg import Algebra
from Prog.engine.products import ProductPlan

class Polynomials:
    def __init__(
        self, algebra: Algebra, plan: ProductPlan, matrices: list[NDArray[np.inexact]], n_cells: int
    ) -> None: ...
