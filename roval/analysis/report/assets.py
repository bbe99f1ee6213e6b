"""What a report asks about the assets of a portfolio, and about their actions."""

from collections.abc import Sequence
from typing import NamedTuple

from roval.models.plan.plan import Plan
from roval.models.plan.route import first_steps
from roval.valuation.portfolio.asset_result import AssetResult
from roval.valuation.portfolio.result import PortfolioResult
from roval.valuation.result import Result


def portfolio_assets(result: Result) -> list[AssetResult]:
    """Return a portfolio's assets. A file's only asset is reported as a project, so it is not listed."""
    return list(result.assets.values()) if isinstance(result, PortfolioResult) else []


def planned_assets(result: Result) -> list[str]:
    """Return the names of the portfolio's assets that are in the plan behind its NPV."""
    return list(result.portfolio.planned_names) if isinstance(result, PortfolioResult) else []


def has_planned_stages(result: Result) -> bool:
    """Whether the plan behind the NPV has stages."""
    planned = planned_assets(result)
    return bool(result.case.plan.stages) or any(
        x.plan.stages for x in portfolio_assets(result) if x.name in planned
    )


def owners_in(result: Result) -> list[Result | AssetResult]:
    """Return what has thresholds and financing of its own: each asset of a portfolio, or else the project."""
    return [*portfolio_assets(result)] or [result]


def plan_of(owner: Result | AssetResult) -> Plan:
    return owner.plan if isinstance(owner, AssetResult) else owner.case.plan


def lowest_covers(result: Result) -> list[tuple[Result | AssetResult, float]]:
    """Return each borrower with its lowest DSCR, from the weakest."""
    loans = [(owner, owner.financing.min_dscr) for owner in owners_in(result) if owner.financing]
    return sorted(((owner, cover) for owner, cover in loans if cover is not None), key=lambda pair: pair[1])


def is_all_owned(plan: Plan) -> bool:
    """Whether there is nothing to invest in, as the project or every asset is already owned."""
    return all(each.is_owned for each in plan.members or [plan])


class OwnedAction(NamedTuple):
    """An action of a result's `boundary`, with the project or the asset that takes it."""

    name: str  # without the asset's name
    asset: str  # empty for a project
    plan: Plan  # of the project or the asset
    engine: str
    factors: Sequence[str]  # all that its trigger may depend on
    chance: float  # that it is ever taken
    is_linked: bool = False  # If so, its trigger holds only after today's steps and no others.
    is_todays: bool = False  # Whether an asset takes it today.
    # A linked asset that is not yet built has triggers for its options only on the day of investing.
    is_on_investing: bool = False


def owned_action(result: Result, action: str) -> OwnedAction:
    if not isinstance(result, PortfolioResult):
        figures = (result.actions or {}).get(action)
        chance = figures.probability if figures else 1.0
        return OwnedAction(action, "", result.case.plan, result.engine, list(result.market.factors), chance)
    asset, _, name = action.partition(".")
    group = result.portfolio.group_of[asset]
    plan, is_linked = group.members[asset], result.portfolio.is_linked(asset)
    # A linked asset has one trigger for all the steps that can begin it, under the name of the last.
    steps = first_steps(plan) if is_linked and name in first_steps(plan) else [name]
    factors = [x for x in result.market.factors if any(x in each.factors for each in group.members.values())]
    chance = 1 - group.timing(asset, steps).never
    is_todays = any(step in group.today[asset] for step in steps)
    is_on_investing = name in plan.operating and result.portfolio.has_triggers_on_investing(asset)
    return OwnedAction(
        " or ".join(steps), asset, plan, group.engine, factors, chance, is_linked, is_todays, is_on_investing
    )
