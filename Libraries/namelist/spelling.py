"""Suggestions for misspelt names."""

import difflib
from collections.abc import Iterable


def nearest(word: str, candidates: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The candidate most like `word`, whatever its case, or None if none has the similarity `cutoff`."""
    spelt = {candidate.lower(): candidate for candidate in candidates}
    matches = difflib.get_close_matches(word.lower(), spelt, n=1, cutoff=cutoff)
    return spelt[matches[0]] if matches else None


def suggestion(word: str, candidates: Iterable[str]) -> str:
    """A sentence with the nearest match or, without one, all candidates."""
    names = list(dict.fromkeys(candidates))
    # A coupling is often given without its prefix: U for ham_U.
    match = nearest(f"ham_{word}", names, cutoff=1) or nearest(word, names)
    return f"Did you mean {match}?" if match else f"Choose from: {', '.join(names)}."
