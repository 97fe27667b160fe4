from Prog.engine.meter import Meter
from Prog.engine.stack import Stack

class Displaced:
    deviation: dict[str, float]
    def __init__(self, stack: Stack, meter: Meter, origin: int, projector: bool) -> None: ...
