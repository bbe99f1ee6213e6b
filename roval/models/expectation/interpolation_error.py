"""How much an asset's present value is off because its margins and means are interpolated."""

import math
from dataclasses import replace

import numpy as np

from roval.models.accounts.payments import Payments
from roval.models.expectation.domain import Domain
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.formula.tree import CLOCK, Node
from roval.numerics.arrays import Array

_POINTS = 300  # This is enough for a mean to be read from its table.
_CHECKED = 2  # of those points, for each payment
_MOST_PAYMENTS = 40
_GOLDEN = (math.sqrt(5) - 1) / 2


def is_interpolated(root: Node) -> bool:
    return any(getattr(node.source, "is_interpolated", False) for node in tree.walk(root))


def has_anniversaries(root: Node) -> bool:
    """Whether a margin in a formula is interpolated for the starts between anniversaries."""
    return any(getattr(node.source, "anniversary", None) is not None for node in tree.walk(root))


def _without_interpolation(root: Node) -> Node:
    def exact(node: Node) -> Node | None:
        if getattr(node.source, "is_interpolated", False):
            return tree.source_node(replace(node.source, is_interpolated=False))
        return None

    return tree.rewrite(root, exact)


def interpolation_error(flow: Node, payments: Payments, domain: Domain) -> float:
    """Compare a flow with its exact value at likely prices on each payment date, and add up the gaps.

    The gaps may cancel by chance, so their root sum of squares is added to their sum.
    """
    exact, stride = _without_interpolation(flow), math.ceil(len(payments.times) / _MOST_PAYMENTS)
    gaps, size = [], 0.0
    for index in range(0, len(payments.times), stride):
        clock, levels = (
            payments.clock_at(index),
            _likely_levels(flow, float(payments.times[index]), index, domain),
        )
        read = np.broadcast_to(evaluate(flow, levels | clock), _POINTS)[:_CHECKED]
        gap = read - evaluate(exact, {name: x[:_CHECKED] for name, x in levels.items()} | clock)
        weight = payments.weights[index : index + stride].sum()
        gaps.append(weight * np.where(np.isfinite(gap), gap, 0.0))
        size += weight * float(np.abs(np.where(np.isfinite(read), read, 0.0)).max())
    by_payment = np.reshape(gaps, (-1, _CHECKED))
    error = float((np.abs(by_payment.sum(axis=0)) + np.sqrt((by_payment**2).sum(axis=0))).mean())
    return error if error > 1e-9 * size else 0.0


def _likely_levels(flow: Node, time: float, turn: int, domain: Domain) -> dict[str, Array]:
    """Draw the flow's variables at a time.

    Each `turn` has other draws, and they are the same in every run.
    """
    names = sorted(flow.variables - CLOCK)
    market = domain.market.only(name.removeprefix(tree.AT_START) for name in names)
    outcomes, chances = market.outcomes(market.initial, 0.0, time, 4 * _POINTS)
    shares = (_GOLDEN * (1 + _CHECKED * turn + np.arange(_POINTS))) % 1
    drawn = np.searchsorted(np.cumsum(chances), shares * chances.sum()).clip(max=len(chances) - 1)
    levels = {}
    for number, name in enumerate(names):
        if name in domain.choices:
            low, high = domain.choices[name]
            levels[name] = low + (high - low) * ((shares * (7 + 4 * number)) % 1)
        else:
            levels[name] = np.broadcast_to(outcomes[name.removeprefix(tree.AT_START)], chances.shape)[drawn]
    return levels
