"""All the doubts about what one config was meant to say."""

from collections.abc import Iterator

from roval.valuation.intent.averaging import unaveraged_amounts
from roval.valuation.intent.certain_gains import gains_with_nothing_uncertain
from roval.valuation.intent.cut_rows import dates_across_rows
from roval.valuation.intent.doubt import Doubt, differs, revalued
from roval.valuation.valuation import Valuation


def doubts_about(valuation: Valuation) -> Iterator[Doubt]:
    yield from unaveraged_amounts(valuation)
    yield from dates_across_rows(valuation)
    yield from gains_with_nothing_uncertain(valuation, valuation.decision)
    yield from _other_readings(valuation)


def _other_readings(valuation: Valuation) -> Iterator[Doubt]:
    """Value each likely rewrite of the config, and warn where that changes the value or cannot be valued."""
    value = valuation.option_value
    for key, rule, otherwise, remedy, overrides in valuation.case.rewrites:
        if not (other := revalued(valuation, overrides)):
            yield Doubt(key, f"{rule}. The value may differ {otherwise}. {remedy}")
        elif differs(value, other.option_value, valuation.noise(valuation.error, other.error)):
            yield Doubt(
                key, f"{rule}. The value is {value:.6g}, and {other.option_value:.6g} {otherwise}. {remedy}"
            )
