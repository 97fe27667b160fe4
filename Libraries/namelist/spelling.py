"""Suggestions for misspelt names."""

import difflib
from collections.abc import Iterable

_MOST_LISTED = 25


def nearest(word: str, candidates: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The candidate most like `word`, whatever its case, or None if none has the similarity `cutoff`."""
    spelt = {candidate.lower(): candidate for candidate in candidates}
    matches = difflib.get_close_matches(word.lower(), spelt, n=1, cutoff=cutoff)
    return spelt[matches[0]] if matches else None


def suggestion(word: str, candidates: Iterable[str]) -> str:
    """A sentence with the nearest match or, without one, all candidates if they are few."""
    names = list(dict.fromkeys(candidates))
    # A coupling is often given without its prefix: U for ham_U.
    match = nearest(f"ham_{word}", names, cutoff=1) or nearest(word, names)
    if match:
        return f"Did you mean {match}?"
    return f"Choose from: {', '.join(names)}." if len(names) <= _MOST_LISTED else "No known name is like it."
