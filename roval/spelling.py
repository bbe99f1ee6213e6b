"""Suggestions for mistyped names."""

from collections.abc import Iterable


def closest(word: str, known: Iterable[str], similarity: float = 0.65) -> str | None:
    from difflib import get_close_matches

    by_case = {name.lower(): name for name in known}
    matches = get_close_matches(word.lower(), by_case, n=1, cutoff=similarity)
    return by_case[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    if match := closest(word, names):
        return f"Did you mean {match}?"
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."
