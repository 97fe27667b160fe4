"""The weight of all flavors and colors, in terms of the determinants of the computed flavors."""

from collections.abc import Sequence

import numpy as np

from Prog.engine.model import Model
from Prog.engine.symmetry import Image, computed_flavors
from Prog.operator import Operator


class WeightFormula:
    """log W = Σ_s (powers[s, 0] log D_s + powers[s, 1] log D_s*) + Σ_{l,n} (linear[n] φ + log γ) + constant.

    s runs over the `computed` flavors. A particle-hole image has the determinant D/det B of its source, and
    log det B = Σ φ Tr(g O) joins the terms g α φ.
    """

    def __init__(self, model: Model, images: Sequence[Image]) -> None:
        self.computed = computed_flavors(images)
        self.powers = np.zeros((len(self.computed), 2), np.intc)
        for image in images:
            self.powers[self.computed.index(image.source), int(image.conjugate)] += model.n_col
        self.linear = model.n_col * np.array([_linear(flavors, images) for flavors in model.op_v], complex)
        constant = model.n_slices * sum(_linear(flavors, images) for flavors in model.op_t)
        for flavor, image in enumerate(images):
            if model.projector and flavor != image.source:
                source = _log_overlap(model, image.source)
                constant += _log_overlap(model, flavor) - (source.conjugate() if image.conjugate else source)
        self.constant = model.n_col * complex(constant)

    @property
    def is_real(self) -> bool:
        return bool(np.all(np.abs(self.linear.imag) < 1e-15) and abs(np.sin(self.constant.imag)) < 1e-12)


def _linear(flavors: Sequence[Operator], images: Sequence[Image]) -> complex:
    # Tr(g O) of a particle-hole image is already minus that of its source, conjugated where need be.
    return sum(
        operator.g * (operator.alpha + (operator.matrix.trace() if image.particle_hole else 0))
        for operator, image in zip(flavors, images, strict=True)
    )


def _log_overlap(model: Model, flavor: int) -> complex:
    assert model.trial_left is not None and model.trial_right is not None
    phase, log = np.linalg.slogdet(model.trial_left[flavor].conj().T @ model.trial_right[flavor])
    return complex(log, np.angle(phase))
