"""Headings that stand over several columns, but are written in only one of them."""

from collections.abc import Sequence
from itertools import pairwise

from roval.reading.tabular.cells import words
from roval.reading.tabular.headings import names_a_date


def spread_groups(levels: Sequence[Sequence[str]]) -> list[list[str]]:
    """Return the name of the group that each cell is in, if any, for rows of headings from the top down."""
    groups = []
    edges: set[int] = set()
    for depth, level in enumerate(levels):
        below = [" ".join(filter(None, texts)) for texts in zip(*levels[depth + 1 :], strict=True)]
        names = [""] * len(level)
        spans = (_repeating_spans(level, below) or _spans(level, below, edges)) if below else {}
        for column, span in spans.items():
            if len(span) > 1 and not all(map(names_a_date, words(level[column]))):
                names[span.start : span.stop] = [level[column]] * len(span)
                edges |= {span.start, span.stop}
        groups.append(names)
    return groups


def _spans(level: Sequence[str], below: list[str], edges: set[int]) -> dict[int, range]:
    """Return the columns under each heading: up to another heading, a nameless column or a higher group."""
    spans = {}
    stop = 0
    for column, text in enumerate(level):
        if not text or column < stop:
            continue
        stop = column + 1
        while stop < len(level) and level[stop] in ("", text) and below[stop] and stop not in edges:
            stop += 1
        spans[column] = range(column, stop)
    return spans


def _repeating_spans(level: Sequence[str], below: list[str]) -> dict[int, range]:
    """Return the columns under each heading if the names below repeat, with one heading to each round."""
    opening = next((name for name in below if name and below.count(name) > 1), None)
    starts = [column for column, name in enumerate(below) if name == opening]
    spans = {}
    for start, stop in pairwise([*starts, len(level)]):
        stop = next((column for column in range(start, stop) if not below[column]), stop)
        headed = [column for column in range(start, stop) if level[column]]
        if len(headed) != 1 or below[start:stop] != below[starts[0] : starts[0] + stop - start]:
            return {}
        spans[headed[0]] = range(start, stop)
    return spans if len({len(span) for span in spans.values()}) == 1 else {}
