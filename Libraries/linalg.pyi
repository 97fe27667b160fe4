import numpy as np
from numpy.typing import NDArray

VECTOR_UNITS: tuple[str, ...]

def vector_units() -> list[str]: ...

class Algebra:
    parts: int
    dtype: np.dtype[np.inexact]
    vector_unit: str
    flops: float
    def __init__(self, is_complex: bool, vector_unit: str | None = None) -> None: ...
    def product(self, a: NDArray[np.inexact], b: NDArray[np.inexact]) -> NDArray[np.inexact]: ...
    def divide(self, b: NDArray[np.inexact], a: NDArray[np.inexact]) -> tuple[NDArray[np.inexact], complex]: ...
