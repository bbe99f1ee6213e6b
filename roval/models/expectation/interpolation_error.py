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
from roval.numerics.interpolant.table import Fidelity

_POINTS = 2000
_MOST_SOLVED = 96  # About this many exact values are worked out at most, as each may take milliseconds.
_GOLDEN = (math.sqrt(5) - 1) / 2


def is_interpolated(root: Node) -> bool:
    return any(_is_tabled(node) for node in tree.walk(root))


def has_anniversaries(root: Node) -> bool:
    """Whether a margin in a formula is interpolated for the starts between anniversaries."""
    return any(getattr(node.source, "anniversary", None) is not None for node in tree.walk(root))


def _is_tabled(node: Node) -> bool:
    return getattr(node.source, "fidelity", None) is Fidelity.TABLED


def _read_with(fidelity: Fidelity, root: Node) -> Node:
    return tree.rewrite(
        root, lambda x: tree.source_node(replace(x.source, fidelity=fidelity)) if _is_tabled(x) else None
    )


def interpolation_error(flow: Node, payments: Payments, domain: Domain) -> float:
    """Return how far the present value of a flow may be from that of its exact value.

    Two measures are added. A few exact values show any fault, but would miss one within a narrow range of
    prices. A coarser reading of the tables costs little, and so can be compared at all prices.
    """
    # A flow reads a margin once for each outcome of a quantity, and then fewer payments can be checked.
    readings = len(payments.times) * sum(x.op == "mean" and _is_tabled(x.args[0]) for x in tree.walk(flow))
    if not readings:
        return 0.0
    stride, checked = math.ceil(2 * readings / _MOST_SOLVED), max(_MOST_SOLVED // (2 * readings), 2)
    exact, coarse = _read_with(Fidelity.EXACT, flow), _read_with(Fidelity.COARSE, flow)
    gaps, from_coarse, size = [], 0.0, 0.0
    for index in range(0, len(payments.times), stride):
        clock, weight = payments.clock_at(index), payments.weights[index : index + stride].sum()
        levels, importance = _drawn(flow, float(payments.times[index]), checked * index, domain)
        read = np.broadcast_to(evaluate(flow, levels | clock), _POINTS)
        gap = read[:checked] - evaluate(exact, {name: x[:checked] for name, x in levels.items()} | clock)
        gaps.append(weight * importance[:checked] / checked * _finite(gap))
        from_coarse += weight * abs(np.mean(importance * _finite(read - evaluate(coarse, levels | clock))))
        size += weight * np.mean(importance * np.abs(_finite(read)))
    # The gaps may cancel by chance, so their root sum of squares is added to their sum.
    error = float(abs(np.sum(gaps)) + np.sqrt(np.sum(np.square(gaps))) + from_coarse)
    return error if error > 1e-9 * size else 0.0


def _finite(values: Array) -> Array:
    """Count as 0 what is undefined, as a formula may be at a later start or a rare price."""
    return np.where(np.isfinite(values), values, 0.0)


def _drawn(flow: Node, time: float, first: int, domain: Domain) -> tuple[dict[str, Array], Array]:
    """Draw the flow's variables at a time, from the `first` of a sequence that is the same in every run.

    A table may be worst where prices are rare, so those are drawn too often. The draws' weights undo that.
    """
    names = sorted(flow.variables - CLOCK)
    market = domain.market.only(name.removeprefix(tree.AT_START) for name in names)
    outcomes, chances = market.outcomes(market.initial, 0.0, time, 4 * _POINTS)
    flattened = np.sqrt(np.abs(chances)) / np.sqrt(np.abs(chances)).sum()
    shares = (_GOLDEN * (1 + first + np.arange(_POINTS))) % 1
    drawn = np.searchsorted(np.cumsum(flattened), shares).clip(max=len(chances) - 1)
    levels = {}
    for number, name in enumerate(names):
        if name in domain.choices:
            low, high = domain.choices[name]
            levels[name] = low + (high - low) * ((shares * (7 + 4 * number)) % 1)
        else:
            levels[name] = np.broadcast_to(outcomes[name.removeprefix(tree.AT_START)], chances.shape)[drawn]
    return levels, chances[drawn] / flattened[drawn]
