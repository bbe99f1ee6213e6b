"""The depreciation that is left when an asset closes early, and the tax that deducting it saves."""

from roval.models.accounts.cash_flows import CashFlows, share_paid
from roval.models.accounts.tax import share_deducted, years_paid_for
from roval.models.formula import tree
from roval.models.formula.tree import Node, apply, variable
from roval.models.plan.assets import Asset
from roval.models.plan.modes import Mode


def tax_saved_on_closing(asset: Asset, lines: CashFlows, mode: Mode, opening: float, life: float) -> Node:
    """Return the refund for writing an asset off at t, if it operates from `opening` for `life` years.

    What is left is what the schedule has still to deduct. So a deduction that a pause has skipped stays lost,
    as does the share that a contraction has given up.
    """

    def left(paid: Node, since: float) -> Node:
        assert asset.depreciation
        years = years_paid_for(asset, variable(tree.T) - since)
        deducted = share_deducted(asset, years, opening + life - since)
        return apply("max", paid * asset.depreciation.total - deducted, 0)

    kept = min([1.0, *(action.scale for action in mode.resizes)])
    deduction = lines.depreciable * (left(share_paid(asset), opening) * kept)
    if mode.addition:
        deduction += mode.addition.capex * left(tree.ONE, mode.addition.runs_from)
    # The rate is that of the operating year in which the day falls, or of the first while it is being built.
    age = variable(tree.AGE)
    year = age if asset.timing == "continuous" else apply("max", apply("ceil", age), 1)
    return tree.substitute(lines.tax_rate, {tree.AGE: year}) * deduction
