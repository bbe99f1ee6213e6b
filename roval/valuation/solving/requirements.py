"""What decides which engines fit a plan, and what none can value. No formula is evaluated here."""

from collections.abc import Iterator
from dataclasses import dataclass

from roval.errors import Fault
from roval.models.config.fields import as_written
from roval.models.config.sections.engine import EngineConfig
from roval.models.formula import tree
from roval.models.formula.linearity import weight_of_pv
from roval.models.plan.actions import Effect, Forced
from roval.models.plan.assets import Asset
from roval.models.plan.plan import Plan, formulas_in
from roval.valuation.solving.linked_requirements import unsupported_together


@dataclass(frozen=True)
class Requirements:
    kinds: tuple[str, ...]  # of the factors
    perpetual: bool
    correlated_jumps: bool  # Two factors that jump are correlated.
    averages: bool  # A formula reads a path's average.
    locked_prices: bool  # Operating options depend on a price that is locked in on an uncertain date.
    single_date: bool  # Everything is decided on one date.
    inflexible: bool  # Nothing is decided at all.

    @classmethod
    def of(cls, plan: Plan) -> "Requirements":
        return cls(
            kinds=tuple(factor.kind for factor in plan.moving.values()),
            correlated_jumps=any(
                rho and plan.factors[a].does_jump and plan.factors[b].does_jump
                for a, b, rho in plan.correlations
            ),
            perpetual=plan.is_perpetual and plan.has_flexibility,
            averages=any(x.startswith(tree.AVERAGE) for each in plan.formulas for x in each.node.variables),
            locked_prices=any(_tracks_locked_prices(each) for each in _changeable(plan)),
            single_date=plan.has_one_decision_date and not plan.portfolio,
            inflexible=not plan.has_flexibility,
        )


def unsupported(plan: Plan, engine: EngineConfig, needs: Requirements) -> Iterator[Fault]:
    """Yield a fault for each thing in the plan that no engine can value correctly."""
    if plan.stocks:
        yield from _unsupported_with_stocks(plan)
    if plan.tax_on_decisions and plan.tax_on_decisions.losses != "refund":
        message = (
            "must be refund with decisions, whose states hold no balance of losses. If a loss earns less, "
            "leave tax out and write the amounts after tax"
        )
        yield Fault(message, key="tax.losses")
    if needs.averages and plan.period is None and not needs.perpetual:
        yield Fault(
            "average() is taken over the decision dates, so give their number a year",
            key="horizon.decisions_per_year",
        )
    for name, factor in plan.moving.items():
        on_tree = engine.steps and engine.method in ("auto", "lattice")
        if factor.does_jump and not needs.inflexible and (needs.perpetual or on_tree):
            remedy = (
                "a perpetual horizon. Give horizon.years a number"
                if needs.perpetual
                else "a textbook tree. Leave engine.steps out"
            )
            yield Fault(f"jumps cannot be combined with {remedy}", key=f"factors.{name}.jumps")
    if plan.portfolio:
        yield from unsupported_together(plan, plan.portfolio)
    if needs.perpetual:
        yield from _unsupported_when_perpetual(plan) if not plan.portfolio else ()
        return
    for each in _changeable(plan):
        assert each.asset
        yield from _unsupported_in_operation(each)
        yield from _unsupported_option_terms(each, each.asset)


def _changeable(plan: Plan) -> list[Plan]:
    """Return the plan of each asset whose cash flows a decision can change after it is invested in."""
    if portfolio := plan.portfolio:
        return [member for name, member in portfolio.members.items() if portfolio.may_change_later(name)]
    return [plan] if plan.operating and plan.asset else []


def _unsupported_with_stocks(plan: Plan) -> Iterator[Fault]:
    if plan.is_perpetual or plan.period is None:
        message = (
            "stocks change by so much on each decision date, so they need a number of years "
            "and of decisions_per_year"
        )
        yield Fault(message, key="horizon")
    for action in plan.actions:
        moving = [name for name in action.changes if plan.stocks[name].has_moving_limits]
        if moving and any(opening.forced is not Forced.NEVER for opening in action.openings):
            message = (
                f"cannot change {moving[0]}, whose limits move. Give it fixed limits, "
                "and write the moving ones in each action's `when` or `amount`"
            )
            yield Fault(message, key=f"{action.key}.forced")


