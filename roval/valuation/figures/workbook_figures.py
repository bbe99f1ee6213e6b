"""The plan with no flexibility, entry by entry: each line's expectation, and its formula at expected prices.

A line's adjustment is the one less the other. Both come from roval's own trees, so a model that is rebuilt
from the config's text and adds the adjustments can still disagree with roval.
"""

from dataclasses import replace
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np

from roval.models.accounts.payments import SAME_TIME
from roval.models.accounts.statement import Statement
from roval.models.accounts.tax import TaxAccount, depreciation_share
from roval.models.accounts.write_off import left_on_replacing, rate_on_closing
from roval.models.config.asset_keys import in_asset
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.plan.lines import Read
from roval.models.plan.modes import AS_PLANNED
from roval.models.problem.model import Model
from roval.numerics.arrays import Array, Values
from roval.valuation.checks.cross_checks import allowed_gap
from roval.valuation.committed import CommittedValuation

TAX, GEARED_TAX, WRITE_OFF = "tax", "geared tax", "write-off"
_JUST_AFTER = 1e-7  # years
_READ_ON = {"operation": Read.PER_PAYMENT, "closure": Read.ON_CLOSING}


class Entry(NamedTuple):
    """One column of the workbook's timeline: a date on which something is paid or read."""

    kind: Literal["today", "stage", "investment", "operation", "closure", "repayment"]
    time: float
    place: int | None = None  # its place among the statement's entries
    age: float = 0.0  # the asset's age, as formulas read it
    year: int = 0  # the operating year
    share: float = 0.0  # the share of a year that it covers
    key: str = ""  # the config key, for a stage


