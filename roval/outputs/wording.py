"""The decision in words."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

from roval.models.case import Case
from roval.models.plan.plan import Plan
from roval.models.plan.route import first_steps
from roval.outputs.asset_wording import advice
from roval.outputs.numbers import Money, chance, date, level, money
from roval.outputs.phrases import (
    Rules,
    capital,
    conditions_of,
    edges,
    level_is,
    listed,
    outcome,
    telling_apart,
    verdict,
)

if TYPE_CHECKING:
    from roval.engines.figures import Timing
    from roval.valuation.portfolio.result import PortfolioResult
    from roval.valuation.result import Result

SIMULATIONS = ("lsm", "monte_carlo")
_MARGIN = 1.96  # standard errors, for 95%


def recommendation(result: "Result") -> list[str]:
    """Yield sentences on the decision and its worth, any bounds, the levels at which it turns, and when."""
    lead, *turns = _advice(result)
    return [lead, *_bounds(result), *turns, *_stage_verdicts(result), *_timing(result)]


def headline(result: "Result") -> str:
    return next(_advice(result))


def _advice(result: "Result") -> Iterator[str]:
    plan = result.case.plan
    if plan.portfolio:
        return advice(cast("PortfolioResult", result))
    if plan.has_own_states:
        return _under_decisions(result)
    if plan.may_defer:
        return _with_deferral(result)
    return _already_owned(result) if plan.is_owned else _now_or_never(result)


def changes(case: Case) -> list[str]:
    """Return the scenarios and overrides of a run, as they are typed."""
    settings = (f"{path}={'null' if value is None else value}" for path, value in case.overrides.items())
    return [*case.scenarios, *settings]


def first_action(plan: Plan) -> str:
    """Return the action that `timing` is about, as a verb."""
    if plan.stages:
        return listed([_step(name) for name in first_steps(plan)], "or")
    if plan.has_own_states:
        opening = plan.opening_actions
        return f"take the action {opening[0]}" if len(opening) == 1 else "take a first action"
    return "invest" if plan.may_defer else listed(list(plan.operating), "or")


def _step(name: str | None) -> str:
    return "invest" if name in (None, "invest") else f"begin {name}"


def likeliest_time(timing: "Timing", case: "Case") -> str:
    assert timing.most_likely is not None
    # A perpetual problem has no dates, so its chances are by the year.
    by_year = case.plan.is_perpetual and timing.sd != 0
    return (
        f"during {date(timing.most_likely, None)}" if by_year else date(timing.most_likely, case.config.epoch)
    )


def _worth(result: "Result") -> str:
    return money(result.option_value, result.case.config.currency, result.error)


def _committed_outcome(result: "Result") -> str:
    return outcome(result, result.npv, result.npv_error)


def _whole_plan(plan: Plan) -> str:
    optional = {stage.is_optional for stage in plan.stages}
    if False not in optional:
        return f"invest with no {listed([stage.name for stage in plan.stages], 'or')}"
    return f"every {'required ' * (True in optional)}stage and the investment"


def _stage_verdicts(result: "Result") -> Iterator[str]:
    for name, stage in (result.stages or {}).items():
        gain, most = (
            money(x, result.case.config.currency, stage.error) for x in (stage.gain, stage.most_worth_paying)
        )
        if stage.worth_its_cost:
            yield (
                f"The stage {name} is worth its cost: it adds {gain}, "
                f"and would be worth paying up to {most} for."
            )
        elif stage.most_worth_paying > 2 * stage.error:
            yield f"The stage {name} is not worth its cost. It would be worth paying up to {most} for."
        else:
            yield f"The stage {name} is not worth its cost, and would add nothing even if it were free."


def _with_deferral(result: "Result") -> Iterator[str]:
    config, plan = result.case.config, result.case.plan
    worth, gain = _worth(result), _committed_outcome(result)
    opens = 0.0 if plan.stages else plan.in_whole_periods(plan.investment.earliest)
    rigid = ", with no flexibility," if plan.operating else ""
    if plan.stages:
        committing, right = (f"Committing now to {_whole_plan(plan)}{rigid}", "the right to go step by step")
    elif opens:
        committing, right = (
            f"Committing now to invest in {date(opens, config.epoch)}{rigid}",
            "the right to decide later",
        )
    else:
        committing, right = f"Investing today{rigid}", "the right to invest later"
    if result.decision == "reject":
        seen = " on the simulated paths" if result.engine in SIMULATIONS else ""
        yield f"{verdict(result, 'Reject')} {committing} {gain}, and {right} is worth nothing{seen}."
    elif result.decision == "wait":
        lead = verdict(result, "Wait, as it is too early to invest" if opens else "Wait")
        yield f"{lead} {committing} {gain}; {right} is worth {worth}."
    elif plan.stages or plan.operating:
        lead = verdict(result, f"{capital(_step(result.todays_action))} today")
        yield f"{lead} With its options the project is worth {worth}. {committing} {gain}."
    else:
        yield f"{verdict(result, 'Invest today')} It gains {worth}, and waiting is worth no more."
    yield from _turning_or_break_even(result, first_action(plan), opens)


def _turning_or_break_even(result: "Result", act: str, opens: float) -> Iterator[str]:
    rules = {
        name: each.regions for name, each in (result.thresholds or {}).items() if each.trigger is not None
    }
    if len(first_steps(result.case.plan)) > 1 and result.decision == "invest" and result.actions:
        rules = dict(result.actions[str(result.todays_action)].regions)
    yield from list(_turning(result, act, rules, opens, result.decision == "invest")) or _break_even(result)


def _now_or_never(result: "Result") -> Iterator[str]:
    plan = result.case.plan
    act = first_action(plan) if plan.stages else "invest"
    lead = verdict(
        result, f"{capital(_step(result.todays_action))} today" if result.decision == "invest" else "Reject"
    )
    gain = outcome(result, result.option_value, result.error)
    if plan.options:
        without = _committed_outcome(result)
        yield f"{lead} With its options the project {gain}; without them it {without}."
    else:
        yield f"{lead} Taken as now or never, the project {gain}."
    yield from _turning_or_break_even(result, act, 0.0)


def _already_owned(result: "Result") -> Iterator[str]:
    operating = result.case.plan.operating
    actions = {name: action for name, action in (result.actions or {}).items() if name in operating}
    today = next((name for name, each in actions.items() if each.probability and each.mean_time == 0), None)
    owned = "With no capex, there is nothing to invest"
    if not actions:
        yield (
            f"{verdict(result, owned)} Run to its end, the project "
            f"{outcome(result, result.npv, result.error)}."
        )
        yield from _break_even(result)
        return
    lead = verdict(result, f"{capital(today)} today" if today else "Carry on as planned")
    gain, without = outcome(result, result.option_value, result.error), _committed_outcome(result)
    yield f"{lead} {owned}. With its options the project {gain}; without them it {without}."
    for name, action in actions.items():
        if today in (None, name):
            yield from _turning(result, name, action.regions, result.first_time(name), name == today)


def _under_decisions(result: "Result") -> Iterator[str]:
    config, plan = result.case.config, result.case.plan
    taken = (result.actions or {}).get(result.decision)
    amount = "" if not taken or taken.amount is None else f" {level(taken.amount, 4)}"
    lead = verdict(result, "Wait" if result.decision == "wait" else f"Act today: {result.decision}{amount}")
    subject = f"Starting from {plan.start}, the" if plan.start else "The"
    yield f"{lead} {subject} opportunity is worth {_worth(result)}."
    for name in plan.opening_actions:
        if action := (result.actions or {}).get(name):
            opens = result.first_time(name)
            yield from _turning(
                result, f"take the action {name}", action.regions, opens, result.decision == name
            )
    if result.intrinsic is not None and result.extrinsic:
        intrinsic = money(result.intrinsic, config.currency, result.intrinsic_error)
        extrinsic = money(abs(result.extrinsic), config.currency, result.error + result.intrinsic_error)
        change = "adds" if result.extrinsic > 0 else "takes off"
        yield f"At the expected prices it would be worth {intrinsic}; their uncertainty {change} {extrinsic}."


def _turning(result: "Result", act: str, rules: Rules, opens: float, acting: bool) -> Iterator[str]:
    config, plan, now = result.case.config, result.case.plan, result.market.initial
    found = {name: regions for name, regions in rules.items() if regions and edges(regions)}
    if not (conditions := conditions_of(result, rules)):
        return
    either, others = listed(conditions, "or"), _others_held(plan)
    if opens:
        yield f"In {date(opens, config.epoch)}, {act} only if {either}{others}."
    elif any(any(x.holds(now[name]) for x in regions) != acting for name, regions in found.items()):
        # An estimated trigger can fall on the wrong side of today's level.
        yield f"It is a close call: the estimated rule is to {act} if {either}{others}."
    elif acting:
        yield f"That holds as long as {listed(conditions, 'and')}{others}."
    elif plan.is_perpetual:
        yield f"{capital(act)} as soon as {either}."
    else:
        yield f"{capital(act)} today only if {either}{others}."


def _break_even(result: "Result") -> Iterator[str]:
    config, plan, conditions = result.case.config, result.case.plan, []
    for name, each in (result.thresholds or {}).items():
        if each.break_even is not None:
            # With no options, the regions are those of a positive NPV.
            levels = (not plan.options and edges(each.regions or ())) or [each.break_even]
            shown = telling_apart(levels, result.market.initial[name])
            conditions.append(level_is(result, name, listed(list(map(shown, levels)), "or")))
    opens = 0.0 if plan.stages else plan.in_whole_periods(plan.investment.earliest)
    if conditions:
        subject = "With no flexibility it" if plan.options else "It"
        when = f", in {date(opens, config.epoch)}," if opens else ""
        yield f"{subject} breaks even if{when} {listed(conditions, 'or')}{_others_held(plan)}."


def _bounds(result: "Result") -> Iterator[str]:
    if result.upper_bound is not None:
        low = result.option_value - _MARGIN * result.error
        high = result.upper_bound + _MARGIN * (result.upper_error or 0.0)
        unit = Money.fitting(max(abs(low), abs(high)), result.case.config.currency, (high - low) / 10)
        yield (
            f"The true value is between {unit.figure(low, math.floor)} and {unit.text(high, math.ceil)}, "
            "with a 95% margin on each end."
        )


def _timing(result: "Result") -> Iterator[str]:
    plan, timing = result.case.plan, result.timing
    has_choice_of_when = plan.has_own_states or plan.may_defer
    if (
        not has_choice_of_when
        or not timing
        or timing.most_likely in (None, 0)
        or timing.sd == timing.never == 0
    ):
        return
    yield (
        f"The likeliest time to {first_action(plan)} is {likeliest_time(timing, result.case)}; "
        f"the chance of never doing so is {chance(timing.never, 0)}."
    )


def _others_held(plan: Plan) -> str:
    return ", with the other factors at today's levels" if len(plan.moving) > 1 else ""
