"""A project's risk in the terminal."""

import math
from collections.abc import Iterator

from roval.outputs.numbers import Money, chance, level, percent
from roval.outputs.risk_wording import lump_sum_caveat, risk_sentence, sides
from roval.outputs.terminal.console import show, table
from roval.outputs.terminal.value import Section, show_heading, show_sections
from roval.valuation.risk import AssetRisk, FinancedOutcomes, Risk

_SHOWN = ("p1", "p10", "p50", "p90", "p99")


def risk_sections(risk: Risk) -> Iterator[Section]:
    yield _outcomes(risk)
    if isinstance(risk.committed, FinancedOutcomes):
        yield _financing(risk.committed)
    for name, asset in (risk.assets or {}).items():
        if asset.equity_irr or asset.min_dscr:
            yield _financing(asset, f"{name}, financed")


def _outcomes(risk: Risk) -> Section:
    both = sides(risk).values()
    size = max(abs(figure) for each in both for figure in (each.mean, *each.percentiles.values()))
    money = Money.fitting(size, risk.case.config.currency, max(each.error for each in both), digits=4)
    made = table(", ".join(filter(None, ["Discounted outcome", money.unit])), *sides(risk))
    caveat = lump_sum_caveat(*both)
    label = "Chance of a loss" + ", without later risk" * bool(caveat)
    made.add_row(label, *(chance(each.chance_of_loss) for each in both))
    made.add_row("Mean", *(money.figure(each.mean) for each in both))
    made.add_row(
        "Its standard error", *(level(round(each.error / money.scale, 3 - money.place), 2) for each in both)
    )
    made.add_row("Standard deviation", *(money.figure(each.sd) for each in both))
    made.add_row("Mean of the worst 5%", *(money.figure(each.shortfall) for each in both))
    for name in _SHOWN:
        made.add_row(name, *(money.figure(each.percentiles[name]) for each in both))
    yield made
    policy = f", with the policy of {risk.engine}" if risk.flexible in both else ""
    yield f"Over {risk.paths:,} whole lives{policy}. p10 has 10% of them below it: a lender's P90."
    plan = risk.case.plan
    if caveat:
        yield f"These figures count a payoff formula as cash on its date{caveat}."
    elif not (plan.assets or plan.has_paying_states or (plan.has_own_states and plan.stocks)):
        yield (
            "Each payoff is a formula, and counts as cash on its date. "
            "Any later risk is not in these figures."
        )


def _financing(plan: FinancedOutcomes | AssetRisk, title: str = "Financed") -> Section:
    made = table(f"{title}, with no flexibility", *_SHOWN)
    if plan.equity_irr:
        rates = (plan.equity_irr[name] for name in _SHOWN)
        made.add_row("Equity IRR", *(percent(rate) if math.isfinite(rate) else "none" for rate in rates))
    if plan.min_dscr:
        made.add_row("Lowest DSCR", *(f"{plan.min_dscr[name]:.2f}" for name in _SHOWN))
    yield made
    if plan.chance_dscr_below_one is not None:
        yield (
            "The chance that some year's earnings do not cover the debt service is "
            f"{chance(plan.chance_dscr_below_one)}."
        )
    if (plan.chance_dscr_below_one or 0) > 0.01 and plan.min_dscr and plan.min_dscr["p1"] >= 1:
        yield "That counts a year that loses money while nothing is due, though such a year has no DSCR."
    if not plan.equity_irr:
        yield "The spread of its equity IRR is not given, as its tax depends on the other assets."
    elif plan.equity_irr["p1"] == -1:
        yield "An IRR of -100% means that no rate gives the owners their money back."


def show_risk(risk: Risk) -> None:
    show_heading(risk.case)
    show(risk_sentence(risk), style="bold")
    show_sections([list(section) for section in risk_sections(risk)])
