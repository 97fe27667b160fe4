"""Tables rewritten for the measuring kernel: in terms of the computed flavors, with every product evaluated once."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import ModelError
from Prog.engine.layout import Layout
from Prog.engine.symmetry import Image, computed_flavors
from Prog.engine.tables import Contraction, Monomial, PairPolynomial, Polynomial, Tables
from Prog.engine.validation import indices

# The measured matrices of a flavor: ⟨c_x(τ) c†_y⟩, ⟨c†_x(τ) c_y⟩, and G at τ and at 0.
PARTICLE, HOLE, LATER, ORIGIN = range(4)

T = TypeVar("T")
Values = NDArray[np.inexact]
Sites = NDArray[np.intp]
# A linear combination of Locals, as (number, coefficient).
Combination = tuple[tuple[int, complex], ...]


class Local(NamedTuple):
    """Row r is weights[r] · Π_k entry(codes[r, k]).

    A code is ((matrix · N + row) · N + column) · 4 + 2 · complement + conjugate; the complement of G is 1 − G.
    """

    weights: Values
    codes: NDArray[np.int64]


class LinkPlan(NamedTuple):
    """matrix[rows[i], columns[j]], where matrix = kind · flavors + flavor."""

    matrix: int
    conjugate: bool
    rows: Sites
    columns: Sites


class Product(NamedTuple):
    """later[i] · origin[j] · Π links, by their numbers in the plan."""

    later: int
    origin: int
    links: tuple[int, ...]


class Catalog(list[T]):
    """Distinct things, numbered as they first appear."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}

    def number(self, key: Hashable, thing: T) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self)
            self.append(thing)
        return self._numbers[key]


