import numpy as np
from numpy.typing import NDArray

from Prog.engine.displaced import Displaced
from Prog.engine.meter import Meter
from Prog.engine.slice_moves import SliceMoves
from Prog.engine.stack import Stack
from Prog.engine.upgrade import Upgrade

class Sweep:
    def __init__(
        self,
        stack: Stack,
        upgrade: Upgrade,
        moves: SliceMoves,
        meter: Meter,
        displaced: Displaced | None,
        measured: list[int],
    ) -> None: ...
    def take_timers(self) -> NDArray[np.float64]: ...
    def up_and_down(self, update: bool, measure: bool) -> None: ...
    def survey(self, equal_time: bool, displaced: bool, with_forces: bool, weight: float) -> NDArray[np.complex128]: ...
