"""What no engine can value where assets touch, although each could be valued alone."""

from collections.abc import Iterator

from roval.errors import Fault
from roval.models.formula import tree
from roval.models.plan.plan import Plan
from roval.models.plan.portfolio import Portfolio, Taxpayer


def unsupported_together(plan: Plan, portfolio: Portfolio) -> Iterator[Fault]:
    if plan.has_flexibility and (plan.is_perpetual or plan.period is None):
        tie = next((key for key, names in portfolio.ties() if len(set(names)) > 1), "budget")
        message = (
            f"the assets {', '.join(portfolio.members)} are tied by {tie}, so they need decisions on dates. "
            "Give years and decisions_per_year as numbers"
        )
        yield Fault(message, key="horizon")
        return
    for name, member in portfolio.members.items():
        asset, links = portfolio.asset(name), portfolio.links[name]
        is_exposed = plan.has_flexibility and (links.reads_running or links.replacers)
        if asset.timing == "start" and is_exposed and not asset.is_paid_in_step_with(plan.period or 1.0):
            message = (
                "start pays for a period in advance, but a decision within that period could change what "
                f"{name} earns in it. Use timing: end, or let its payments fall on every decision date"
            )
            yield Fault(message, key=f"{asset.key}.timing")
        for choice, terms in member.choices.items():
            is_budgeted = portfolio.budget and choice in asset.capex.node.variables
            if not terms.values and (is_budgeted or portfolio.taxpayer_of(name)):
                cause = "what is left of the budget" if is_budgeted else "the company's losses"
                yield Fault(
                    f"changes {cause}, so it needs a state for each value. List its values",
                    key=f"choices.{choice}",
                )
    for taxpayer in portfolio.taxpayers:
        yield from _unsupported_losses(plan, portfolio, taxpayer)


def _unsupported_losses(plan: Plan, portfolio: Portfolio, taxpayer: Taxpayer) -> Iterator[Fault]:
    """Refuse the terms under which a company's losses cannot be settled date by date at one rate."""
    assets, losses = [portfolio.asset(name) for name in taxpayer.members], taxpayer.rule.losses
    tie = "assets share the losses" if assets[1:] else "later decisions change its cash flows"
    cause = f"losses: {losses}, where {tie}"
    for name, asset in zip(taxpayer.members, assets, strict=True):
        if asset.timing == "continuous":
            yield Fault(
                f"continuous cannot be combined with {cause}. Use payments_per_year",
                key=f"{asset.key}.timing",
            )
        if asset.rate != plan.rate:
            yield Fault(
                f"cannot be combined with {cause}. Use the top-level rate", key=f"{asset.key}.discount"
            )
        if (payoff := portfolio.members[name].payoff).node is not tree.variable(tree.PV) - tree.variable(
            tree.CAPEX
        ):
            message = f"cannot be combined with {cause}. Put its amounts in the asset's own lines"
            yield Fault(message, key=payoff.key)
    for asset in assets if losses == "ignore" and assets[1:] else ():
        is_alike = (asset.timing, asset.payments_per_year) == (assets[0].timing, assets[0].payments_per_year)
        if not is_alike or not asset.is_paid_in_step_with(
            (plan.period or 1.0) if plan.has_flexibility else 1.0
        ):
            message = (
                "under a top-level losses: ignore, a loss offsets only the profits of its own "
                "date, so all the "
                "assets must pay on the same dates. Give them the same timing and payments_per_year, with "
                "build times and decision periods that are whole payment periods"
            )
            yield Fault(message, key=asset.key)