def _unsupported_when_perpetual(plan: Plan) -> Iterator[Fault]:
    finite = "Give horizon.years a number"
    for action in plan.actions if plan.has_own_states else ():
        is_forced = any(opening.forced is not Forced.NEVER for opening in action.openings)
        for field in ["forced"] * is_forced + ["duration"] * bool(action.duration):
            yield Fault(f"needs a finite horizon. {finite}", key=f"{action.key}.{field}")
    if plan.period is not None:
        yield Fault(
            f"perpetual decisions are continuous. Remove this key. Or: {finite.lower()}",
            key="horizon.decisions_per_year",
        )
    if plan.rate <= 0:
        yield Fault(
            f"must be above 0 on a perpetual horizon, or waiting costs nothing. {finite}", key="discount.rate"
        )
    if len(plan.moving) > 1 or any(factor.kind != "diffusion" for factor in plan.moving.values()):
        yield Fault(
            f"a perpetual problem takes one factor: gbm, ou, log_ou or brownian. {finite}", key="factors"
        )
    for name in plan.options:
        if name != "defer":
            yield Fault(
                f"needs a finite horizon. {finite}, or write the states in decisions",
                key=f"{plan.asset.options_key if plan.asset else 'options'}.{name}",
            )
    for window in plan.windows:
        if window.earliest or window.latest is not None:
            yield Fault(f"a perpetual problem has no earliest or latest date. {finite}", key=window.key)
    terminals = [state.terminal for state in plan.states.values()]
    for formula in plan.formulas:
        read = formula.node.variables
        if read & {tree.T, tree.START} or any(name.startswith(tree.AVERAGE) for name in read):
            message = f"depends on the date or the past, so the best rule changes with time. {finite}"
            yield Fault(message, key=formula.key)
        elif formula in terminals and formula.node is not tree.ZERO:
            message = f"a perpetual horizon is never reached. Remove this key. Or: {finite.lower()}"
            yield Fault(message, key=formula.key)


def _unsupported_in_operation(plan: Plan) -> Iterator[Fault]:
    """Refuse what makes a running asset depend on more of its past than its start and a listed choice."""
    option = plan.operating[0] if plan.operating else "another asset's effect on it"
    if plan.payoff is not plan.npv and weight_of_pv(plan.payoff.node) != 1:
        message = (
            f"with {option}, whose gain is added to the payoff in full, the payoff must be npv or pv plus or "
            "minus other amounts. Put a share or a cap in the project's own lines"
        )
        yield Fault(message, key=plan.payoff.key)
    for name, choice in plan.choices.items():
        if not choice.values:
            yield Fault(
                f"with {option}, the choice lasts for the project's life. List its values",
                key=f"choices.{name}",
            )


def _unsupported_option_terms(plan: Plan, asset: Asset) -> Iterator[Fault]:
    """Refuse the options' own tax terms where the tax would depend on more than a state remembers."""
    losses = plan.tax.losses if plan.tax else "refund"
    for action in asset.actions:
        if action.writes_off and losses != "refund":
            message = (
                f"needs losses: refund. Under {losses}, a closed plant has no profit to set the write-off "
                "against. If its owner has, add the tax that it saves to salvage"
            )
            yield Fault(message, key=f"{action.key}.write_off")
        if losses == "carry_forward" and (action.is_capex or action.continues):
            field, instead = ("capex", "cost") if action.is_capex else ("continues", "upkeep")
            message = (
                "cannot be combined with losses: carry_forward. Value it under refund and under ignore, "
                f"which lie on either side, or give {instead}, after tax"
            )
            yield Fault(message, key=f"{action.key}.{field}")
    if not (asset.addition and asset.addition.cost and asset.depreciation):
        return
    capex, period = asset.addition.cost, plan.period
    links = [as_written(name) for name in capex.node.variables if name.startswith(tree.BUILT)]
    if moving := sorted(capex.node.variables & plan.moving.keys()) or sorted(links):
        message = (
            f"reads {moving[0]}, so its depreciation would depend on a "
            f"{'past' if links else 'price'} that no state remembers. "
            "Write it in t, or give cost, after tax"
        )
        yield Fault(message, key=capex.key)
    steps = [years / period for years in (1.0, asset.depreciation.years or 1.0)] if period else []
    if asset.timing == "continuous" and any(abs(count - round(count)) > 1e-6 for count in steps):
        message = (
            "under timing: continuous, each year of its depreciation must end on a decision date. "
            "Change decisions_per_year, or use payments_per_year"
        )
        yield Fault(message, key=capex.key)


def _tracks_locked_prices(plan: Plan) -> bool:
    """Whether a running asset's options depend on a factor's level on a start date that is not yet known."""
    if not (asset := plan.asset) or plan.starts_today:
        return False
    may_close, method = bool(asset.actions_that(Effect.CLOSE) or asset.is_cut_short), asset.depreciation
    lines = [
        x
        for x in asset.lines
        if x.kind not in ("capex", "energy") and (may_close or x.kind != "closure_cost")
    ]
    read = {name for each in formulas_in(lines, plan.tax, asset.actions) for name in each.node.variables}
    at_start = [method.base or asset.capex] if method else []
    reads_capex = not {tree.CAPEX, tree.PAID}.isdisjoint(read.union(*(x.node.variables for x in at_start)))
    at_start += [asset.capex] * (reads_capex or (may_close and len(asset.spending) > 1))
    read = read.union(*(tree.as_at_start(each.node, frozenset(plan.moving)).variables for each in at_start))
    return any(tree.AT_START + name in read for name in plan.factors)
