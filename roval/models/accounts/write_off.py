"""The depreciation that is left when an asset closes early, and the tax rate at which it is deducted."""

from collections.abc import Callable

from roval.models.accounts.tax import share_deducted, years_paid_for
from roval.models.formula import tree
from roval.models.formula.tree import Node, apply, number, variable
from roval.models.plan.assets import Asset
from roval.models.plan.modes import Mode


def share_paid(asset: Asset) -> Node:
    """Return the share of the capex paid by t. A later instalment falls after its day's decision."""
    years = variable(tree.T) - variable(tree.START)
    later = [apply(">", years, year) * share for year, share in enumerate(asset.spending[1:], 1)]
    return tree.total(later) + asset.spending[0]


def left_on_abandoning(asset: Asset, base: Node, mode: Mode) -> Node:
    """Return what is left to deduct of the capex paid, if an asset is abandoned at t."""
    return _left(asset, base, mode, share_paid(asset), lambda x: years_paid_for(asset, variable(tree.T) - x))


def left_on_replacing(asset: Asset, base: Node, mode: Mode) -> Node:
    """Return what is left to deduct at the end of an asset's life, if another asset has cut that short."""
    if not asset.is_cut_short or not asset.depreciation:
        return tree.ZERO
    left = _left(asset, base, mode, tree.ONE, lambda since: apply("max", asset.end_of_life - since, 0))
    return tree.as_at_start(asset.is_cut_short.node, frozenset()) * left


def _left(asset: Asset, base: Node, mode: Mode, paid: Node, years_since: Callable[[Node], Node]) -> Node:
    """Return what the schedule has still to deduct. `years_since` gives the years deducted since a time.

    A deduction that a pause has skipped stays lost, as does the share that a contraction has given up.
    """

    def share_left(paid: Node, since: Node) -> Node:
        assert asset.depreciation
        deducted = share_deducted(asset, years_since(since), asset.end_of_life - since)
        return apply("max", paid * asset.depreciation.total - deducted, 0)

    kept = min([1.0, *(action.scale for action in mode.resizes)])
    deduction = base * (share_left(paid, asset.opening) * kept)
    if mode.addition:
        deduction += mode.addition.capex * share_left(tree.ONE, number(mode.addition.runs_from))
    return deduction


def rate_on_closing(asset: Asset, rate: Node) -> Node:
    """Return the tax rate of the operating year in which a day falls, or of the first while it is built."""
    age = variable(tree.AGE)
    year = age if asset.timing == "continuous" else apply("max", apply("ceil", age), 1)
    return tree.substitute(rate, {tree.AGE: year})
