"""What decides which engines fit a config, read from its formulas without evaluating them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from roval.errors import Fault
from roval.models.config.decision_checks import unsupported_in_decisions
from roval.models.config.flexibility import Window
from roval.models.config.schema import Config
from roval.models.config.traversal import formulas
from roval.models.formula import tree
from roval.remembering import remembers_the_last


@dataclass(frozen=True)
class Requirements:
    kinds: tuple[str, ...]  # of the factors
    perpetual: bool
    correlated_jumps: bool  # two factors that jump are correlated
    averages: bool  # a payoff reads the path's average
    locked_prices: bool  # operating options depend on a price locked in on an uncertain date
    single_date: bool  # everything is decided on one date
    inflexible: bool  # nothing is decided at all

    @staticmethod
    @remembers_the_last
    def of(config: Config) -> "Requirements":
        inflexible = not config.decisions and not config.options.names
        spans = {
            (config.in_whole_periods(window.earliest), _end(config, window))
            for window in config.windows.values()
        }
        single = len(spans) < 2 and all(end - begin < (config.period or 2e-9) - 1e-9 for begin, end in spans)
        return Requirements(
            kinds=tuple(factor.kind for factor in config.moving.values()),
            correlated_jumps=any(
                rho and config.factors[a].does_jump and config.factors[b].does_jump
                for a, b, rho in config.correlations
            ),
            perpetual=config.perpetual and not inflexible,
            averages=any(
                name.startswith(tree.AVERAGE)
                for _, formula in formulas(config)
                for name in formula.node.variables
            ),
            locked_prices=_tracks_locked_prices(config),
            single_date=single
            and not config.stocks
            and not config.options.stages
            and not config.options.operating
            and not _has_later_flows(config, spans),
            inflexible=inflexible,
        )


def _end(config: Config, window: Window) -> float:
    return config.years if window.latest is None else min(window.latest, config.years)


def _has_later_flows(config: Config, spans: set[tuple[float, float]]) -> bool:
    """Whether a decision's worth depends on what the states pay after it."""
    return config.has_paying_states and any(begin < config.years - 1e-9 for begin, _ in spans)


def unsupported(config: Config, needs: Requirements) -> Iterator[Fault]:
    """What no engine can value correctly."""
    yield from unsupported_in_decisions(config)
    if needs.averages and config.period is None and not needs.perpetual:
        yield Fault(
            "average() is taken over the decision dates, so give their number a year",
            key="horizon.decisions_per_year",
        )
    for name, factor in config.moving.items():
        on_tree = config.engine.steps and config.engine.method in ("auto", "lattice")
        if factor.does_jump and not needs.inflexible and (needs.perpetual or on_tree):
            remedy = (
                "a perpetual horizon. Give horizon.years a number"
                if needs.perpetual
                else "a textbook tree. Leave engine.steps out"
            )
            yield Fault(f"jumps cannot be combined with {remedy}", key=f"factors.{name}.jumps")
    if needs.perpetual:
        yield from _unsupported_when_perpetual(config)
    elif config.options.operating and config.project:
        yield from _unsupported_in_operation(config)


def _unsupported_when_perpetual(config: Config) -> Iterator[Fault]:
    finite = "Give horizon.years a number"
    if config.period is not None:
        yield Fault(
            f"perpetual decisions are continuous. Remove this key. Or: {finite.lower()}",
            key="horizon.decisions_per_year",
        )
    if config.discount.rate <= 0:
        yield Fault(
            f"must be above 0 on a perpetual horizon, or waiting costs nothing. {finite}", key="discount.rate"
        )
    if len(config.moving) > 1 or any(factor.kind != "diffusion" for factor in config.moving.values()):
        yield Fault(
            f"a perpetual problem takes one factor: gbm, ou, log_ou or brownian. {finite}", key="factors"
        )
    for name in config.options.names:
        if name != "defer":
            yield Fault(
                f"needs a finite horizon. {finite}, or write the states in decisions", key=f"options.{name}"
            )
    for key, window in config.windows.items():
        if window.earliest or window.latest is not None:
            yield Fault(f"a perpetual problem has no earliest or latest date. {finite}", key=key)
    for key, formula in formulas(config):
        if formula.node.variables & {tree.T, tree.START} or any(
            x.startswith(tree.AVERAGE) for x in formula.node.variables
        ):
            yield Fault(
                f"depends on the date or the past, so the best rule changes with time. {finite}", key=key
            )
        elif (
            key.startswith("decisions.states.")
            and key.endswith(".terminal")
            and formula.node is not tree.ZERO
        ):
            yield Fault(
                f"a perpetual horizon is never reached. Remove this key. Or: {finite.lower()}", key=key
            )


def _unsupported_in_operation(config: Config) -> Iterator[Fault]:
    """Operating options cannot depend on earlier decisions, beyond the start date and a listed choice."""
    assert config.project
    option = config.options.operating[0]
    payoff = config.options.defer.payoff if config.options.defer else None
    if payoff and weight_of_pv(payoff.node) != 1:
        message = (
            f"with {option}, whose gain is added to the payoff in full, the payoff must be npv or pv plus or "
            "minus other amounts. Put a share or a cap in the project's own lines"
        )
        yield Fault(message, key="options.defer.payoff")
    for name, choice in config.choices.items():
        if not choice.values:
            yield Fault(
                f"with {option}, the choice lasts for the project's life. List its values",
                key=f"choices.{name}",
            )


def weight_of_pv(payoff: tree.Node) -> float:
    """What one more of `pv` adds to the payoff; NaN unless that is a constant."""
    weights: dict[tree.Node, float] = {}
    for node in tree.walk(payoff):
        if tree.PV not in node.variables or not node.args:
            weights[node] = float(node.name == tree.PV)
        elif node.op in ("+", "-"):
            weights[node] = weights[node.args[0]] + (1 if node.op == "+" else -1) * weights[node.args[1]]
        else:
            weights[node] = math.nan
    return weights[payoff]


def _tracks_locked_prices(config: Config) -> bool:
    project, options = config.project, config.options
    if not project or not options.operating or not (options.defer or options.stages):
        return False
    elsewhere: tuple[str, ...] = ("options.defer", "options.stages", "project.capex", "project.energy")
    elsewhere += () if options.abandon else ("project.closure_cost",)
    read = {
        name
        for key, formula in formulas(config)
        if not key.startswith(elsewhere)
        for name in formula.node.variables
    }
    method = project.tax.depreciation if project.tax else None
    if method and method.base:
        read |= tree.as_at_start(method.base.node, frozenset(config.moving)).variables
    if (
        tree.CAPEX in read
        or (method and not method.base)
        or (options.abandon and len(project.spending or ()) > 1)
    ):
        read |= tree.as_at_start(project.capex.node, frozenset(config.moving)).variables
    return any(name.startswith(tree.AT_START) for name in read)
