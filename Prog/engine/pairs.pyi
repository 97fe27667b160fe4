import numpy as np
from numpy.typing import NDArray

from Prog.engine.layout import Layout
from Prog.engine.polynomials import Polynomials
from Prog.engine.products import ProductPlan

class Pairs:
    def __init__(
        self,
        polynomials: Polynomials,
        plan: ProductPlan,
        layout: Layout,
        matrices: list[NDArray[np.inexact]],
        n_times: int,
    ) -> None: ...
    def take(self) -> NDArray[np.inexact]: ...
