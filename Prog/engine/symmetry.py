"""Flavors that follow from others: detected or declared, and verified operator by operator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import ModelError
from Prog.engine.model import FlavorSymmetry, Model
from Prog.engine.validation import distinct_indices

Matrix = NDArray[np.inexact]


@dataclass(frozen=True)
class Image:
    """A FlavorSymmetry with nothing left to defaults. A computed flavor is the plain image of itself."""

    source: int
    conjugate: bool
    particle_hole: bool
    phases: NDArray[np.inexact]
    permutation: NDArray[np.intp]

    def rotated(self, matrix: Matrix) -> Matrix:
        matrix = matrix.conj() if self.conjugate else matrix
        if np.any(np.diff(self.permutation) != 1):
            matrix = matrix[np.ix_(self.permutation, self.permutation)]
        return self.phases[:, None] * matrix * self.phases.conj()

    def green(self, source: Matrix) -> Matrix:
        """The equal-time Green function, given that of the source."""
        return self.rotated(np.eye(len(source)) - source.T if self.particle_hole else source)


class Entries(NamedTuple):
    """The non-zero entries of g·O, for op_t followed by op_v."""

    operator: NDArray[np.intp]
    x: NDArray[np.intp]
    y: NDArray[np.intp]
    value: NDArray[np.inexact]


def flavor_images(model: Model, detect: bool) -> list[Image]:
    """For each flavor, how it follows from a computed one."""
    n_sites = model.lattice.n_sites
    images = [Image(flavor, False, False, np.ones(n_sites), np.arange(n_sites)) for flavor in range(model.n_fl)]
    if not model.symmetries and (model.n_fl == 1 or not detect):
        return images
    entries = {flavor: _entries(model, flavor) for flavor in range(model.n_fl)}
    for flavor, symmetry in model.symmetries.items():
        declared = _declared(model, flavor, symmetry)
        if culprit := _violation(model, flavor, declared, entries):
            raise ModelError(
                f"Flavor {flavor} is declared to follow from flavor {declared.source}, but {culprit} breaks that "
                "symmetry. Correct the declaration, or drop it so that the flavor is computed."
            )
        if detect:
            images[flavor] = declared
    if not detect:
        return images
    computed = sorted({symmetry.source for symmetry in model.symmetries.values()})
    for flavor in sorted(set(range(model.n_fl)) - set(computed) - set(model.symmetries)):
        for source, particle_hole, conjugate in product(computed, (False, True), (False, True)):
            if found := _found(model, flavor, entries, source, conjugate, particle_hole):
                images[flavor] = found
                break
        else:
            computed.append(flavor)
    return images


def computed_flavors(images: Sequence[Image]) -> list[int]:
    """The flavors that are computed, in the order in which the engine holds them."""
    return sorted({image.source for image in images})


def mirror_signs(model: Model, flavors: Sequence[int]) -> Matrix | None:
    """The signs s[flavor, x] with G_xy = δ_xy − s_x s_y G_yx* on every configuration, if all these flavors have any."""
    entries = {flavor: _entries(model, flavor) for flavor in flavors}
    images = [_found(model, flavor, entries, flavor, conjugate=True, particle_hole=True) for flavor in flavors]
    signs = [image.phases for image in images if image and np.isrealobj(image.phases)]
    return np.array(signs) if len(signs) == len(flavors) else None


def _found(
    model: Model, flavor: int, entries: Mapping[int, Entries], source: int, conjugate: bool, particle_hole: bool
) -> Image | None:
    """The image of this kind that gives the flavor, with whatever phases that takes."""
    n_sites = model.lattice.n_sites
    plain = Image(source, conjugate, particle_hole, np.ones(n_sites), np.arange(n_sites))
    gauged = replace(plain, phases=_gauge(*_aligned(entries[flavor], entries[source], plain), n_sites))
    return next((image for image in (plain, gauged) if not _violation(model, flavor, image, entries)), None)


def _declared(model: Model, flavor: int, symmetry: FlavorSymmetry) -> Image:
    n_sites, flavors, what = model.lattice.n_sites, range(model.n_fl), f"The symmetry of flavor {flavor}"
    if flavor not in flavors or symmetry.source not in flavors or symmetry.source in model.symmetries:
        raise ModelError(f"{what} must name a computed flavor as its source. Flavors run from 0 to {model.n_fl - 1}.")
    phases = np.ones(n_sites) if symmetry.phases is None else np.asarray(symmetry.phases) * 1.0
    order = np.arange(n_sites) if symmetry.permutation is None else symmetry.permutation
    permutation = distinct_indices(order, n_sites, f"{what}: the permutation")
    if phases.shape != (n_sites,) or len(permutation) != n_sites or not np.allclose(np.abs(phases), 1, rtol=1e-12):
        raise ModelError(f"{what} needs a phase of modulus 1 and a permuted index for each of the {n_sites} sites.")
    return Image(symmetry.source, symmetry.conjugate, symmetry.particle_hole, phases, permutation)


def _entries(model: Model, flavor: int) -> Entries:
    columns = [Entries(*np.zeros((4, 0), np.intp))]
    for number, flavors in enumerate([*model.op_t, *model.op_v]):
        operator = flavors[flavor]
        a, b = np.nonzero(operator.matrix)
        values = operator.g * operator.matrix[a, b]
        columns.append(Entries(np.full(len(a), number), operator.sites[a], operator.sites[b], values))
    return Entries(*(np.concatenate(column) for column in zip(*columns, strict=True)))


def _aligned(target: Entries, source: Entries, image: Image) -> tuple[Entries, Matrix]:
    """The target's entries and what the image makes of the source's before its phases, wherever either has one."""
    n_sites, back = len(image.permutation), np.argsort(image.permutation)
    x, y, value = (source.y, source.x, -source.value) if image.particle_hole else source[1:]
    own_keys = (target.operator * n_sites + target.x) * n_sites + target.y
    mapped_keys = (source.operator * n_sites + back[x]) * n_sites + back[y]
    keys = np.union1d(own_keys, mapped_keys)
    own, mapped = np.zeros((2, len(keys)), complex)
    own[np.searchsorted(keys, own_keys)] = target.value
    mapped[np.searchsorted(keys, mapped_keys)] = value.conj() if image.conjugate else value
    return Entries(keys // n_sites**2, keys // n_sites % n_sites, keys % n_sites, own), mapped


def _gauge(target: Entries, mapped: Matrix, n_sites: int) -> Matrix:
    """The phases with target = φ_x · mapped · φ_y* along a spanning forest of the bonds."""
    usable = (target.x != target.y) & (np.abs(target.value * mapped) > 1e-20)
    steps = mapped[usable] / target.value[usable]
    neighbours: list[dict[int, complex]] = [{} for _ in range(n_sites)]
    for x, y, step in zip(target.x[usable].tolist(), target.y[usable].tolist(), steps.tolist(), strict=True):
        neighbours[x][y] = step / abs(step)
    phases = np.zeros(n_sites, complex)
    for root in range(n_sites):
        if phases[root]:
            continue
        phases[root], queue = 1, [root]
        for x in queue:
            for y, step in neighbours[x].items():
                if not phases[y]:
                    phases[y] = phases[x] * step
                    queue.append(y)
    return np.sign(phases.real) if np.abs(phases.imag).max() < 1e-13 else phases


def _violation(model: Model, flavor: int, image: Image, entries: Mapping[int, Entries]) -> str | None:
    """The first thing that is not the image of its counterpart in the source."""
    target, mapped = _aligned(entries[flavor], entries[image.source], image)
    expected = image.phases[target.x] * mapped * image.phases[target.y].conj()
    wrong = target.operator[np.abs(target.value - expected) > 1e-13 + 1e-12 * np.abs(expected)]
    if wrong.size:
        return f"op_t[{wrong[0]}]" if wrong[0] < len(model.op_t) else f"op_v[{wrong[0] - len(model.op_t)}]"
    if model.trial_left is not None and model.trial_right is not None:
        own, source = (_trial_green(model.trial_left[f], model.trial_right[f]) for f in (flavor, image.source))
        if np.abs(own - image.green(source)).max() > 1e-10:
            return "the trial state"
    return None


def _trial_green(left: Matrix, right: Matrix) -> Matrix:
    """G without any propagation, which fixes the spans of both trial states."""
    return np.eye(len(right)) - right @ np.linalg.solve(left.conj().T @ right, left.conj().T)
