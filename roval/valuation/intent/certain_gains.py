"""Operating options that gain even with nothing uncertain.

Flexibility earns its value from uncertainty. A gain without any means either that the plan itself can be
bettered, as by closing an old plant, or that the option's terms leave out something that it would cost.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial

from roval.errors import InputError
from roval.models.formula import tree
from roval.models.plan.plan import Plan
from roval.models.plan.route import routed
from roval.models.problem.model import Model
from roval.valuation.committed import CommittedValuation
from roval.valuation.intent.doubt import MATERIAL, Doubt
from roval.valuation.intent.expected_prices import expected_levels
from roval.valuation.solving.carried_losses import solve_with_carried_losses
from roval.valuation.solving.engine_choice import solve

_DATES_A_YEAR = 12  # This many dates a year stand in for continuous decisions.


def gains_with_nothing_uncertain(valuation: CommittedValuation, decision: str) -> Iterator[Doubt]:
    operating, is_owned = valuation.plan.operating, valuation.plan.is_owned
    if not operating:
        return
    try:
        model = Model(_certain(valuation), valuation.config.engine.model_copy(update={"steps": None}))
        assert model.commitment
        npv, (value, uses) = model.commitment.value(), _best_use(model, operating)
        # Selling at a loss on the day of investment gains nothing over not investing at all.
        if (
            value < 0
            and not is_owned
            and abs(uses.get("abandon", -1) - model.commitment.steps[-1].time) < 1e-9
        ):
            value, uses = _best_use(model, [name for name in operating if name != "abandon"])
    except InputError:  # A formula need not be defined along the expected path.
        return
    assert valuation.statement and valuation.plan.asset
    gain, capex = value - npv, abs(float(valuation.statement.lines["capex"].sum()))
    # Under uncertainty one might wait with or without the gain, so only investing shows that it decides.
    decides = decision == "invest" or not valuation.plan.factors
    turns = npv < 0 <= value and decides and not is_owned
    if not uses or gain <= valuation.noise() or not (turns or gain > MATERIAL * (capex or abs(npv))):
        return
    when = " and ".join(f"{name} {f'at t = {time:.4g}' if time else 'today'}" for name, time in uses.items())
    size = f"{gain:.4g}" + (f", or {gain / capex:.0%} of the capex" if capex else "")
    yield Doubt(
        f"{valuation.plan.asset.options_key}.{next(iter(uses))}",
        f"even with nothing uncertain it pays to {when}. That adds {size}"
        f"{', and turns a loss into a gain' * turns}: its own cash flows are then worth "
        f"{value:.6g} in place of "
        f"{npv:.6g}. Check that this is meant"
        + "".join(f". {advice}" for advice in _what_to_check(valuation.plan, uses)),
    )


def _what_to_check(plan: Plan, used: Collection[str]) -> Iterator[str]:
    """Yield what the terms of each used option may leave out, unless the config has the key for that."""
    assert plan.asset
    actions = {action.name: action for action in plan.asset.actions}
    closing = actions.get("abandon")
    salvage = closing.payoff.node if closing and closing.payoff else tree.ZERO
    if closing and "abandon" in used:
        yield "Closing a plant at the end of its useful life is sound"
        if closing.writes_off:
            yield "The write-off is a gain too, as it brings deductions forward and saves any past the life"
        if salvage is not tree.ZERO and len(plan.asset.spending) > 1 and tree.PAID not in salvage.variables:
            yield "`salvage` is paid in full, however little of the capex is spent. Write it in `paid`"
        if not closing.when:
            yield "To bar a quick sale, write `when: age >= 1`"
        if salvage is not tree.ZERO and tree.AGE not in salvage.variables:
            yield "To let the price fall as the plant ages, write `salvage` in `age`"
    if "contract" in used and salvage is not tree.ZERO and tree.SIZE not in salvage.variables:
        yield "`saving` does not lower a later `salvage`, so multiply that by `size`"
    if "expand" in used and not actions["expand"].is_capex:
        yield (
            "An expansion with a `cost` also scales the credits and the depreciation. To pay before tax, and "
            "scale only revenues and costs, give `capex` in its place"
        )
    if "mothball" in used and not actions["mothball"].continues:
        yield (
            "A pause skips every line, even an overhaul that would only be put off. List such a line in "
            "`continues`, or add its cost to `restart_cost`"
        )


def _best_use(model: Model, options: Sequence[str]) -> tuple[float, dict[str, float]]:
    """Return the value with these options, and when each that is used is first used, earliest first."""
    lattice = partial(solve, "lattice", config=model.engine)
    solution = solve_with_carried_losses(lattice, model.problem(options), model)
    times = {
        name: solution.timing(frozenset([name])).mean for name in options if name in solution.graph.actions
    }
    return solution.value, {
        name: t for t, name in sorted((t, name) for name, t in times.items() if t is not None)
    }


def _certain(valuation: CommittedValuation) -> Plan:
    """Return the plan with each factor on its expected path.

    The `when` of `defer` and of each stage is dropped, since the expected path might never meet it.
    """
    levels = expected_levels(valuation.model)
    plan = valuation.plan.with_formulas(
        lambda formula: formula.with_node(tree.substitute(formula.node, levels))
    )
    stages, investment = (
        tuple(replace(x, when=None) for x in plan.stages),
        replace(plan.investment, when=None),
    )
    certain = replace(plan, factors={}, correlations=(), period=plan.period or 1 / _DATES_A_YEAR)
    return routed(replace(certain, stages=stages, investment=investment))
