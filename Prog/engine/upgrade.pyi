import numpy as np
from numpy.typing import NDArray

from Prog.engine.model import Schedule
from Prog.engine.walker import Walker

class Upgrade:
    def __init__(self, walker: Walker, schedule: Schedule, depth: int, signs: NDArray[np.inexact] | None) -> None: ...
