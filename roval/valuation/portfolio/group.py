"""What a portfolio needs of each group of its assets."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from roval.engines.figures import Timing
from roval.engines.policy import Policy
from roval.engines.solution import Solution
from roval.models.accounts.financing import FinancedPlan
from roval.models.expectation.company_tax import ExpectedGaps
from roval.models.plan.plan import Plan
from roval.models.plan.route import first_steps
from roval.valuation.committed import CommittedValuation
from roval.valuation.intent.doubt import Doubt
from roval.valuation.lives.scene import Scene
from roval.valuation.lives.simulation import Lives
from roval.valuation.result_parts import Action, BoundaryPoint, Threshold
from roval.valuation.solving.outcome_grid import Settled


class PlannedAsset(NamedTuple):
    """One asset with no flexibility, as a lone project that sees the other assets' planned doings."""

    name: str
    valuation: CommittedValuation
    chance: float = 1.0  # that the other assets' stages pass or fail as this valuation assumes


class Group(ABC):
    members: Mapping[str, Plan]
    engine: str
    grid: Settled
    solution: Solution
    option_value: float
    error: float
    npv: float  # of the best allowed set of at least one of its assets
    npv_error: float
    baseline: float  # the best that is sure to be open with no flexibility, which may be to build nothing

    @property
    def is_required(self) -> bool:
        """Whether it has an asset with no `defer`, and so is part of every plan."""
        return not all(plan.may_defer for plan in self.members.values())

    @property
    def is_flexible(self) -> bool:
        return any(plan.has_flexibility for plan in self.members.values())

    @cached_property
    def policy(self) -> Policy:
        return self.solution.policy()

    @property
    def policy_loss(self) -> float:
        """About how much less than the value the policy is known to earn on simulated lives."""
        return self.policy.shortfall + self.grid.rounding_loss if self.is_flexible else 0.0

    @property
    @abstractmethod
    def today(self) -> Mapping[str, Sequence[str]]:
        """The stages and actions that each asset takes today, in order."""

    def is_begun_today(self, name: str) -> bool:
        """Whether an asset takes one of its first steps today. Owning an asset is no step."""
        plan = self.members[name]
        return not plan.is_owned and any(step in self.today[name] for step in first_steps(plan))

    def may_yet_begin(self, name: str) -> bool:
        """Whether an asset may wait, and the best policy begins it on some path."""
        plan = self.members[name]
        return plan.may_defer and self.timing(name, first_steps(plan)).mean is not None

    @abstractmethod
    def is_close_call(self, name: str) -> bool:
        """Whether the error could change today's decision on an asset."""

    @abstractmethod
    def timing(self, name: str, actions: Sequence[str]) -> Timing:
        """Return when an asset first takes any of these of its own actions."""

    @abstractmethod
    def npv_of(self, name: str) -> tuple[float | None, float]:
        """Return what an asset adds with no flexibility, and the error of that."""

    @abstractmethod
    def worth_of(self, name: str) -> tuple[float, float]:
        """Return what the option value would lose without an asset, and the error of that."""

    @abstractmethod
    def thresholds(self, name: str) -> Mapping[str, Threshold]: ...

    @abstractmethod
    def trigger_time(self, name: str, action: str | None = None) -> float:
        """Return the time that an asset's thresholds are about, or the triggers of one of its options."""

    @abstractmethod
    def options(self, name: str) -> Mapping[str, Action]:
        """Return the figures of an asset's operating actions."""

    @abstractmethod
    def choices(self, name: str) -> Mapping[str, float]:
        """Return an asset's best choices if it were invested in today."""

    @abstractmethod
    def boundary(self) -> Sequence[BoundaryPoint]:
        """Return the triggers by date. An action is named after its asset, as in `north.invest`."""

    @property
    @abstractmethod
    def planned(self) -> Sequence[PlannedAsset]:
        """The assets behind `npv`."""

    @property
    def planned_gaps(self) -> ExpectedGaps | None:
        """The tax under a refund less the true tax, if the planned assets' cash flows leave that out."""
        return None

    @abstractmethod
    def own_plan(self, name: str) -> CommittedValuation | None:
        """Return an asset with no flexibility, beside the other assets of the plan behind `npv`."""

    @abstractmethod
    def financed(self, name: str) -> FinancedPlan | None: ...

    @abstractmethod
    def lives(self, is_committed: bool) -> Callable[[Scene], Lives]:
        """Return what puts the group's lives on a scene, under its best policy or with no flexibility."""

    @abstractmethod
    def doubts(self) -> Iterator[Doubt]: ...

    @abstractmethod
    def warnings(self, part: str) -> Iterator[str]:
        """Yield the failed cross-checks of the `value`, or of the `assets`' own results."""
