import numpy as np
from numpy.typing import ArrayLike, NDArray

class Sampler:
    @property
    def positions(self) -> NDArray[np.float64]: ...
    @property
    def weights(self) -> NDArray[np.float64]: ...
    @property
    def generator(self) -> NDArray[np.uint64]: ...
    def __init__(
        self,
        cubics: NDArray[np.float64],
        target: NDArray[np.float64],
        cumulative: ArrayLike,
        alphas: ArrayLike,
        positions: ArrayLike,
        weights: ArrayLike,
        generator: ArrayLike,
        *,
        widest_vectors: bool = True,
    ) -> None: ...
    def run_bin(self, n_sweeps: int) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]: ...
