"""One asset's results. Each is worked out when it is first read."""

from collections.abc import Mapping
from types import MappingProxyType

from roval.engines.figures import Timing
from roval.models.accounts.financing import Financing
from roval.models.case import Case
from roval.models.plan.actions import INVEST
from roval.rows import Rows
from roval.valuation.figures.cashflow_table import cashflow_table
from roval.valuation.lazy import LazyRecord, on_first_access
from roval.valuation.portfolio.group import Group
from roval.valuation.result_parts import Action, Threshold


class AssetResult(LazyRecord):
    FIELDS = (
        "npv",
        "worth",
        "decision",
        "probability",
        "timing",
        "thresholds",
        "choices",
        "actions",
        "financing",
    )

    def __init__(self, name: str, group: Group, case: Case, decision: str | None = None) -> None:
        """`decision` is given for a file's only asset, where it is the whole result's."""
        self.name, self.case, self._group, self._decision = name, case, group, decision
        self.plan = group.members[name]

    def __repr__(self) -> str:
        return f"AssetResult({self.name!r})"

    @on_first_access
    def npv(self) -> float | None:
        """What it adds, with no flexibility, to the assets that it needs or finds in place."""
        return self._group.npv_of(self.name)[0]

    @on_first_access
    def npv_error(self) -> float:
        return self._group.npv_of(self.name)[1]

    @on_first_access
    def worth(self) -> float:
        """What the option value would lose without it."""
        return self._group.worth_of(self.name)[0]

    @on_first_access
    def worth_error(self) -> float:
        return self._group.worth_of(self.name)[1]

    @on_first_access
    def decision(self) -> str:
        if self._decision:
            return self._decision
        if not self.plan.may_defer:
            return INVEST if self.worth >= 0 else "reject"
        if self._group.is_begun_today(self.name):
            return INVEST
        return "wait" if self._group.may_yet_begin(self.name) else "reject"

    @on_first_access
    def timing(self) -> Timing:
        """When it is invested in, after any stages."""
        return self._group.timing(
            self.name, self.plan.opening_actions if self.plan.has_own_states else [INVEST]
        )

    @property
    def probability(self) -> float:
        return 1 - self.timing.never

    @on_first_access
    def thresholds(self) -> Mapping[str, Threshold] | None:
        return MappingProxyType(dict(found)) if (found := self._group.thresholds(self.name)) else None

    @on_first_access
    def choices(self) -> Mapping[str, float] | None:
        return MappingProxyType(dict(found)) if (found := self._group.choices(self.name)) else None

    @on_first_access
    def actions(self) -> Mapping[str, Action] | None:
        """Its operating actions."""
        return MappingProxyType(dict(found)) if (found := self._group.options(self.name)) else None

    def trigger_time(self, action: str | None = None) -> float:
        """Return the time that its thresholds are about, or the triggers of one of its `actions`."""
        return self._group.trigger_time(self.name, action)

    @on_first_access
    def financing(self) -> Financing | None:
        return financed.figures() if (financed := self._group.financed(self.name)) else None

    @on_first_access
    def financing_by_year(self) -> Rows | None:
        return (
            financed.table(self.case.config.calendar)
            if (financed := self._group.financed(self.name))
            else None
        )

    @on_first_access
    def cashflows(self) -> Rows | None:
        """Its own expected cash flows with no flexibility, beside the assets of the plan behind `npv`."""
        own = self._group.own_plan(self.name)
        return cashflow_table(own.statement, own.case, own.model.market) if own and own.statement else None
