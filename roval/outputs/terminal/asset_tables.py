"""The tables of several assets, each with a row for every asset."""

from collections.abc import Callable, Iterator

from rich.console import RenderableType

from roval.engines.figures import Regions
from roval.outputs.numbers import Money, chance, date, level, percent
from roval.outputs.terminal.console import table
from roval.valuation.portfolio.asset_result import AssetResult
from roval.valuation.portfolio.result import PortfolioResult

Section = Iterator[RenderableType]
RuleText = Callable[[float | None, str | None, Regions | None], str]


def todays_word(result: PortfolioResult, asset: AssetResult) -> str:
    """Say in a word or two what is done with an asset today."""
    actions = ["build" if action == "invest" else action for action in result.portfolio.today[asset.name]]
    return ", ".join(actions) or ("keep" if asset.plan.is_owned else asset.decision)


def asset_table(result: PortfolioResult, rule: RuleText, decimals: int) -> Section:
    assets, config = list(result.assets.values()), result.case.config
    size = max(abs(figure or 0.0) for asset in assets for figure in (asset.npv, asset.worth))
    money = Money.fitting(size, config.currency, max(asset.worth_error for asset in assets), digits=4)
    made = table("Asset", "Today", "Trigger", "NPV", "Worth", "Built", "Likeliest", text_columns=3)
    for asset in assets:
        triggers = [
            f"{factor} {rule(each.trigger, each.direction, each.regions)}"
            for factor, each in (asset.thresholds or {}).items()
            if each.trigger is not None and not asset.plan.is_owned
        ]
        triggers += [f"in {date(asset.trigger_time(), None)}"] * bool(triggers and asset.trigger_time())
        likeliest = None if asset.plan.is_owned else asset.timing.most_likely
        made.add_row(
            asset.name,
            todays_word(result, asset),
            "\n".join(triggers),
            "none" if asset.npv is None else money.figure_of_its_own(asset.npv, result.rounding),
            money.figure_of_its_own(asset.worth, max(asset.worth_error, result.rounding)),
            "owned" if asset.plan.is_owned else chance(asset.probability, decimals),
            "" if likeliest is None else date(likeliest, None),
        )
    yield made
    yield (
        f"{f'Money is in {money.unit}. ' * bool(money.unit)}NPV is what an asset adds, with no "
        "flexibility, to "
        "those that it needs or finds in place. Worth is what the option value would lose without it."
    )
    if any(asset.plan.may_defer for asset in assets):
        yield (
            "A waiting asset's trigger is for its first open date, after today's steps and no others. "
            "Chances follow the config's drifts; risk-neutral drifts make no forecast."
        )


def action_table(result: PortfolioResult, rule: RuleText, decimals: int) -> Section:
    made = table("Asset", "Action", "Trigger", "Ever taken", "First, on average", text_columns=3)
    for asset in result.assets.values():
        for name, action in (asset.actions or {}).items():
            triggers = [
                f"{factor} {rule(at, action.direction[factor], action.regions[factor])}"
                for factor, at in action.trigger.items()
                if at is not None
            ]
            triggers += [f"in {date(asset.trigger_time(name), None)}"] * bool(
                triggers and asset.trigger_time(name)
            )
            if triggers and result.portfolio.has_triggers_on_investing(asset.name):
                triggers.append("on the day of building")
            when = "" if action.mean_time is None else date(round(action.mean_time, 1), None)
            made.add_row(asset.name, name, "\n".join(triggers), chance(action.probability, decimals), when)
    if made.rows:
        yield made


def choice_table(result: PortfolioResult) -> Section:
    made = table("Asset", "Choice", "Best now", text_columns=2)
    for asset in result.assets.values():
        for name, chosen in (asset.choices or {}).items():
            made.add_row(asset.name, name, level(chosen))
    if made.rows:
        yield made


def financing_table(result: PortfolioResult) -> Section:
    financed = {name: figures for name, asset in result.assets.items() if (figures := asset.financing)}
    if not financed:
        return
    size = max(max(each.debt, abs(each.equity_npv)) for each in financed.values())
    money = Money.fitting(size, result.case.config.currency, result.npv_error)
    made = table("Financing", "Debt", "Gearing", "Lowest DSCR", "LLCR", "Equity NPV", "Equity IRR")
    for name, each in financed.items():
        made.add_row(
            name,
            money.figure_of_its_own(each.debt),
            "none" if each.gearing is None else percent(each.gearing),
            *("none" if ratio is None else f"{ratio:.2f}" for ratio in (each.min_dscr, each.llcr)),
            money.figure_of_its_own(each.equity_npv, result.rounding),
            "\n".join(percent(rate, 2) for rate in each.equity_irr) or "none",
        )
    yield made
    yield (
        f"{f'Money is in {money.unit}. ' * bool(money.unit)}Each loan is sized on its asset's own cash "
        "flows, beside the other assets of the plan with no flexibility."
    )
