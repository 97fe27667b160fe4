"""Green functions for Python hooks: every flavor, in the model's order of sites."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from Prog.engine.layout import Layout
from Prog.engine.products import HOLE, LATER, ORIGIN, PARTICLE
from Prog.engine.symmetry import Image, computed_flavors

Matrix = NDArray[np.inexact]
# (slice, G[flavor, x, y], weight) and (displacement, GT0, G0T, G00, GTT, weight)
Observer = Callable[[int, Matrix, complex], None]
DisplacedObserver = Callable[[int, Matrix, Matrix, Matrix, Matrix, complex], None]
# (slice or displacement, the engine's matrices as [kind][computed flavor], weight)
RawObserver = Callable[[int, Sequence[Sequence[Matrix]], complex], None]


class Reconstruction:
    def __init__(self, images: Sequence[Image], layout: Layout) -> None:
        self._images, self._layout = images, layout
        computed = computed_flavors(images)
        self._sources = [computed.index(image.source) for image in images]

    def greens(self, computed: Sequence[Matrix]) -> Matrix:
        """Equal-time functions as a new array [flavor, x, y]."""
        own = [self._layout.to_external(computed[source]) for source in self._sources]
        return np.array([own[f] if image.source == f else image.green(own[f]) for f, image in enumerate(self._images)])

    def _displaced(self, matrices: Sequence[Sequence[Matrix]], kind: int, opposite: int) -> Matrix:
        flavors = []
        for flavor, (image, source) in enumerate(zip(self._images, self._sources, strict=True)):
            own = self._layout.to_external(matrices[opposite if image.particle_hole else kind][source])
            own = own if kind == PARTICLE else -own.T
            flavors.append(own if image.source == flavor else image.rotated(own))
        return np.array(flavors)

    def equal_time(self, observer: Observer | None) -> RawObserver | None:
        return observer and (lambda label, matrices, weight: observer(label, self.greens(matrices[PARTICLE]), weight))

    def displaced(self, observer: DisplacedObserver | None) -> RawObserver | None:
        return observer and (
            lambda label, matrices, weight: observer(
                label,
                self._displaced(matrices, PARTICLE, HOLE),
                self._displaced(matrices, HOLE, PARTICLE),
                self.greens(matrices[ORIGIN]),
                self.greens(matrices[LATER]),
                weight,
            )
        )
