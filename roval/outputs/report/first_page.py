"""The page that must stand alone: the decision, the value, the chance of a loss, and what matters most."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from roval.analysis.moved_inputs import is_binomial_step
from roval.analysis.report.assets import (
    is_all_owned,
    lowest_covers,
    plan_of,
    planned_assets,
    portfolio_assets,
)
from roval.analysis.report.valuations import ReportValuations
from roval.analysis.sensitivity import Effect, Move, Sensitivity
from roval.models.plan.plan import Plan
from roval.outputs.asset_wording import named
from roval.outputs.numbers import Money, chance, is_lost_in, level, money, percent
from roval.outputs.plots.value_lines import decision_text
from roval.outputs.report.asset_overview import first_page_assets
from roval.outputs.report.html_tables import HtmlTable
from roval.outputs.risk_wording import lump_sum_caveat, risk_sentence, sides
from roval.outputs.sensitivity_wording import input_name, level_text, measure, telling_effects
from roval.outputs.wording import recommendation
from roval.valuation.portfolio.asset_result import AssetResult
from roval.valuation.result import Result
from roval.valuation.risk import FinancedOutcomes, Risk

_DRIVERS = 3
_MOST_NAMED = 4  # assets under a key figure
_ENOUGH_LOSSES = 100  # This many simulated losses give their share to a tenth of itself.


class Figure(NamedTuple):
    label: str
    text: str
    meaning: str
    unit: str = ""


@dataclass(frozen=True)
class FirstPage:
    recommendation: Sequence[str]
    figures: Sequence[Figure]
    assets: Sequence[HtmlTable | str]
    risk: Sequence[str]
    drivers: HtmlTable | None
    notes: Sequence[str]
    warnings: Sequence[str]  # about the figures
    author_notes: str  # how many there are, if any


def first_page(valuations: ReportValuations) -> FirstPage:
    result, risk, notes = valuations.result, valuations.risk, author_notes(valuations)
    sentences = recommendation(result)
    warnings = dict.fromkeys([*result.warnings, *(risk.warnings if risk else ())])
    drivers = _drivers(valuations.sensitivity)
    return FirstPage(
        sentences,
        list(_figures(valuations)),
        list(first_page_assets(result)),
        list(_risk(valuations)),
        drivers,
        list(_notes(valuations, drivers is not None)),
        [text for text in warnings if text not in notes],
        f"{len(notes)} notes" if len(notes) > 1 else "note" * len(notes),
    )


def author_notes(valuations: ReportValuations) -> list[str]:
    """Return the doubts about the config as it is written, which are not about the arithmetic."""
    own = valuations.result.case.warnings
    of_scenarios = [
        f"{note} (in scenario {name})"
        for name, outcome in valuations.scenarios.items()
        for note in outcome.author_notes
        if note not in own
    ]
    return [*own, *valuations.range_notes, *of_scenarios]


def comparable(risk: Risk) -> Risk:
    """Whether the NPV is the same project's. Under `decisions` it is whatever the config says."""
    return replace(risk, committed=None) if risk.case.plan.has_own_states else risk


def is_uncertain(risk: Risk) -> bool:
    return any(each.sd > 1e-9 * abs(each.mean) for each in (risk.committed, risk.flexible) if each)


