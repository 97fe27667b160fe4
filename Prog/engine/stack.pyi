import numpy as np
from numpy.typing import NDArray

from Prog.engine.walker import Walker

class Stack:
    green_deviation: dict[str, float]
    phase_deviation: float
    log_determinants: float
    def __init__(
        self,
        walker: Walker,
        nwrap: int,
        trials: list[tuple[NDArray[np.inexact] | None, NDArray[np.inexact] | None]],
        constant: complex,
        displaced: bool,
    ) -> None: ...
    def rebuild(self) -> None: ...
    def trial_determinants(self, fields: NDArray[np.float64]) -> complex: ...
