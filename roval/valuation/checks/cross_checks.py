"""Figures that roval finds by two roads, held against each other. A disagreement is a warning with both."""

import math
from collections.abc import Iterator
from functools import partial

from roval.models.plan.actions import INVEST
from roval.valuation.checks.curve_checks import closed_for_good, early_readings
from roval.valuation.committed import CommittedValuation
from roval.valuation.figures.thresholds import Thresholds
from roval.valuation.valuation import Valuation

# A table may differ from the direct method by this share of the present value. A smaller gap only adds to
# `error`.
_TABLE_GAP = 0.01
_SUM_GAP = 1e-4  # The cash flows may miss `npv` by this share of all their amounts, taken without signs.
_CHANCE_GAP = 2e-3
# A trigger may move by these shares of itself before that is warned of.
_SMALL_SHIFT, _SHIFT_WITH_CARRIED_LOSSES = 1e-3, 0.02


def of_the_value(valuation: Valuation) -> Iterator[str]:
    yield from valuation.solution.warnings
    if valuation.shortfall:
        remedy = "Raise engine.steps, or leave it out" if valuation.is_on_tree else "Run `roval compare`"
        yield (
            f"{valuation.engine} gives {valuation.option_value:.6g}, "
            "but the plan with no flexibility is worth "
            f"{valuation.baseline:.6g}, and flexibility cannot lower the value. {remedy}"
        )
    yield from of_the_plan(valuation)


def of_the_plan(valuation: CommittedValuation) -> Iterator[str]:
    """Yield the warnings about a lone project that need no engine's solution."""
    yield from early_readings(valuation.case, valuation.model)
    yield from closed_for_good(valuation.model)
    yield from _of_the_tables(valuation)
    yield from _of_the_cash_flows(valuation)


def _of_the_tables(valuation: CommittedValuation) -> Iterator[str]:
    probes = valuation.pv_accuracy.probes
    size = max((abs(probe.direct) for probe in probes), default=0.0)
    worst = max(probes, key=lambda probe: abs(probe.gap) - valuation.noise(probe.error), default=None)
    if worst and abs(worst.gap) > valuation.noise(worst.error) + _TABLE_GAP * size:
        yield (
            f"at one likely set of prices the project's present value is {worst.direct:.6g}, but the table "
            f"that the engine reads has {worst.tabled:.6g}. `error` counts the gap"
        )


def allowed_gap(valuation: CommittedValuation) -> float:
    """Return how far `npv` may be from the sum of the cash flows, as the two are integrated separately."""
    statement = valuation.statement
    gross = float(abs(statement.net * statement.discounts).sum()) if statement else 0.0
    return valuation.noise(valuation.npv_error) + _SUM_GAP * gross


def _of_the_cash_flows(valuation: CommittedValuation) -> Iterator[str]:
    plan, commitment, npv = valuation.plan, valuation.model.commitment, valuation.npv
    has_own_payoff = plan.payoff.key.startswith(plan.investment.key)
    if commitment is None or npv is None or has_own_payoff or not (statement := valuation.statement):
        return
    total, investment = statement.present_value, commitment.steps[-1]
    if abs(npv - total) <= allowed_gap(valuation):
        return
    cause = "They should be equal, so treat both with care"
    if investment.time and investment.amount.choose:
        cause = (
            "The table and metrics fix the choices at their best for the expected prices; "
            "in npv they follow the prices"
        )
    elif valuation.is_on_tree:
        cause = (
            "npv is that of the tree, and the table that of the process. More engine.steps bring them closer"
        )
    yield f"the cash-flow table adds up to {total:.6g}, but npv is {npv:.6g}. {cause}"


def _acts_today(valuation: Valuation) -> bool:
    return valuation.decision != "wait" if valuation.plan.has_own_states else valuation.decision == INVEST


def of_the_timing(valuation: Valuation) -> Iterator[str]:
    timing = valuation.timing
    if valuation.stocks:
        yield from valuation.stocks.of_the_paths(valuation.is_on_tree)
    if not timing:
        return
    if (stray := valuation.solution.stray_chance()) > _CHANCE_GAP:
        yield f"the chances in `timing` came to {1 + stray:.1%} without their signs, and were scaled to 100%"
    today = math.fsum(each.probability for each in timing.distribution if each.t == 0)
    may_wait = valuation.plan.has_own_states or valuation.plan.may_defer
    if may_wait and abs(today - _acts_today(valuation)) > _CHANCE_GAP:
        yield (
            f"today's decision is {valuation.decision}, but `timing` gives acting today a chance of "
            f"{today:.1%}"
        )


def of_the_thresholds(valuation: Valuation) -> Iterator[str]:
    search, thresholds = valuation.solution.triggers, valuation.thresholds
    is_open_today = search.times(None)[:1] == [0.0]
    for factor in thresholds.factors:
        yield from missed_accuracy(valuation.thresholds, factor, None)
        rule, now = thresholds.rule(factor), valuation.model.market.initial[factor]
        if rule and rule.nearest:
            level, price = rule.nearest.level, partial(thresholds.price, factor, thresholds.first_time(None))
            choices = valuation.choices_now if valuation.plan.choices else {}
            shift = thresholds.shift_from(factor, level, choices, valuation.grid.npv_error)
            share = _SHIFT_WITH_CARRIED_LOSSES if valuation.solution.unsteered else _SMALL_SHIFT
            if shift > max(search.accuracy(factor, level), share * abs(level)):
                yield (
                    f"the {factor} trigger is {price(level):.6g}, "
                    "but the error in the project's present value "
                    f"could move it by {price(level + shift) - price(level):.2g}"
                )
        if not is_open_today or not rule or rule.acts_at(now) == _acts_today(valuation):
            continue
        near = rule.nearest
        if near and abs(near.level - now) <= search.accuracy(factor, near.level):
            continue
        if valuation.solution.lead > valuation.rounding:
            says = (
                f"{near.direction} {near.level:.6g}"
                if near
                else "at every level"
                if rule.always
                else "at no level"
            )
            yield (
                f"today's decision is {valuation.decision} with {factor} at {now:.6g}, "
                f"but its trigger says to act {says}"
            )


def of_the_financing(valuation: Valuation) -> Iterator[str]:
    yield from valuation.financed.warnings() if valuation.financed else ()


def of_the_intrinsic(valuation: Valuation) -> Iterator[str]:
    yield from valuation.stocks.of_the_intrinsic() if valuation.stocks else ()


def of_the_stock_triggers(valuation: Valuation) -> Iterator[str]:
    yield from valuation.stocks.of_the_triggers() if valuation.stocks else ()


def of_the_actions(valuation: Valuation) -> Iterator[str]:
    opening = valuation.thresholds.first_actions
    for action in valuation.solution.graph.actions:
        for factor in valuation.thresholds.factors:
            yield from missed_accuracy(valuation.thresholds, factor, None if opening == {action} else action)


def missed_accuracy(thresholds: Thresholds, factor: str, action: str | None) -> Iterator[str]:
    for level, second, source in thresholds.misses(factor, action):
        allowed = thresholds.search.accuracy(factor, level)
        price = partial(thresholds.price, factor, thresholds.first_time(action))
        level, second = price(level), price(second)
        found = "finds none near there" if math.isnan(second) else f"gives {second:.6g}"
        yield (
            f"the {factor} trigger{f' for {action}' if action else ''} is {level:.6g}, but {source} {found}. "
            f"It should be good to {allowed:.2g}"
        )
