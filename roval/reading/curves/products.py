"""Contracts whose names have a product beside the period, such as `BL YR-27` or `Q1-28 Peak`."""

import re
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from roval.reading.curves.grid import Grid, Kind
from roval.reading.curves.labels import Form, Label, part_of_year, period_label
from roval.reading.curves.timelines import Timeline, is_fiscal
from roval.reading.limits import MAX_VALUE_LENGTH
from roval.reading.tabular.cells import plain, quoted, words
from roval.reading.tabular.summaries import names_a_summary

_MOST_WORDS = 8
# Some exchanges run the product into the period, as in ENOYR-27 and ENOMJAN-27.
_RUN_TOGETHER = re.compile(r"\b([A-Z]{2,}?)(?:M(?=[A-Z]{3}-\d\d$)|(?=(?:YR|Q[1-4])-\d\d$))")
_LOAD_SHAPE = re.compile(r"(base|peak|offpeak)(load)?|bl|pk|pl")
_PEAK = re.compile(r"(off)?peak(load)?|pk|pl")
# The number of months that each word stands for.
_TENORS = {"month": 1, "monthly": 1, "quarter": 3, "quarterly": 3, "season": 6}
_TENORS |= {"year": 12, "yearly": 12, "annual": 12}
# Beside these words, the period that is named is not the period of delivery.
_QUALIFIER = re.compile(
    r"\d+[mqy]?|w(ee)?k?\d*|weekend|bal(ance)?|bo[mqy]|rest|strip|ytd|ye|fy"
    r"|to|through|from|until|after|before|onwards?|end(ed|ing)?"
)


class Contract(NamedTuple):
    product: str
    label: Label


@lru_cache(maxsize=4096)
def contract_of(text: str) -> Contract | None:
    """The product and the period in a contract's name, or None unless it has both."""
    if len(text) > MAX_VALUE_LENGTH or not any(map(str.isalpha, text)) or is_fiscal(text):
        return None
    parts = re.findall(r"[^\s_()]+", _RUN_TOGETHER.sub(r"\1 ", plain(text)))
    if len(parts) > _MOST_WORDS:
        return None
    for start, stop in sorted(combinations(range(len(parts) + 1), 2), key=lambda cut: cut[0] - cut[1]):
        if label := period_label(" ".join(parts[start:stop])):
            rest = [part for part in (*parts[:start], *parts[stop:]) if words(part)]
            # The Mar 2027 quarter is not March, and nor is Jan27 - Mar27 a product for January.
            if any(_TENORS.get(x.casefold(), label.months) != label.months or period_label(x) for x in rest):
                return None
            product = " ".join(part for part in rest if part.casefold() not in _TENORS)
            return Contract(product, label) if rest and _is_a_product(product, label) else None
    return None


def _is_a_product(name: str, label: Label) -> bool:
    names = words(name)
    if names_a_summary(name) or any(_QUALIFIER.fullmatch(word) or part_of_year(word) for word in names):
        return False
    # Spring 2027 and Budget 2027 are not the year's contract.
    return label.form != Form.PLAIN_YEAR or any(map(_LOAD_SHAPE.fullmatch, names))


def mark_contracts(grid: Grid) -> Grid:
    """The grid with such names taken for periods, in each lane where most of the words are such names."""
    kinds, marked = list(grid.kinds), set()
    for lane, own in enumerate(grid.kinds):
        texts = grid.with_words(lane)
        found = {at for at in texts if contract_of(grid.text(lane, at))}
        if len(found) > max(1, len(texts) / 3):
            kinds[lane] = [Kind.CONTRACT if at in found else kind for at, kind in enumerate(own)]
            marked.add(lane)
    return replace(grid, kinds=tuple(kinds), product_lanes=frozenset(marked))


def product_at(grid: Grid, lane: int, position: int) -> str:
    contract = contract_of(grid.text(lane, position)) if lane in grid.product_lanes else None
    return contract.product if contract else ""


def refuse_mixed_products(grid: Grid, lead: Timeline, positions: tuple[int, ...]) -> None:
    """Base and peak contracts are two curves, even where no period has both."""
    first: dict[str, int] = {}
    for at in positions if lead.lane in grid.product_lanes else ():
        if product := product_at(grid, lead.lane, at):
            first.setdefault(product.casefold(), at)
    names = [product_at(grid, lead.lane, at) for at in first.values()]
    if len(first) == 1 and any(map(_PEAK.fullmatch, words(names[0]))):
        # A contract that names no product is taken to be for base load. A date is what Excel made of a month.
        bare = (at for at in positions if grid.kinds[lead.lane][at] == Kind.CONTRACT)
        if (other := next((at for at in bare if not product_at(grid, lead.lane, at)), None)) is not None:
            first[""] = other
            names.append(grid.text(lead.lane, other))
    if len(first) > 1:
        message = (
            f"the contracts are for several products: {', '.join(map(quoted, names[:20]))}. "
            f"Pick one, as with `where: {{{lead.heading or grid.lane_name(lead.lane)}: {names[0]}}}`."
        )
        raise grid.error(message, lead.lane, list(first.values())[1])