class ProductPlan:
    """Scalar s is Σ c · (row sum of locals[sums[k]]) over scalars[s]; pair p is Σ c · products[k] over pairs[p].

    In real arithmetic all that the kernel sees is real, and only these coefficients c are complex.
    """

    def __init__(self, tables: Tables, images: Sequence[Image], layout: Layout, real: bool, displaced: bool) -> None:
        self._images, self._layout, self._real = images, layout, real
        self._computed = computed_flavors(images)
        self._later, self._origin = (LATER, ORIGIN) if displaced else (PARTICLE, PARTICLE)
        self.locals: Catalog[Local] = Catalog()
        self.sums: Catalog[int] = Catalog()
        self.vectors: Catalog[Combination] = Catalog()
        self.links: Catalog[LinkPlan] = Catalog()
        self.products: Catalog[Product] = Catalog()
        self.scalars = [self._scalar(polynomial) for polynomial in tables.scalars]
        self.pairs = [self._pair(polynomial) for polynomial in tables.pairs]

    def _substituted(self, contraction: Contraction, count: int) -> tuple[Contraction, bool, Values, Values]:
        """The contraction of a computed flavor on internal sites, whether to conjugate it, and factors for x and y."""
        n_sites = len(self._layout.internal)
        x, y = (indices(sites, n_sites, "The sites of an observable") for sites in (contraction.x, contraction.y))
        if x.shape != (count,) or y.shape != (count,):
            raise ModelError(f"An observable has {count} weights, but sites of the shapes {x.shape} and {y.shape}.")
        image = self._images[int(indices(contraction.flavor, len(self._images), "The flavors of an observable"))]
        phases = image.phases.conj() if contraction.creator_first else image.phases
        source = Contraction(
            contraction.creator_first != image.particle_hole,
            self._computed.index(image.source),
            *(self._layout.internal[image.permutation[sites]] for sites in (x, y)),
        )
        return source, image.conjugate and not self._real, phases[x], phases[y].conj()

    def _locals(self, monomial: Monomial, kind: int, factor: Values | float, order: Sites | slice) -> Combination:
        n_sites, weights, columns = len(self._layout.internal), np.asarray(monomial.weights) * factor, []
        for contraction in monomial.contractions:
            source, conjugate, x_phases, y_phases = self._substituted(contraction, len(weights))
            weights = weights * x_phases * y_phases
            row, column = (source.y, source.x) if source.creator_first else (source.x, source.y)
            place = ((kind * len(self._computed) + source.flavor) * n_sites + row) * n_sites + column
            columns.append(4 * place + 2 * source.creator_first + conjugate)
        codes = np.sort(np.array(columns, np.int64).reshape(len(columns), len(weights)).T[order], axis=1)
        combination = []
        for unit, part in self._parts(weights[order]):
            if np.any(np.abs(part) > 1e-14 * np.abs(weights).max(initial=0)):
                scale = part[np.argmax(np.abs(part).round(12))]
                key = ((part / scale).round(13) + 0j).tobytes(), codes.tobytes()
                combination.append((self.locals.number(key, Local(part / scale, codes)), complex(unit * scale)))
        return tuple(combination)

    def _parts(self, values: Values) -> Iterator[tuple[complex, Values]]:
        yield 1, values.real if self._real else values
        if self._real and np.iscomplexobj(values):
            yield 1j, values.imag

    def _scalar(self, polynomial: Polynomial) -> Combination:
        terms = (term for monomial in polynomial for term in self._locals(monomial, self._later, 1.0, slice(None)))
        return tuple((self.sums.number(local, local), coefficient) for local, coefficient in terms)

    def _pair(self, polynomial: PairPolynomial) -> Combination:
        cells = self._layout.cells
        groups: dict[tuple[int, ...], dict[tuple[int, int], complex]] = defaultdict(lambda: defaultdict(complex))
        for product in polynomial:
            if np.shape(product.later.weights) != cells.shape or np.shape(product.origin.weights) != cells.shape:
                raise ModelError(f"A correlation needs one weight for each of the {len(cells)} cells.")
            links = []
            at_later: Values = np.ones(len(cells))
            at_origin: Values = np.ones(len(cells))
            for contraction in product.links:
                source, conjugate, x_phases, y_phases = self._substituted(contraction, len(cells))
                at_later, at_origin = at_later * x_phases, at_origin * y_phases
                matrix = (HOLE if source.creator_first else PARTICLE) * len(self._computed) + source.flavor
                link = LinkPlan(matrix, conjugate, source.x[cells], source.y[cells])
                links.append(self.links.number((matrix, conjugate, link.rows.tobytes(), link.columns.tobytes()), link))
            origins = self._locals(product.origin, self._origin, at_origin, cells)
            for later, a in self._locals(product.later, self._later, at_later, cells):
                for origin, b in origins:
                    groups[tuple(sorted(links))][later, origin] += a * b
        return tuple(term for links, group in groups.items() for term in self._factorized(links, group))

    def _factorized(
        self, links: tuple[int, ...], group: dict[tuple[int, int], complex]
    ) -> Iterator[tuple[int, complex]]:
        """Σ c · later · origin with few outer products: n↑n↑ + n↑n↓ + n↓n↑ + n↓n↓ needs one."""
        values = np.array(list(group.values()))
        for unit, part in self._parts(values):
            by_origin, by_later = defaultdict(list), defaultdict(list)
            for (later, origin), coefficient in zip(group, part.tolist(), strict=True):
                if abs(coefficient) > 1e-14 * np.abs(values).max():
                    by_origin[origin].append((later, coefficient))
            for origin, terms in by_origin.items():
                later, scale = self._vector(terms)
                by_later[later].append((origin, scale))
            for later, terms in by_later.items():
                origin, scale = self._vector(terms)
                product = Product(later, origin, links)
                yield self.products.number(product, product), unit * scale

    def _vector(self, terms: list[tuple[int, complex]]) -> tuple[int, complex]:
        """The number of a combination scaled to a first coefficient of 1, and that scale."""
        terms = sorted(terms, key=lambda term: term[0])
        combination = tuple((local, coefficient / terms[0][1]) for local, coefficient in terms)
        key = tuple((local, round(ratio.real, 13), round(ratio.imag, 13)) for local, ratio in combination)
        return self.vectors.number(key, combination), terms[0][1]
