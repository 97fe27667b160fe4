from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from Libraries.linalg import Algebra
from Prog.engine.layers import Layer

class Propagator:
    n_sites: int
    n_flavors: int
    n_vertices: int
    n_hopping: int
    n_stages: int
    largest: int
    def __init__(
        self,
        algebra: Algebra,
        n_sites: int,
        n_flavors: int,
        hopping: list[Layer],
        layers: list[Layer],
        types: NDArray[np.intc],
        symm: bool,
        share: Callable[[NDArray[np.inexact]], NDArray[np.inexact]],
    ) -> None: ...
