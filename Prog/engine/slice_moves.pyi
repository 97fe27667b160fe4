import numpy as np
from numpy.typing import NDArray

from Prog.engine.model import Schedule
from Prog.engine.walker import Walker

class SliceMoves: ...

def slice_moves(walker: Walker, schedule: Schedule, types: NDArray[np.intc]) -> SliceMoves: ...
