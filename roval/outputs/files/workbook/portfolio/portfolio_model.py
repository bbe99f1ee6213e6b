"""The model of several assets: each one's sheets, their companies' tax, and their sum."""

from collections import Counter
from collections.abc import Iterable

from roval.models.formula import tree
from roval.outputs.files.workbook.checks import TOLERANCE, Alarm, Checks
from roval.outputs.files.workbook.expression import Expression, call, literal, operate
from roval.outputs.files.workbook.inputs import Inputs
from roval.outputs.files.workbook.names import sheet_labels
from roval.outputs.files.workbook.plan_model import MOST_COLUMNS, PlanModel
from roval.outputs.files.workbook.portfolio.candidates import Candidate, GroupSets, Variant
from roval.outputs.files.workbook.portfolio.company import Company, Member
from roval.outputs.files.workbook.portfolio.sets import Outlay, Sets
from roval.outputs.files.workbook.sheet import SINGLE, Owner, Sheet, marked
from roval.valuation.figures.workbook_figures import WorkbookFigures
from roval.valuation.portfolio.valuation import PortfolioValuation

_CHANCE = "roval's chance that the other assets' stages leave it so"
_OWNED = "APPROXIMATE: a capex to or from 0 changes which assets count as already owned. Run roval"


class PortfolioModel:
    def __init__(self, valuation: PortfolioValuation, inputs: Inputs, checks: Checks) -> None:
        self._portfolio, self._inputs, self._checks = valuation.portfolio, inputs, checks
        self._whole = valuation.model
        has_budget, order = self._portfolio.budget is not None, list(self._portfolio.members)
        self._groups = [GroupSets(x, x in valuation.planned_groups, has_budget) for x in valuation.groups]
        self._group_of = {name: each for each in self._groups for name in each.group.members}
        self._planned = [variant for x in self._groups if x.chosen for variant in x.chosen.chances]
        variants = sorted(
            (x for each in self._groups for x in each.variants), key=lambda x: order.index(x.name)
        )
        labels = sheet_labels(x.name for x in variants)
        self._models = {x: self._model(x, label) for x, label in zip(variants, labels, strict=True)}
        self.plans = list(self._models.values())
        tolerance = sum(x.tolerance for x in self.plans)
        self._sets = Sets(inputs, tolerance)
        self._companies: list[Company] = []
        # Each company's name and the value of its tax, with roval's figure and the tolerance.
        self._taxes: list[tuple[str, Expression, float, float]] = []
        self._npvs = {variant: self._npv(variant) for variant in variants}
        self.frozen = frozenset().union(*(x.frozen for x in self._npvs.values()))
        self._check(valuation.npv, self._compare_sets())
        self._freeze_what_ties_assets()
        own = [sheet for plan in self.plans for sheet in plan.sheets]
        self.sheets: list[Sheet] = [self._sets.sheet, *(x.sheet for x in self._companies), *own]

    def _model(self, variant: Variant, label: str) -> PlanModel:
        sets = self._group_of[variant.name]
        is_financed = variant == sets.own.get(variant.name) and sets.group.financed(variant.name) is not None
        expected = WorkbookFigures(variant.valuation, is_financed, variant.is_barred, self._whole)
        caption = f"{variant.name}, {'in' if variant in self._planned else 'NOT in'} the npv"
        return PlanModel(expected, self._inputs, self._checks, Owner(label, caption))

    def _marked(self, label: str, value: float, note: str, frozen: frozenset[str]) -> Expression:
        """Put one of roval's figures on the `sets` sheet."""
        row = self._sets.sheet.row(label, note, "marked", key=(label, value))
        return row.put(SINGLE, marked(value, frozen))

    def _npv(self, variant: Variant) -> Expression:
        plan = self._models[variant]
        if plan.cash:
            return plan.cash.npv
        behind = self._inputs.behind([variant.name])
        return self._marked(
            f"{plan.owner.label}: npv", variant.valuation.npv or 0.0, plan.obstacle or "", behind
        )

    def _chance(self, variant: Variant, chance: float) -> Expression | None:
        """Return the chance of a plan, or None if no other asset's stages bear on it."""
        links, inputs = self._portfolio.links[variant.name], self._inputs
        others = (
            self._group_of[variant.name].group.members if links.needs | links.reads | links.replacers else {}
        )
        stages = [
            x.key for name, plan in others.items() if name != variant.name for x in plan.required_stages
        ]
        if not stages:
            return None
        keys = [f"{stage}.success" for stage in stages]
        frozen = frozenset(keys).union(*map(inputs.params_in, keys))
        frozen |= frozenset() if all(map(inputs.is_constant, keys)) else inputs.behind(others)
        return self._marked(f"{self._models[variant].owner.label}: chance", chance, _CHANCE, frozen)

    def _value(self, candidate: Candidate) -> Expression:
        weights = {variant: self._chance(variant, chance) for variant, chance in candidate.chances.items()}
        terms = (self._npvs[x] * weight if weight else self._npvs[x] for x, weight in weights.items())
        value = self._sets.sheet.total(terms, SINGLE)
        self.frozen |= value.frozen
        return value

    def _outlays(self, variants: Iterable[Variant]) -> list[Outlay]:
        outlays = []
        for variant in variants if self._portfolio.budget else ():
            plan, expected = self._models[variant], self._models[variant].expected
            if plan.cash:
                capex = plan.cash.capex
            else:
                value = expected.expected(expected.capex_key, expected.investment)
                capex = self._marked(f"{plan.owner.label}: capex", value, plan.obstacle or "", frozenset())
            outlays.append(Outlay(expected.start, capex))
        return outlays

    def _company_tax(self, each: GroupSets) -> Expression | None:
        """Return the present value of what a group's companies pay beyond their assets' own tax."""
        gaps = each.group.planned_gaps
        if not (each.linked and each.chosen and gaps and len(gaps.times)):
            return None
        name = "company" + f" {len(self._taxes) + 1}" * bool(self._taxes)
        taxpayers = each.linked.portfolio.taxpayers
        plans = {x: self._models[x].cash for x in each.chosen.chances if self._portfolio.taxpayer_of(x.name)}
        if all(plans.values()) and len(gaps.times) <= MOST_COLUMNS:
            members = [Member(y, self._chance(x, each.chosen.chances[x])) for x, y in plans.items() if y]
            self._companies.append(company := Company(name, taxpayers, members, gaps, self._inputs))
            npv, size = company.npv, company.size
        else:
            note = "An asset has no model, or the dates are more than a sheet has columns"
            npv = self._marked(f"{name}: tax", gaps.value, note, self._inputs.behind(each.group.members))
            size = abs(gaps.value)
        self._taxes.append((name, npv, gaps.value, TOLERANCE * size))
        self.frozen |= npv.frozen
        return npv

    def _label(self, variants: Iterable[Variant]) -> str:
        labels = (plan.owner.label for x, plan in self._models.items() if x in variants)
        return " + ".join(labels) or "no asset"

    def _compare_sets(self) -> Expression:
        """Lay out the sets, and return the value of the one in the npv.

        Groups do not touch, so a group's other sets are held only against that group's part of the npv.
        """
        sets, total = self._sets, self._sets.sheet.total
        values = {
            each: total(filter(None, [self._value(each.chosen), self._company_tax(each)]), SINGLE)
            for each in self._groups
            if each.chosen
        }
        invested = [variant for each in values if each.chosen for variant in each.chosen.invested]
        npv = sets.chosen(self._label(self._planned), total(values.values(), SINGLE), self._outlays(invested))
        # A set has at least one asset. So a group that loses money is in the npv only if nothing does better.
        is_alone = len(values) == 1 and not any(each.group.is_required for each in values)
        left_out = call("MIN", npv, 0) if is_alone else literal(0) if values else None
        for each in self._groups:
            own = self._label(each.chosen.chances) if each.chosen else ""
            note = f"In place of {own}" if own else "Not in the npv"
            for other in each.others:
                label, outlays = self._label(other.chances), self._outlays(other.invested)
                sets.other(label, note, self._value(other), values.get(each, left_out), outlays)
            if each.chosen and len(values) > 1 and not each.group.is_required:
                sets.other("no asset", note, literal(0), values[each], [])
            if each.obstacle:
                sets.sheet.row(
                    f"other sets of {', '.join(each.group.members)}",
                    f"Not compared. {each.obstacle}",
                    "marked",
                )
                self.frozen |= self._inputs.behind(each.group.members) | self._inputs.under("budget")
        self._checks.alarms += sets.alarms()
        return npv

    def _check(self, roval: float, npv: Expression) -> None:
        checks, planned = self._checks, [self._models[x] for x in self._planned]
        caveat = next((f"{x.owner.label}: {x.caveat}" for x in planned if x.caveat), None)
        tolerance = sum(x.tolerance for x in planned) + sum(x[-1] for x in self._taxes)
        note = caveat or f"The sum of {self._label(self._planned)}" + ", and the company's tax" * bool(
            self._taxes
        )
        checks.result("npv", npv, roval, None if caveat else tolerance, note)
        for variant, plan in self._models.items():
            chosen = self._group_of[variant.name].chosen
            chance = chosen.chances.get(variant) if chosen else None
            note = (
                "In the npv" + f", with a chance of {chance:.4g}" * (chance != 1)
                if chance
                else "Not in the npv"
            )
            plan.check_npv(f"{plan.owner.label}: npv", note)
            if plan.cash:
                plan.check_cash_flows(
                    f"{plan.owner.label}: present_value" if plan.expected.payoff_key or plan.caveat else None
                )
        for name in self._portfolio.members:
            if not any(variant.name == name for variant in self._models):
                checks.marked(
                    f"{name}: npv", "none", "It cannot join the assets that it needs or finds in place"
                )
        for name, own, figure, allowed in self._taxes:
            checks.result(
                f"{name}: npv", own, figure, allowed, "In the npv. What it costs that losses are not refunded"
            )
        for company in self._companies:
            company.check(checks)
        for variant, plan in self._models.items():
            self._check_financing(variant.name, plan)

    def _check_financing(self, name: str, plan: PlanModel) -> None:
        each = self._group_of[name]
        if not (plan.expected.financed and (financed := each.group.financed(name))):
            return
        label, behind = f"assets.{name}.financing", self._inputs.behind(each.group.members)
        if not plan.cash:
            self._checks.marked(f"{label}.equity_npv", financed.figures().equity_npv, plan.obstacle or "")
            return
        plan.check_financing(
            label, financed.figures(), behind if self._portfolio.taxpayer_of(name) else frozenset()
        )
        # roval finances the asset in the best order of building, and beside the best sizes of the others.
        if each.linked and (len(each.linked.portfolio.orders) > 1 or each.linked.plan.choices):
            plan.owners |= behind

    def _freeze_what_ties_assets(self) -> None:
        """Note the inputs whose change could tie the assets together in another way than the sheets have."""
        inputs, plans = self._inputs, [plan.cash for plan in self.plans if plan.cash]
        # A series is changed on one timeline, and any other keeps its own copy.
        copies = Counter(key for cash in plans for key in cash.prices.changes)
        self.frozen |= {key for key, count in copies.items() if count > 1}
        for member in self._portfolio.members.values():
            # At a rate of 0, roval has no losses to pool.
            if (tax := member.tax) and tax.losses != "refund" and tax.rate.node is tree.ZERO:
                self.frozen |= {tax.rate.key} | inputs.params_in(tax.rate.key)
        turned = []
        for variant, plan in self._models.items():
            member = self._portfolio.members[variant.name]
            if plan.cash and self._group_of[variant.name].linked and not (member.may_defer or member.stages):
                turned.append(operate("<>" if plan.cash.capex.value == 0 else "=", plan.cash.capex, 0))
        if turned:
            cases = self._sets.sheet.total(turned, SINGLE)
            self._checks.alarms.append(
                Alarm("assets newly owned, or no longer", "Those with no defer and no capex", cases, _OWNED)
            )