def _figures(valuations: ReportValuations) -> Iterator[Figure]:
    result, risk, config, plan = (
        valuations.result,
        valuations.risk,
        valuations.result.case.config,
        valuations.result.case.plan,
    )
    is_flexible = bool(plan.has_own_states or plan.options)
    size = max(abs(result.option_value), abs(result.npv or 0.0))

    def amount(label: str, worth: float, error: float, meaning: str) -> Figure:
        """Format an amount on the page's one scale, or a small figure could pass for a large one."""
        unit = Money.fitting(size, config.currency, error, digits=3)
        doubt = f" ± {level(error / unit.scale, 2)}" if is_lost_in(worth, error) else ""
        return Figure(label, unit.figure_of_its_own(worth, result.rounding) + doubt, meaning, unit.unit)

    if is_flexible:
        yield amount(
            "Option value", result.option_value, result.error, "with every decision taken at its best time"
        )
    if result.npv is not None:
        meaning = (
            "as the param npv defines it" if plan.has_own_states else "committed today, with no flexibility"
        )
        if plan.portfolio:
            count = len(planned := planned_assets(result))
            meaning = f"of {named(planned) if 0 < count <= _MOST_NAMED else f'{count} assets'}, {meaning}"
        yield amount("NPV", result.npv, result.npv_error, meaning)
    if risk and is_uncertain(risk):
        meaning = "with flexibility" if is_flexible else "over the whole life"
        if risk.flexible.lump_sums:
            meaning = "leaving out any risk that a payoff formula has averaged"
        yield Figure("Chance of a loss", chance(risk.flexible.chance_of_loss, 0), meaning)
    yield from _budget(result)
    if covers := lowest_covers(result):
        owner, cover = covers[0]
        whose = f" of {owner.name}" if isinstance(owner, AssetResult) else ""
        skipped = ", leaving out a loss-making year" * any(_skips_a_loss(each) for each, _ in covers)
        yield Figure("Lowest debt cover", f"{cover:.2f}", f"DSCR{whose} on expected cash flows{skipped}")
    elif result.metrics and len(result.metrics.irr) == 1 and not plan.has_own_states:
        yield Figure("IRR", percent(result.metrics.irr[0]), "of expected cash flows, with no flexibility")


def _budget(result: Result) -> Iterator[Figure]:
    portfolio, effect = result.case.plan.portfolio, result.budget
    if not portfolio or not portfolio.budget or not effect:
        return
    limits = zip(portfolio.budget, ("in all", "a year"), strict=True)
    (limit, span), *others = ((x, span) for x, span in limits if math.isfinite(x))
    unit = Money.fitting(limit, result.case.config.currency)
    spans = [span, *(f"{level(x / unit.scale, 6)} {span}" for x, span in others)]
    meaning = f"of capex {', and '.join(spans)}; it {'binds' if effect.binds else 'does not bind'}"
    yield Figure("Budget", level(limit / unit.scale, 6), meaning, unit.unit)


def _skips_a_loss(owner: Result | AssetResult) -> bool:
    """Whether a year of the loan loses money, but has no DSCR because nothing is due."""
    rows, financing = owner.financing_by_year, plan_of(owner).financing
    assert rows and financing and financing.debt
    years = zip(*map(rows.column, ("age", "ebitda", "dscr")), strict=True)
    return any(age <= financing.debt.years and earned < 0 and dscr is None for age, earned, dscr in years)


def _risk(valuations: ReportValuations) -> Iterator[str]:
    result, risk = valuations.result, valuations.risk
    if not risk:
        yield f"The chance of a loss could not be worked out: {valuations.risk_refused}."
        return
    caveat = lump_sum_caveat(risk.flexible)
    if not is_uncertain(risk):
        cause = "Nothing that is uncertain in the config moves the outcome"
        yield f"{f'The outcome is certain{caveat}' if caveat else cause}, so no chance of a loss is given."
        return
    config, plan, worst = result.case.config, result.case.plan, risk.flexible.shortfall
    amount = money(abs(worst), config.currency, risk.flexible.errors["shortfall"])
    tail = f"{'lose' if worst < 0 else 'still gain'} {amount} on average"
    is_nothing = abs(worst) <= result.rounding
    lead = "With flexibility, the" if len(sides(comparable(risk))) > 1 else "The"
    sentence = risk_sentence(comparable(risk))
    yield f"{sentence} {lead} worst 5% of outcomes {'break even' if is_nothing else tail}."
    loss, never = risk.flexible.chance_of_loss, result.timing.never if result.timing else 0.0
    if plan.may_defer and never > 0.05 and loss * risk.paths >= _ENOUGH_LOSSES:
        yield (
            f"That counts the {chance(never, 0)} of lives in which the project never begins. "
            "If it does begin, the chance of a loss is about "
            f"{chance(min(loss / (1 - never), 1.0), 0)}{caveat}."
        )
    assets = portfolio_assets(result)
    if assets and all(asset.plan.may_defer and asset.probability < 0.95 for asset in assets):
        yield "A life in which no asset is ever begun counts as no loss."
    if result.decision == "reject" and not plan.may_defer and not is_all_owned(plan):
        yield f"These chances are for the {'plan' if assets else 'project'} if it does go ahead."
    if not result.stocks and all(map(_is_riskless_once_built, plan.members or [plan])):
        yield (
            "In this config the payoff is fixed on the day of investing. "
            "So these chances leave out all that could go wrong after that day."
        )
    if (
        isinstance(financed := risk.committed, FinancedOutcomes)
        and financed.chance_dscr_below_one is not None
    ):
        yield (
            "If it is financed and built with no flexibility, the chance that some year's earnings "
            f"do not cover the debt service is {chance(financed.chance_dscr_below_one, 0)}."
        )
    short = {x: p for x, each in (risk.assets or {}).items() if (p := each.chance_dscr_below_one) is not None}
    if short:
        name = max(short, key=short.__getitem__)
        yield (
            f"If {name} is financed and built with no flexibility, the chance that some year's earnings do "
            f"not cover its debt service is {chance(short[name], 0)}."
            + " No other asset's is higher."
            * (len(short) > 1)
        )


