"""The decision in words."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from roval.models.config.load import Case
from roval.models.config.schema import Config
from roval.outputs.numbers import Money, chance, date, level, money

if TYPE_CHECKING:
    from roval.engines.result import Result
    from roval.engines.result_parts import Timing

SIMULATIONS = ("lsm", "monte_carlo")
_MARGIN = 1.96  # standard errors, for 95%
Levels = Mapping[str, tuple[float | None, str | None]]  # by factor: a level, and the side on which to act


def recommendation(result: "Result") -> list[str]:
    """Sentences: the decision and its worth, any bounds, the levels at which it turns, and its timing."""
    config = result.case.config
    if config.decisions:
        lead, *turns = _under_decisions(result)
    elif config.options.defer:
        lead, *turns = _with_deferral(result)
    else:
        lead, *turns = _now_or_never(result)
    return [lead, *_bounds(result), *turns, *_timing(result)]


def changes(case: Case) -> list[str]:
    """The scenarios and overrides of a run, as they are typed."""
    settings = (f"{path}={'null' if value is None else value}" for path, value in case.overrides.items())
    return [*case.scenarios, *settings]


def first_action(config: Config) -> str:
    """What `timing` is about, as a verb."""
    if config.options.stages:
        return f"begin {config.options.stages[0].name}"
    if config.decisions:
        opening = _opening_actions(config)
        return f"take the action {opening[0]}" if len(opening) == 1 else "take a first action"
    return "invest" if config.options.defer else _listed(list(config.options.operating), "or")


def likeliest_time(timing: "Timing", config: Config) -> str:
    assert timing.most_likely is not None
    # A perpetual problem has no dates, so its chances are by the year.
    by_year = config.perpetual and timing.sd != 0
    return (
        f"during {date(timing.most_likely, None)}" if by_year else date(timing.most_likely, config.start_year)
    )


def _opening_actions(config: Config) -> list[str]:
    assert config.decisions
    return [name for name, each in config.decisions.actions.items() if each.source == config.decisions.start]


def _money(result: "Result", amount: float) -> str:
    return money(amount, result.case.config.currency, result.error)


def _outcome(result: "Result", amount: float | None) -> str:
    """`gains X` or `loses X`."""
    if not amount or abs(amount) < result.error / 2:
        return "about breaks even"
    return f"{'gains' if amount > 0 else 'loses'} {_money(result, abs(amount))}"


def _with_deferral(result: "Result") -> Iterator[str]:
    config = result.case.config
    options, worth, plan = config.options, _money(result, result.option_value), _outcome(result, result.npv)
    assert options.defer
    opens = 0.0 if options.stages else config.in_whole_periods(options.defer.earliest)
    rigid = ", with no flexibility," if options.operating else ""
    if options.stages:
        committing, right = (
            f"Committing now to every stage and the investment{rigid}",
            "the right to go step by step",
        )
    elif opens:
        committing, right = (
            f"Committing now to invest in {date(opens, config.start_year)}{rigid}",
            "the right to decide later",
        )
    else:
        committing, right = f"Investing today{rigid}", "the right to invest later"
    if result.decision == "reject":
        seen = " on the simulated paths" if result.engine in SIMULATIONS else ""
        yield f"Reject. {committing} {plan}, and {right} is worth nothing{seen}."
    elif result.decision == "wait":
        verdict = "Wait, as it is too early to invest" if opens else "Wait"
        yield f"{verdict}. {committing} {plan}; {right} is worth {worth}."
    elif options.stages or options.operating:
        act = first_action(config)
        yield f"{_capital(act)} today. With its options the project is worth {worth}. {committing} {plan}."
    else:
        yield f"Invest today. It gains {worth}, and waiting is worth no more."
    yield from _turning_or_break_even(result, first_action(config), opens)


def _turning_or_break_even(result: "Result", act: str, opens: float) -> Iterator[str]:
    levels = {name: (each.trigger, each.direction) for name, each in (result.thresholds or {}).items()}
    yield from list(_turning(result, act, levels, opens, result.decision == "invest")) or _break_even(result)


def _now_or_never(result: "Result") -> Iterator[str]:
    config = result.case.config
    act = first_action(config) if config.options.stages else "invest"
    verdict = f"{_capital(act)} today" if result.decision == "invest" else "Reject"
    outcome = _outcome(result, result.option_value)
    if config.options.names:
        plan = _outcome(result, result.npv)
        yield f"{verdict}. With its options the project {outcome}; without them it {plan}."
    else:
        yield f"{verdict}. Taken as now or never, the project {outcome}."
    yield from _turning_or_break_even(result, act, 0.0)


def _under_decisions(result: "Result") -> Iterator[str]:
    config = result.case.config
    assert config.decisions
    verdict = "Wait" if result.decision == "wait" else f"Act today: {result.decision}"
    worth = _money(result, result.option_value)
    yield f"{verdict}. Starting from {config.decisions.start}, the opportunity is worth {worth}."
    for name in _opening_actions(config):
        if action := (result.actions or {}).get(name):
            levels = {factor: (at, action.direction[factor]) for factor, at in action.trigger.items()}
            opens = config.in_whole_periods(config.decisions.actions[name].earliest)
            yield from _turning(result, f"take the action {name}", levels, opens, result.decision == name)


def _turning(result: "Result", act: str, levels: Levels, opens: float, acting: bool) -> Iterator[str]:
    config, now = result.case.config, result.market.initial
    found = {name: (at, side) for name, (at, side) in levels.items() if at is not None}
    if not found:
        return
    conditions = [f"{name} is {side} {_beside(at, now[name])}" for name, (at, side) in found.items()]
    either, others = _listed(conditions, "or"), _others_held(config)
    if opens:
        yield f"In {date(opens, config.start_year)}, {act} only if {either}{others}."
    elif any(((now[name] >= at) == (side == "above")) != acting for name, (at, side) in found.items()):
        # An estimated trigger can fall on the wrong side of today's level.
        yield f"It is a close call: the estimated rule is to {act} if {either}{others}."
    elif acting:
        yield f"That holds as long as {_listed(conditions, 'and')}{others}."
    elif config.perpetual:
        yield f"{_capital(act)} as soon as {either}."
    else:
        yield f"{_capital(act)} today only if {either}{others}."


def _break_even(result: "Result") -> Iterator[str]:
    config, now = result.case.config, result.market.initial
    conditions = [
        f"{name} is {_beside(each.break_even, now[name])}"
        for name, each in (result.thresholds or {}).items()
        if each.break_even is not None
    ]
    defer = config.options.defer
    opens = config.in_whole_periods(defer.earliest) if defer and not config.options.stages else 0.0
    if conditions:
        subject = "With no flexibility it" if config.options.names else "It"
        when = f", in {date(opens, config.start_year)}," if opens else ""
        yield f"{subject} breaks even if{when} {_listed(conditions, 'or')}{_others_held(config)}."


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
    config, timing = result.case.config, result.timing
    has_choice_of_when = config.decisions or config.options.defer
    if (
        not has_choice_of_when
        or not timing
        or timing.most_likely in (None, 0)
        or timing.sd == timing.never == 0
    ):
        return
    yield (
        f"The likeliest time to {first_action(config)} is {likeliest_time(timing, config)}; "
        f"the chance of never doing so is {chance(timing.never, 0)}."
    )


def _others_held(config: Config) -> str:
    return ", with the other factors at today's levels" if len(config.factors) > 1 else ""


def _beside(threshold: float, now: float) -> str:
    """With enough digits to tell the two apart."""
    digits = next((count for count in range(3, 7) if level(threshold, count) != level(now, count)), 3)
    return f"{level(threshold, digits)} (now {level(now, 7)})"


def _listed(items: list[str], conjunction: str) -> str:
    return f" {conjunction} ".join(part for part in (", ".join(items[:-1]), *items[-1:]) if part)


def _capital(words: str) -> str:
    return words[0].upper() + words[1:]
