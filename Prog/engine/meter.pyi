import numpy as np
from numpy.typing import NDArray

from Libraries.linalg import Algebra
from Prog.engine.layout import Layout
from Prog.engine.observers import RawObserver
from Prog.engine.products import ProductPlan

class Meter:
    def __init__(
        self,
        algebra: Algebra,
        plan: ProductPlan,
        layout: Layout,
        n_flavors: int,
        n_times: int,
        observer: RawObserver | None,
    ) -> None: ...
    def collect(self) -> tuple[int, float, NDArray[np.complex128], NDArray[np.complex128]] | None: ...
