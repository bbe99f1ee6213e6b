"""The phrases that the sentences about a project and about several assets share."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from roval.outputs.numbers import is_lost_in, level, money

if TYPE_CHECKING:
    from roval.engines.figures import Region, Regions
    from roval.valuation.result import Result

Rules = Mapping[str, "Regions | None"]  # by factor


def region_text(region: "Region", shown: Callable[[float], str]) -> str:
    low, high = region
    if low is not None and high is not None:
        return f"from {shown(low)} to {shown(high)}"
    return (
        f"above {shown(low)}"
        if low is not None
        else "at any level"
        if high is None
        else f"below {shown(high)}"
    )


def outcome(result: "Result", amount: float | None, error: float) -> str:
    """Word a value as `gains X` or `loses X`."""
    if amount is None or max(abs(amount), error) <= result.rounding:
        return "about breaks even"
    return f"{'gains' if amount >= 0 else 'loses'} {money(abs(amount), result.case.config.currency, error)}"


def verdict(result: "Result", words: str, assets: Sequence[str] = ()) -> str:
    """Return the first sentence, with the error or a doubt about the config where that matters to it.

    `assets` are those on which the error could change the decision.
    """
    error = f"the error of ± {money(result.error, result.case.config.currency, digits=2)}"
    doubts = [f"{result.caveat} (see the warning)"] if result.caveat else []
    if result.is_close_call:
        doubts.append(f"{error} could change that" + f" for {listed([*assets], 'and')}" * bool(assets))
    elif is_lost_in(result.option_value, result.error):
        doubts.append(f"{error} leaves the value unsure")
    return f"{words}, though {', and '.join(doubts)}." if doubts else f"{words}."


def edges(regions: "Regions") -> list[float]:
    return [edge for region in regions for edge in region if edge is not None]


def _condition(result: "Result", factor: str, regions: "Regions") -> str:
    shown = telling_apart(edges(regions), result.market.initial[factor])
    return level_is(result, factor, listed([region_text(region, shown) for region in regions], "or"))


def level_today(result: "Result", factor: str) -> str:
    """Format today's level: in full if it was typed, and rounded if it is a curve's mean."""
    spec = result.case.config.factors[factor]
    is_mean = getattr(spec, "expected", None) and getattr(spec, "today", None) is None
    return level(result.market.initial[factor], 5 if is_mean else 7)


def level_is(result: "Result", factor: str, where: str) -> str:
    unit = result.case.config.factors[factor].unit
    return f"{factor} is {where}{f' {unit}' if unit else ''} (now {level_today(result, factor)})"


def telling_apart(levels: list[float], now: float) -> Callable[[float], str]:
    """Return a formatter with enough digits to tell each level from the others, and from today's."""
    distinct = {*levels, now}
    enough = (count for count in range(3, 7) if len({level(x, count) for x in distinct}) == len(distinct))
    digits = next(enough, 3)
    return lambda number: level(number, digits)


def listed(items: list[str], conjunction: str) -> str:
    return f" {conjunction} ".join(part for part in (", ".join(items[:-1]), *items[-1:]) if part)


def capital(words: str) -> str:
    return words[0].upper() + words[1:]


def conditions_of(result: "Result", rules: Rules) -> list[str]:
    """Word each factor's rule, as in `price is above 81 (now 68)`. One that never turns is left out."""
    return [
        _condition(result, name, regions) for name, regions in rules.items() if regions and edges(regions)
    ]
