"""The formulas of a plan, and the kinds of line that an account can hold."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple, Self

from roval.models.formula.tree import Node


class Read(Enum):
    """When a formula is read. That decides what `t` means in it, and which period its series cover."""

    AT_START = auto()  # on the day of investment, as the capex is
    PER_PAYMENT = auto()  # on each of an asset's payment dates, for the period that the payment covers
    ON_CLOSING = auto()  # on the day when an asset closes
    IN_OPERATION = auto()  # on the decision dates of an asset that has been started
    PER_PERIOD = auto()  # on each decision date, for the period just spent in a state
    ON_DATE = auto()  # on a decision date


@dataclass(frozen=True)
class Written:
    """A formula with the config key and the text that it came from, which errors quote."""

    key: str
    text: str
    node: Node
    read: Read = Read.ON_DATE

    def with_node(self, node: Node) -> Self:
        return replace(self, node=node)


class Kind(NamedTuple):
    """How one unit of a line counts. Amounts are positive in their own lines, whichever way they flow."""

    cash: int  # in the net cash flow
    taxable: int = 0  # in the taxable profit
    is_yearly: bool = False  # It is an amount a year of operation, and grows with the asset's size.
    is_on_first_capex: bool = False  # Even so, it does not grow with an expansion that has its own capex.


# Statements list their lines in this order.
KINDS = {
    "stages": Kind(cash=-1),
    "decisions": Kind(cash=1),  # what stages, actions and states pay on a simulated life
    "payoff": Kind(cash=1),  # what a payoff that reads `pv` adds to the asset's own cash flows
    "capex": Kind(cash=-1),
    "revenues": Kind(cash=1, taxable=1, is_yearly=True),
    "costs": Kind(cash=-1, taxable=-1, is_yearly=True),
    "depreciation": Kind(cash=0, taxable=-1, is_yearly=True, is_on_first_capex=True),
    "tax": Kind(cash=-1, is_yearly=True),
    "credits": Kind(cash=1, is_yearly=True, is_on_first_capex=True),
    "energy": Kind(cash=0, is_yearly=True),
    "closure_cost": Kind(cash=-1),
    "drawn": Kind(cash=1),
    "debt_service": Kind(cash=-1),
}


@dataclass(frozen=True)
class Line(Written):
    """An amount that an asset earns or pays. Its name is a kind and any label, as in `revenues.sales`."""

    name: str = ""

    @property
    def kind(self) -> str:
        return kind_of(self.name)


@dataclass(frozen=True)
class Depreciation:
    """One method: a straight line over `years`, a `schedule` of shares, or a `declining` balance."""

    years: float | None
    schedule: tuple[float, ...]
    declining: float | None
    base: Written | None  # what is deducted in all. None is the capex.

    @property
    def total(self) -> float:
        """The share of the base that is deducted in the end."""
        return math.fsum(self.schedule) or 1.0


def kind_of(name: str) -> str:
    return name.partition(".")[0]


def net_cash(amounts: Mapping[str, Any], zero: Any = 0.0) -> Any:
    """Add up the cash in some amounts, which are keyed by kind. They may be numbers, arrays or formulas."""
    return _signed_sum(amounts, {name: KINDS[name].cash for name in amounts}, zero)


def taxable_profit(amounts: Mapping[str, Any], zero: Any = 0.0) -> Any:
    """Add up the taxable profit in the same way, before interest and earlier losses."""
    return _signed_sum(amounts, {name: KINDS[name].taxable for name in amounts}, zero)


def _signed_sum(amounts: Mapping[str, Any], signs: Mapping[str, int], total: Any) -> Any:
    for name, sign in signs.items():
        if sign:
            total = total + amounts[name] if sign > 0 else total - amounts[name]
    return total
