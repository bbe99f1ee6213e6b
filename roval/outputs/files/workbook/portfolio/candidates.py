"""The sets of assets that `npv` is the best of, and the assets' plans that a workbook models for them.

An asset has more than one plan if its dates or cash flows depend on which others are built.
"""

from itertools import islice
from typing import NamedTuple

from roval.models.problem.model import Model
from roval.models.problem.portfolio.planned import Part, PlannedSet
from roval.valuation.committed import CommittedValuation
from roval.valuation.portfolio.group import Group
from roval.valuation.portfolio.linked import LinkedAssets

_MOST_SETS = 255  # all those of eight assets


class Variant(NamedTuple):
    """One plan of one asset."""

    name: str
    valuation: CommittedValuation
    is_barred: bool = False


class Candidate(NamedTuple):
    """A set of assets, each begun on its first date."""

    chances: dict[Variant, float]  # that the other assets' stages leave each plan so
    invested: tuple[Variant, ...]  # the plans whose capex counts against a budget


class GroupSets:
    """The sets of one group of assets that touch."""

    def __init__(self, group: Group, is_planned: bool, has_budget: bool) -> None:
        self.group, self._has_budget = group, has_budget
        self._variants: dict[Model, Variant] = {}
        self.own = {
            name: self._variants.setdefault(own.model, Variant(name, own))
            for name in group.members
            if (own := group.own_plan(name))
        }
        self.linked = group if isinstance(group, LinkedAssets) else None
        if self.linked:
            best = self._candidate(self.linked.plans.best)
        else:
            best = Candidate(dict.fromkeys(self.own.values(), 1.0), tuple(self.own.values()))
        self.chosen = best if is_planned else None
        wanted = [*best.chances, *best.invested] if is_planned else []
        named = {x.name for x in wanted}
        wanted += [x for name, x in self.own.items() if name not in named or x.valuation.plan.financing]
        self.others: list[Candidate] = []
        self.obstacle: str | None = None  # why the other sets are not modelled
        if self.linked:
            self._find_others(self.linked, set(wanted))
        elif not is_planned:
            self.others = [best]
        self.variants = list(dict.fromkeys([*wanted, *self._of_the_others()]))

    def _of_the_others(self) -> list[Variant]:
        return [variant for each in self.others for variant in (*each.chances, *each.invested)]

    def _find_others(self, group: LinkedAssets, modelled: set[Variant]) -> None:
        # A set that breaks the budget is a candidate too, as a change of inputs can bring it within.
        planner = group.plans.planner
        found = list(
            islice(planner.sets(planner.required, planner.members, True, is_budgeted=False), _MOST_SETS + 2)
        )
        others = [
            x
            for x in found
            if x.starts
            and not (
                self.chosen and x.starts == group.plans.best.starts and x.parts == group.plans.best.parts
            )
        ]
        if len(found) > _MOST_SETS + 1:
            self.obstacle = "There are too many to list"
        elif others and group.portfolio.taxpayers:
            self.obstacle = "Each would need a company sheet of its own"
        else:
            self.others = list(map(self._candidate, others))
            if len(set(self._of_the_others()) - modelled) > len(group.members):
                self.others, self.obstacle = [], "They would need too many more sheets"

    def _candidate(self, planned: PlannedSet) -> Candidate:
        parts = [planned.planner.part(name, planned.starts) for name in planned.starts if self._has_budget]
        chances = {self._variant(part): chance for part, chance in planned.parts.items()}
        return Candidate(chances, tuple(map(self._variant, parts)))

    def _variant(self, part: Part) -> Variant:
        assert self.linked
        planner = self.linked.plans.planner
        if (model := planner.alone(part)) not in self._variants:
            case = self.linked.case.of_asset(part.name, part.surroundings, planner.plan_of(part))
            self._variants[model] = Variant(part.name, CommittedValuation(case, model), part.is_barred)
        return self._variants[model]
