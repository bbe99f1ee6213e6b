"""What an asset that is started on a later date is expected to pay, as seen from today."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from roval.models.accounts.payments import Payments
from roval.models.expectation.asset_value import AssetValue, locked_in
from roval.models.expectation.expected_tax import expected_tax
from roval.models.expectation.streams import PATHS, RULE_SIZE
from roval.models.formula import tree
from roval.models.formula.tree import CLOCK, Node
from roval.models.market.market import Levels, Market
from roval.models.market.sampling import Normals, Sampler, generator
from roval.numerics.arrays import Array

_OUTER_POINTS, _SOBOL_POINTS = 200, 2**16
_MOST_NESTED = 2  # the most factors for which a grid on the day of investment gets a grid from each point


def expected_lines(
    project: AssetValue, payments: Payments, choices: Mapping[str, float]
) -> tuple[dict[str, Array], Array]:
    """Return each yearly line's expected amount, and the expected balance of losses, by payment."""
    yearly = {
        name: expected_amounts(project, node, payments, choices)
        for name, node in project.lines.yearly.items()
    }
    if not project.lines.carries_losses:
        return yearly, 0 * payments.times
    today, levels = replace(payments, now=0.0), locked_in(project.market.initial | dict(choices))
    yearly["tax"], balances, _ = expected_tax(project.expectations, today, levels, yearly["tax"], PATHS)
    return yearly, balances


def _market_of(project: AssetValue, node: Node) -> Market:
    return project.market.only(name.removeprefix(tree.AT_START) for name in node.variables - CLOCK)


def _at_start(
    project: AssetValue, node: Node, start: float, choices: Mapping[str, float], size: int
) -> tuple[Levels, Array]:
    market = _market_of(project, node)
    levels, weights = market.outcomes(market.initial, 0.0, start, size)
    return locked_in(levels) | dict(choices), weights


def expected_capex(project: AssetValue, start: float, choices: Mapping[str, float]) -> float:
    levels, weights = _at_start(project, project.lines.capex, start, choices, RULE_SIZE)
    return float(
        (project.expectations.evaluate(project.lines.capex, {**levels, tree.START: start}) * weights).sum()
    )


def expected_amounts(
    project: AssetValue, node: Node, payments: Payments, choices: Mapping[str, float]
) -> Array:
    """Return a formula's expectation at each payment."""
    start, expectations = float(payments.start), project.expectations
    if not start or not any(name.startswith(tree.AT_START) for name in node.variables):
        return expectations.by_payment(
            node, replace(payments, now=0.0), locked_in(project.market.initial | dict(choices))
        )[:, 0]
    closed, market = expectations.is_closed(node), _market_of(project, node)
    if not closed and market.shocks + 2 * len(market.jumps) > _MOST_NESTED:
        return _sampled(project, node, payments, choices)
    levels, weights = _at_start(project, node, start, choices, RULE_SIZE if closed else _OUTER_POINTS)
    return (expectations.by_payment(node, payments, levels, RULE_SIZE // 10) * weights).sum(axis=1)


def _sampled(project: AssetValue, node: Node, payments: Payments, choices: Mapping[str, float]) -> Array:
    """Find the expectations by Sobol points, which run to the investment and on to each payment."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    market, start, random = _market_of(project, node), float(payments.start), generator(0)
    count, sampler = len(market.factors), Sampler(market)
    halves = np.split(ndtri(qmc.Sobol(2 * count, seed=0).random(_SOBOL_POINTS).T + 2.0**-31), 2)

    def advanced(levels: Array, begin: float, end: float, normals: Array) -> Array:
        unused = [normals]  # A binomial factor needs further draws, which are plain random numbers.
        draws = Normals(lambda: unused.pop() if unused else random.standard_normal(normals.shape), random)
        return sampler.advance(levels, begin, end, draws)

    today = np.array([np.full(_SOBOL_POINTS, level) for level in market.initial.values()])
    then = advanced(today, 0.0, start, halves[0])
    fixed = locked_in(dict(zip(market.factors, then, strict=True))) | dict(choices)
    means = []
    for index, time in enumerate(payments.times.tolist()):
        levels = dict(zip(market.factors, advanced(then, start, time, halves[1]), strict=True))
        means.append(
            project.expectations.evaluate(node, {**fixed, **levels, **payments.clock_at(index)}).mean()
        )
    return np.array(means)
