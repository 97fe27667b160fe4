"""Wick's theorem for Green functions that are diagonal in flavor and color, and the same for all colors."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from Libraries.exceptions import ModelError
from Libraries.wick.expression import Expression
from Libraries.wick.terms import Color, Ladder, Sites, Term, Word


class Pairing(NamedTuple):
    """⟨c†_x c_y⟩ if `creator_first`, else ⟨c_x c†_y⟩."""

    creator_first: bool
    flavor: int
    x: Sites
    y: Sites


class Diagram(NamedTuple):
    """One full contraction: factor · later_weight · origin_weight · Π pairings.

    `later` and `origin` pair operators of the same expression; in `links`, x is of the later one and y of the origin.
    """

    factor: Any
    later_weight: Any
    origin_weight: Any
    later: tuple[Pairing, ...]
    origin: tuple[Pairing, ...]
    links: tuple[Pairing, ...]


def diagrams(later: Expression, origin: Expression | None, n_col: Any) -> Iterator[Diagram]:
    """The contractions of ⟨later · origin⟩. The number of colors may be a symbol."""
    for first in later.terms:
        for second in (Term(1, Word()),) if origin is None else origin.terms:
            word = first.word.times(second.word)
            if unpaired := word.open_colors():
                raise ModelError(
                    f"The color index {min(unpaired)!r} appears only once. Repeat it to sum over it, or give a number."
                )
            ladders, split = word.ladders, len(first.word.ladders)
            for sign, pairs in _matchings(ladders, tuple(range(len(ladders)))):
                loops = _color_loops([*word.deltas, *((ladders[i].color, ladders[j].color) for i, j in pairs)])
                if loops is None:
                    continue
                groups: tuple[list[Pairing], ...] = ([], [], [])
                for i, j in pairs:
                    pairing = Pairing(ladders[i].creator, ladders[i].flavor, ladders[i].sites, ladders[j].sites)
                    groups[0 if j < split else 1 if i >= split else 2].append(pairing)
                yield Diagram(sign * n_col**loops, first.weight, second.weight, *map(tuple, groups))


def _matchings(ladders: Sequence[Ladder], left: tuple[int, ...]) -> Iterator[tuple[int, tuple[tuple[int, int], ...]]]:
    """All ways to pair each creator with an annihilator of its flavor, with the sign of the permutation."""
    if not left:
        yield 1, ()
        return
    i, rest = left[0], left[1:]
    for passed, j in enumerate(rest):
        if ladders[i].creator != ladders[j].creator and ladders[i].flavor == ladders[j].flavor:
            for sign, pairs in _matchings(ladders, rest[:passed] + rest[passed + 1 :]):
                yield sign * (-1) ** passed, ((i, j), *pairs)


def _color_loops(equalities: Iterable[tuple[Color, Color]]) -> int | None:
    """How many sums over colors stay free under these equalities; None if they equate two different colors."""
    classes: list[set[Color]] = []
    for pair in equalities:
        joined = set(pair).union(*(members for members in classes if not members.isdisjoint(pair)))
        classes = [members for members in classes if members.isdisjoint(pair)] + [joined]
    fixed = [sum(isinstance(color, int) and color >= 0 for color in members) for members in classes]
    return None if any(count > 1 for count in fixed) else fixed.count(0)
