import numpy as np
from numpy.typing import NDArray

from Prog.engine.bosons import Bosons
from Prog.engine.propagator import Propagator

class Walker:
    rng: np.random.Generator
    phase: complex
    proposed: int
    accepted: int
    declined: int
    def __init__(
        self, propagator: Propagator, bosons: Bosons, powers: NDArray[np.intc], rng: np.random.Generator
    ) -> None: ...
    def greens(self) -> list[NDArray[np.inexact]]: ...