class WorkbookFigures:
    def __init__(
        self,
        valuation: CommittedValuation,
        with_financing: bool = True,
        is_barred: bool = False,
        whole: Model | None = None,
    ) -> None:
        """Lay out a plan. If it `is_barred` by another asset's failure, it pays only for its stages.

        `whole` has every factor in the config, where the plan has only those that its own asset reads.
        """
        self._whole = whole or valuation.model
        self._valuation, self._model, self.config = valuation, valuation.model, valuation.config
        self.plan, self._commitment = valuation.plan, valuation.model.committed
        plan = self.plan
        self.npv, self.is_barred, self.name = (
            valuation.npv,
            is_barred,
            plan.asset.name if plan.asset else None,
        )
        self.capex_key, self.depreciation_key = (
            self.key("project.capex"),
            self.key("project.tax.depreciation"),
        )
        self.statement, self.financed = valuation.statement, valuation.financed if with_financing else None
        self.choices = valuation.planned_choices if plan.choices else {}
        *stages, self._investment = self._commitment.steps
        self.start, self.life = self._investment.time, 0.0
        self.stages = [
            Entry("stage", step.time, place, key=stage.key)
            for place, (stage, step) in enumerate(zip(plan.required_stages, stages, strict=True))
        ]
        self.investment = Entry("investment", self.start, len(stages))
        later = self._of_the_project(self.statement) if self.statement else []
        self.entries = sorted([*self.stages, self.investment, *later], key=lambda entry: round(entry.time, 9))
        if any(getattr(factor, "today", None) is not None for factor in plan.factors.values()):
            self.entries.insert(0, Entry("today", 0.0))
        # This is None if `npv` is simply the sum of the asset's cash flows, or does not apply.
        self.payoff_key = (
            plan.payoff.key if plan.payoff.key != self.key("project") and valuation.npv is not None else None
        )
        self._nodes = {formula.key: formula.node for formula in plan.formulas}
        self._names = {line.key: line.name for line in plan.asset.lines} if plan.asset else {}
        self._names |= {
            self.depreciation_key: "depreciation",
            WRITE_OFF: "depreciation",
            TAX: "tax",
            GEARED_TAX: "tax",
        }
        self._levels, self._taxes_at_means = cache(self._levels_at), cache(self._taxes_on_expected_profit)
        self._total = cache(self.statement.total) if self.statement else None

    def key(self, of_a_project: str) -> str:
        """Return this plan's config key for one that is written as a `project`'s."""
        is_one_company = self.plan.tax is not None and self.plan.tax.rate.key == "tax.rate"
        return in_asset(self.name, of_a_project, is_one_company) if self.name else of_a_project

    @cached_property
    def writes_off(self) -> bool:
        """Whether the asset is replaced before its life ends, and so deducts its remaining depreciation."""
        asset = self.plan.asset
        if not (asset and asset.is_cut_short and asset.depreciation):
            return False
        return bool(evaluate(asset.is_cut_short.node, self.expected_levels(self.investment)))

    def _of_the_project(self, statement: Statement) -> list[Entry]:
        project = self._model.project_for(self.choices)[0]
        self.life = float(project.schedule.span(self.start)[1])
        payments, closing = project.payments(self.start), project.schedule.closing(self.start)
        kinds: list[Literal["investment", "operation", "closure"]] = ["investment"] * len(
            project.asset.spending
        )
        kinds += ["operation"] * len(payments.times)
        kinds.append("closure")
        ages = [0.0] * len(project.asset.spending) + payments.ages.tolist() + closing.ages.tolist()
        times, years, shares = statement.times.tolist(), statement.ages.tolist(), statement.shares.tolist()
        entries = [
            Entry(kind, times[place], place, age, int(years[place]), shares[place])
            for place, kind, age in zip(range(len(self.stages), len(times)), kinds, ages, strict=False)
        ]
        if self.writes_off and entries[-1].kind != "closure":  # Other inputs may leave something to deduct.
            entries.append(Entry("closure", float(closing.times[0]), None, self.life, entries[-1].year))
        for year, time in enumerate(self.financed.repaid_at.tolist() if self.financed else [], 1):
            if np.abs(statement.times - time).min() > SAME_TIME:
                entries.append(Entry("repayment", time, year=year))
        return entries[1:]

    @property
    def tolerance(self) -> float:
        """How far `npv` may be from the sum of the expected cash flows."""
        return allowed_gap(self._valuation)

    @property
    def has_expected_stages(self) -> bool:
        """Whether the stages' expected costs can be given.

        One that is not linear in a path's average needs an engine.
        """
        factors = self._model.market.factors.keys()
        return all(
            x.amount.affine or not x.time or x.amount.variables <= factors
            for x in self._commitment.steps[:-1]
        )

    @property
    def chooses_later(self) -> bool:
        return bool(self.start and self._investment.amount.choose)

    @property
    def caveat(self) -> str | None:
        """The reason, if any, why `npv` need not be the sum of the expected cash flows."""
        if self.chooses_later:
            return (
                "In npv the choices follow the prices; here they are fixed at their best for expected prices"
            )
        if self._valuation.is_on_tree and not self._commitment.is_exact:
            return "npv is that of the tree with engine.steps, and these cash flows are those of the process"
        return None

    def bound(self, node: tree.Node, entry: Entry, is_decision: bool = False) -> tree.Node:
        """Give a formula the period and the curves that it would have on that entry."""
        read = _READ_ON.get(entry.kind, Read.ON_DATE if is_decision else Read.AT_START)
        binding = self._valuation.case.binding
        if binding.links and entry.kind != "operation":
            binding = replace(binding, links=self._links_after_decisions)
        return binding.bound(node, read)

    @cached_property
    def _links_after_decisions(self) -> dict[str, tree.Node]:
        """The variables about other assets, with `built` counting an investment on the same date."""
        later = {tree.T: tree.variable(tree.T) + _JUST_AFTER}
        return {
            name: tree.substitute(node, later) if name.startswith(tree.BUILT) else node
            for name, node in self._valuation.case.binding.links.items()
        }

    def link(self, variable: str, entry: Entry) -> float | None:
        """Return `built(x)` or `running(x)` on an entry, or None if roval's formulas do not read it."""
        if variable not in self._valuation.case.binding.links:
            return None
        return float(evaluate(self.bound(tree.variable(variable), entry), self.expected_levels(entry)))

    def series_mean(self, name: str, entry: Entry) -> float:
        now = tree.variable(tree.T)
        node = self.bound(tree.series_mean(name, now, now), entry)
        return float(evaluate(node, {tree.T: entry.time, tree.START: self.start}))

    def mean(self, factor: str, time: float) -> float:
        """Return a factor's expectation at a time.

        For a factor that has `expected`, this is that of its shock.
        """
        if factor in self._whole.quantities.laws:
            return self._whole.quantities.laws[factor].mean
        process = self._whole.market.factors[factor]
        return float(process.mean(process.initial, 0.0, time))

    def jump_growth(self, factor: str, time: float) -> float:
        """Return the factor by which jumps multiply a positive factor's mean by this time."""
        return float(np.exp(self._whole.market.diffusions[factor].jump_cumulant(1, time)))

    def average(self, factor: str, time: float) -> float:
        """Return the expectation of `average(factor)` at a time."""
        times = np.linspace(0, time, round(time / (self.plan.period or 1)) + 1).tolist()
        return sum(self.mean(factor, each) for each in times) / len(times)

    def expected(self, key: str, entry: Entry) -> float:
        """Return a formula's expected amount on an entry, given that the project gets that far."""
        if entry.kind == "stage":
            step = self._commitment.steps[self.stages.index(entry)]
            return -float(self._commitment.expected(step, 0.0, self._model.market.initial))
        if key == self.payoff_key:
            return self._at_start(self._valuation.npv or 0.0)
        assert self.statement
        if key == self.capex_key:
            spending = self._model.project_for(self.choices)[0].asset.spending
            return self._unweighted(self.statement.lines["capex"].sum()) / sum(spending)
        statement = self.financed.geared if self.financed and key == GEARED_TAX else self.statement
        line = statement.lines.get(self._names.get(key, key))
        return (
            0.0
            if line is None or entry.place is None
            else self._unweighted(line[entry.place]) / (entry.share or 1.0)
        )

    def adjustment(self, key: str, entry: Entry) -> float:
        """Return a line's expectation less its formula at expected prices.

        A line that reads `capex` or `revenue` takes those at their expectations.
        """
        if entry.kind != "stage" and (
            self.is_never_reached or (entry.kind == "operation" and not entry.share)
        ):
            return 0.0
        if key in (TAX, GEARED_TAX):
            return self.expected(key, entry) - self._taxes_at_means(key)[entry]
        if key in (self.depreciation_key, WRITE_OFF):
            asset = self.plan.asset
            assert asset
            written = self._nodes.get(f"{self.depreciation_key}.base", tree.variable(tree.CAPEX))
            base = tree.as_at_start(written, frozenset(self.plan.moving))
            node = (
                left_on_replacing(asset, base, AS_PLANNED)
                if key == WRITE_OFF
                else base * depreciation_share(asset)
            )
            return self.expected(key, entry) - self._at_means(node, entry)
        return self.expected(key, entry) - self._at_means(self._nodes[key], entry)

    def tax_rate(self, entry: Entry) -> float:
        """Return the tax rate on a payment or on closing, at expected prices."""
        assert self.plan.asset and self.plan.tax
        rate = self.plan.tax.rate.node
        return self._at_means(
            rate_on_closing(self.plan.asset, rate) if entry.kind == "closure" else rate, entry
        )

    def taxable_profit(self, entry: Entry) -> float:
        """Return the expected taxable profit of a payment or of closing, weighted as the statement is."""
        if entry.kind == "closure":
            return -self.expected(WRITE_OFF, entry) * self._investment.chance
        return float(self._profits[entry.place])

    @cached_property
    def _profits(self) -> Array:
        assert self.statement
        return self.statement.taxable_profit

    @property
    def is_never_reached(self) -> bool:
        """Whether a stage is sure to fail, so that the statement says nothing of what follows it."""
        return not self._investment.chance

    def _unweighted(self, amount: Values) -> float:
        return float(amount) / (self._investment.chance or 1.0)

    @cached_property
    def _stage_costs(self) -> float:
        return sum(
            step.chance * np.exp(-self._commitment.rate * step.time) * self.expected(entry.key, entry)
            for entry, step in zip(self.stages, self._commitment.steps, strict=False)
        )

    def _at_start(self, today: float) -> float:
        """Restate a value today, which is net of the stages' costs, as an amount on the day of investment."""
        return self._unweighted((today + self._stage_costs) * np.exp(self._commitment.rate * self.start))

    def _at_means(self, node: tree.Node, entry: Entry) -> float:
        return float(evaluate(node, self._levels(entry)))

    def expected_levels(self, entry: Entry) -> dict[str, float]:
        """Return the clock, the choices and the factors' means on an entry."""
        start = entry.time if entry.kind == "stage" else self.start
        levels = dict.fromkeys(self.plan.choices, np.nan) | dict(self.choices)
        levels |= {tree.T: entry.time, tree.START: start, tree.AGE: entry.age}
        for name in self.config.factors:
            levels |= {name: self.mean(name, entry.time), tree.AT_START + name: self.mean(name, start)}
            if entry.kind in ("stage", "investment"):
                levels[tree.AVERAGE + name] = self.average(name, entry.time)
        return levels

    def _levels_at(self, entry: Entry) -> dict[str, float]:
        levels = self.expected_levels(entry)
        if not self.statement or not self._total:
            return levels
        if entry.kind == "stage":
            return levels | {tree.CAPEX: float(evaluate(self._nodes[self.capex_key], levels))}
        levels[tree.CAPEX] = self.expected(self.capex_key, self.investment)
        levels[tree.PV] = self._at_start(self.statement.present_value) + levels[tree.CAPEX]
        levels[tree.REVENUE] = self._unweighted(self._total("revenues")[entry.place or 0]) / (
            entry.share or 1.0
        )
        return levels

    def _taxes_on_expected_profit(self, key: str) -> dict[Entry, float]:
        assert self.statement and self.plan.tax
        taxes = {}
        interest = self.financed.interest if self.financed and key == GEARED_TAX else tree.ZERO
        account = TaxAccount(self.plan.tax.losses)
        for entry in self.entries:
            if entry.kind == "operation" and entry.share:
                profit = self._unweighted(self.taxable_profit(entry)) / entry.share - self._at_means(
                    interest, entry
                )
                taxes[entry] = float(account.settle(profit, self.tax_rate(entry), entry.share))
            elif entry.kind == "closure":
                taxes[entry] = self.tax_rate(entry) * self._unweighted(self.taxable_profit(entry))
        return taxes
