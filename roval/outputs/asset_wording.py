"""The decisions on several assets in words."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from roval.models.plan.actions import INVEST
from roval.models.plan.route import first_steps
from roval.outputs.numbers import chance, date, is_lost_in, money
from roval.outputs.phrases import Rules, capital, conditions_of, listed, outcome, verdict

if TYPE_CHECKING:
    from roval.valuation.portfolio.asset_result import AssetResult
    from roval.valuation.portfolio.result import PortfolioResult

_MOST_NAMED, _MOST_RULES = 8, 3


def named(names: list[str]) -> str:
    """List some assets, or the first few of very many."""
    if len(names) <= _MOST_NAMED:
        return listed(names, "and")
    return f"{', '.join(names[: _MOST_NAMED - 1])} and {len(names) - _MOST_NAMED + 1} more"


def verb(action: str) -> str:
    """Return what is done to an asset, as the words before its name."""
    is_operating = action in ("abandon", "expand", "contract", "mothball", "restart")
    return "build" if action == INVEST else action if is_operating else f"begin {action} for"


def advice(result: "PortfolioResult") -> Iterator[str]:
    """Yield the decision with its worth, and then the sentences on what waits and on the budget."""
    yield f"{verdict(result, _today(result), result.portfolio.close_calls)} {_worth(result)}"
    yield from _forced_losses(result)
    yield from _rules(result)
    yield from _budget(result)


def _today(result: "PortfolioResult") -> str:
    valuation, by_action = result.portfolio, dict[str, list[str]]()
    for name, actions in valuation.today.items():
        for action in actions:
            by_action.setdefault(action, []).append(name)
    members = valuation.portfolio.members
    if not result.case.plan.may_defer and result.decision == "reject" and INVEST in by_action:
        return f"Reject {named(by_action[INVEST])}, taken as now or never"
    acts = listed([f"{verb(action)} {named(names)}" for action, names in by_action.items()], "and")
    unbegun = [
        name for name, plan in members.items() if plan.may_defer and not valuation.is_begun_today(name)
    ]
    waiting = [name for name in unbegun if valuation.may_yet_begin(name)]
    rejected = [name for name in unbegun if name not in waiting]
    rest = [
        f"wait with {'the others' if len(waiting) > 2 and acts and not rejected else named(waiting)}"
    ] * bool(waiting)
    rest += [f"reject {named(rejected)}"] * bool(rejected)
    kept = [name for name, plan in members.items() if plan.is_owned and not valuation.today[name]]
    first = [f"{acts} today"] if acts else [f"carry on with {named(kept)}"] * bool(kept)
    *others, last = first + rest
    return capital(f"{', '.join(others)}, and {last}" if others else last)


def _worth(result: "PortfolioResult") -> str:
    plan, planned = result.case.plan, result.portfolio.planned_names
    committed = outcome(result, result.npv, result.npv_error)
    if not plan.has_flexibility:
        return f"Together the plan {committed}."
    worth = money(result.option_value, result.case.config.currency, result.error)
    if not planned:
        return f"With their options the assets are worth {worth}."
    chosen = [name for name in planned if result.assets[name].plan.may_defer]
    plan_words = f"committing now to {named(chosen)}" if chosen else "with no flexibility the plan"
    if chosen and len(chosen) < len(planned):
        plan_words = f"with no flexibility, the plan of {named(list(planned))}"
    return f"With their options the assets are worth {worth}; {plan_words} {committed}."


def _forced_losses(result: "PortfolioResult") -> Iterator[str]:
    """Point out each asset that starts only because it has no `defer`."""
    for name, asset in result.assets.items() if result.decision != "reject" else ():
        if not asset.plan.may_defer and not asset.plan.is_owned and asset.worth < -2 * asset.worth_error:
            loss = money(-asset.worth, result.case.config.currency, asset.worth_error)
            yield f"As {name} has no defer, it starts today, though the whole would gain {loss} without it."


def _rules(result: "PortfolioResult") -> Iterator[str]:
    """Say at what prices the likeliest of the waiting assets are begun."""
    waiting = [asset for asset in result.assets.values() if asset.plan.may_defer and asset.decision == "wait"]
    ranked = sorted(waiting, key=lambda asset: -round(asset.probability, 3))
    for asset in ranked[:_MOST_RULES]:
        yield _rule(result, asset)
    if any(_triggered(asset) for asset in ranked[:_MOST_RULES]):
        touches = len(waiting) > 1 and any(result.portfolio.is_linked(asset.name) for asset in waiting)
        yield "Triggers move with the date" + ", and with what else is built" * touches + "."


def _triggered(asset: "AssetResult") -> Rules:
    return {name: each.regions for name, each in (asset.thresholds or {}).items() if each.trigger is not None}


def _rule(result: "PortfolioResult", asset: "AssetResult") -> str:
    act, epoch = f"{verb(first_steps(asset.plan)[-1])} {asset.name}", result.case.config.epoch
    if not (conditions := conditions_of(result, _triggered(asset))):
        likeliest = asset.timing.most_likely
        when = "" if likeliest is None else f", most likely in {date(likeliest, epoch)}"
        return f"The chance of building {asset.name} is {chance(asset.probability, 0)}{when}."
    time, held = (
        asset.trigger_time(),
        ", with the other factors at today's levels" * (len(asset.thresholds or ()) > 1),
    )
    either, needs = listed(conditions, "or"), result.portfolio.portfolio.links[asset.name].needs
    if unbuilt := [x for x in result.assets if x in needs and result.assets[x].decision == "wait"]:
        act += f", with {named(unbuilt)},"
    if time:
        return f"In {date(time, epoch)}, {act} only if {either}{held}."
    return f"{capital(act)} once {either}{held}."


def _budget(result: "PortfolioResult") -> Iterator[str]:
    if not (budget := result.budget):
        return
    if not budget.binds:
        yield "The budget does not bind, so more of it would add nothing."
        return
    currency, gain = result.case.config.currency, budget.next_tenth
    cost = f"lifting it altogether would add {money(budget.cost, currency, budget.error)}"
    if gain is None:
        yield f"The budget binds: {cost}. With 10% more of it the assets would need too many states to value."
    else:
        more = money(gain, currency, budget.error)
        if is_lost_in(gain, budget.error) or not gain:
            more = "too little to tell from the error" if budget.error else "nothing"
        yield f"The budget binds: 10% more of it would add {more}, and {cost}."