def _is_riskless_once_built(plan: Plan) -> bool:
    if plan.has_paying_states or plan.quantities:
        return False
    amounts = set(plan.formulas) - {*plan.decision_formulas, plan.asset.capex} if plan.asset else ()
    return all(x.node.variables.isdisjoint(plan.factors) for x in amounts)


def _drivers(sensitivity: Sensitivity) -> HtmlTable | None:
    effects, name = telling_effects(sensitivity)[:_DRIVERS], measure(sensitivity)
    if not effects:
        return None
    config, plan, base = sensitivity.case.config, sensitivity.case.plan, getattr(sensitivity, name)
    unit = Money.fitting(getattr(effects[0], f"{name}_swing"), config.currency, sensitivity.error, digits=3)

    def cell(effect: Effect, move: Move) -> str:
        at = level_text(sensitivity.case, effect, move.value)
        if (figure := getattr(move, name)) is None:
            return f"no value\nat {at}"
        change = unit.figure_of_its_own(figure - base, max(sensitivity.error, 1e-9 * abs(base)))
        turn = f": {decision_text(sensitivity.case.plan, move.decision)}" * (
            move.decision != sensitivity.decision
        )
        return f"{'+' * (figure > base and change != unit.figure(0))}{change}\nat {at}{turn}"

    def label(effect: Effect) -> str:
        twins = [
            input_name(sensitivity.case, x.path) for x in sensitivity.effects if x.same_as == effect.path
        ]
        now = (
            "scaled as a whole"
            if effect.kind == "scale"
            else f"now {level_text(sensitivity.case, effect, effect.base)}"
        )
        return (
            f"{input_name(sensitivity.case, effect.path)}\n{now}"
            + f"; same effect as {', '.join(twins)}" * bool(twins)
        )

    rows = [[label(effect), cell(effect, effect.down), cell(effect, effect.up)] for effect in effects]
    is_npv = name == "npv" or not (plan.has_own_states or plan.options)
    what = ", ".join(filter(None, [f"change in {'NPV' if is_npv else 'option value'}", unit.unit]))
    title = "The inputs that matter most" if len(rows) > 1 else "The input that matters"
    return HtmlTable(["Input", "If lower", "If higher"], rows, 1, f"{title}: {what}")


def _notes(valuations: ReportValuations, has_drivers: bool) -> Iterator[str]:
    sensitivity, risk, plan = valuations.sensitivity, valuations.risk, valuations.result.case.plan
    if has_drivers:
        own = any(effect.own_range for effect in sensitivity.effects)
        yield (
            f"Each input is moved alone, {'over the range that the config gives it or else ' * own}by "
            f"{sensitivity.by:.0%} of itself. Equal shares are not equal risks: some inputs are far less "
            "certain than others. A decision is named where it differs from today's."
            + " A change only in which assets are begun is not."
            * (len(plan.members) > 1 and plan.may_defer)
        )
        if valuations.estimates:
            yield (
                f"To save time, {len(valuations.estimates)} other inputs were only ranked in a rough model. "
                "They are listed under the tornado."
            )
        if any(is_binomial_step(effect.path) for effect in sensitivity.effects):
            yield "For the up and down of a binomial factor, the share is of their distance from 1."
    if risk and is_uncertain(risk):
        yield (
            f"A loss is an outcome below 0 after discounting. Chances come from {risk.paths:,} simulated "
            f"lives, and are good to about ± {level(100 / risk.paths**0.5, 1)} in 100. They follow the "
            "config's drifts, and are no forecast if those are risk-neutral."
        )
