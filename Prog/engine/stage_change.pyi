from Prog.engine.walker import Walker

class StageChange:
    def __init__(self, walker: Walker) -> None: ...
