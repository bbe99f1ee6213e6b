"""What can go wrong: the spread of the discounted outcome over whole lives, with and without flexibility."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from roval.engines.figures import Timing
from roval.engines.policy import forced_policy
from roval.models.accounts.financing import FinancedPlan
from roval.models.accounts.ledger import PRESENT_VALUE, Ledger, check_size
from roval.models.case import Case
from roval.models.plan.lines import KINDS, net_cash
from roval.models.series.calendar import Calendar
from roval.numerics.arrays import Array
from roval.numerics.sample import Sample
from roval.rows import Rows
from roval.valuation.committed import CommittedValuation, Figures
from roval.valuation.lives import lump_sums
from roval.valuation.lives.owners import GearedPlant, OwnersLedger
from roval.valuation.lives.simulation import Lives, in_chunks
from roval.valuation.result_parts import DETAIL
from roval.valuation.valuation import Valuation

if TYPE_CHECKING:
    from roval.valuation.portfolio.valuation import PortfolioValuation

Percentiles = Mapping[str, float]  # p1, p2, ..., p99. p10 has 10% below it, and is a lender's P90
_SHARES = np.arange(1, 100) / 100
_NAMES = [f"p{percent}" for percent in range(1, 100)]
_WORST = 0.05


@dataclass(frozen=True)
class Outcomes:
    """The distribution of all that is paid over a life, discounted to today."""

    mean: float
    error: float  # the standard error of the mean
    sd: float
    percentiles: Percentiles
    chance_of_loss: float
    shortfall: float  # the mean of the worst 5%
    errors: Mapping[str, float] = field(repr=False, metadata=DETAIL)  # standard errors, by dotted name
    cashflows: Rows = field(repr=False, metadata=DETAIL)  # the expected cash flows by year
    # The keys of the payoffs that count as cash on their dates, but may stand for later cash flows.
    lump_sums: tuple[str, ...] = field(repr=False, metadata=DETAIL)


@dataclass(frozen=True)
class FinancedOutcomes(Outcomes):
    equity_irr: Percentiles
    min_dscr: Percentiles | None  # among the paths that build
    chance_dscr_below_one: float | None


@dataclass(frozen=True)
class AssetRisk:
    """When an asset is invested in and closes under the best policy, and the risk of its financing."""

    built: Timing
    closed: Timing  # by abandoning, by being replaced, or at the end of its life
    equity_irr: Percentiles | None
    min_dscr: Percentiles | None
    chance_dscr_below_one: float | None


@dataclass(frozen=True)
class Risk:
    committed: Outcomes | None  # the plan with no flexibility, if the config has one
    flexible: Outcomes
    npv: float | None
    option_value: float
    engine: str
    paths: int
    warnings: tuple[str, ...]
    case: Case = field(repr=False, metadata=DETAIL)
    assets: Mapping[str, AssetRisk] | None = None
    committed_assets: tuple[str, ...] = field(default=(), repr=False, metadata=DETAIL)  # those behind `npv`

    def error_of(self, name: str) -> float | None:
        """Return the standard error of a figure such as `flexible.chance_of_loss`."""
        side, _, figure = name.partition(".")
        outcomes = {"committed": self.committed, "flexible": self.flexible}.get(side)
        return outcomes.errors.get(figure) if outcomes else None


def risk_of(valuation: Valuation, paths: int, warnings: Iterable[str]) -> Risk:
    model, written = valuation.model, valuation.case.binding.written
    committed: Outcomes | None = None
    has_chances = any(move.success for move in valuation.solution.graph.moves)
    count = paths if model.plan.factors or has_chances else 1  # With nothing uncertain, all lives are alike.
    if valuation.financed:
        committed = financed_outcomes(valuation, valuation.financed, count, lump_sums.of_the_plan(written))
    elif model.commitment:
        chunks = in_chunks(partial(Lives, model, forced_policy(model.committed_graph())), model, count)
        committed = outcomes_of((x.ledger for x in chunks), valuation, lump_sums.of_the_plan(written))
    if committed and not model.plan.has_flexibility:
        flexible, lost = Outcomes(**{x.name: getattr(committed, x.name) for x in fields(Outcomes)}), 0.0
    else:
        policy = valuation.solution.policy()
        chunks = in_chunks(partial(Lives, model, policy), model, count)
        flexible = outcomes_of((x.ledger for x in chunks), valuation, lump_sums.of_the_policy(written))
        lost = policy.shortfall + valuation.grid.rounding_loss
    found = [*warnings, *disagreements(valuation, committed, flexible, lost)]
    if keys := dict.fromkeys(flexible.lump_sums + (committed.lump_sums if committed else ())):
        found.append(lump_sums.warning(list(keys)))
    return Risk(
        committed, flexible, valuation.npv, valuation.option_value, valuation.engine, paths, tuple(found),
        valuation.case,
    )  # fmt: skip


def financed_outcomes(
    valuation: CommittedValuation, financed: FinancedPlan, count: int, keys: tuple[str, ...]
) -> FinancedOutcomes:
    """Simulate the plan with no flexibility as its owners and its lender see it."""
    model = valuation.model
    geared = partial(Lives, model, forced_policy(model.committed_graph()), plant=GearedPlant)
    chunks = in_chunks(geared, model, count, partial(OwnersLedger, financed))
    outcomes = outcomes_of((lives.ledger for lives in chunks), valuation, keys)
    assert isinstance(outcomes, FinancedOutcomes)
    return outcomes


def disagreements(
    valuation: "Valuation | PortfolioValuation", committed: Outcomes | None, flexible: Outcomes, lost: float
) -> Iterator[str]:
    """Warn where the mean over the lives is at odds with the value.

    `lost` is what the policy is known to give up, as by deciding only on dates.
    """
    pairs = [("committed", committed, "npv", valuation.npv, valuation.npv_error, 0.0)]
    if valuation.plan.has_flexibility:
        pairs.append(("flexible", flexible, "option_value", valuation.option_value, valuation.error, lost))
    cause = "They should be equal, so treat both with care, and run `roval compare`"
    if valuation.is_on_tree:
        cause = "The lives follow the process and not the tree. More engine.steps bring them closer"
    # An outcome rarer than one life is in neither the mean nor its error.
    sizes = [flexible.sd, committed.sd if committed else 0.0, abs(valuation.npv or 0.0)]
    unseen = max(sizes) / valuation.config.engine.paths
    for side, outcomes, name, figure, error, slack in pairs:
        if (
            outcomes
            and figure is not None
            and abs(outcomes.mean - figure) > valuation.noise(outcomes.error, error, unseen) + slack
        ):
            yield (
                f"{side}.mean is {outcomes.mean:.6g} ± {outcomes.error:.2g} over whole lives, "
                f"but {name} is {figure:.6g} ± {error:.2g}. {cause}"
            )


class _Tally:
    """Samples by name, and the figures that are read off them."""

    def __init__(self) -> None:
        self.samples: dict[str, Sample] = {}
        self.below, self.errors = Counter[str](), dict[str, float]()

    def add(self, name: str, values: Array, is_below: Array | bool = False) -> None:
        """Add values to a sample. `is_below` marks the lives that count toward `chance_below`."""
        self.below[name] += int(np.sum(is_below))
        if name in self.samples:
            self.samples[name].add(values)
        elif len(values):
            self.samples[name] = Sample(values)

    def percentiles(self, name: str) -> Percentiles:
        sample = self.samples[name]
        errors = sample.quantile_errors(_SHARES).tolist()
        self.errors |= {f"{name}.{part}": error for part, error in zip(_NAMES, errors, strict=True)}
        return dict(zip(_NAMES, (sample.quantiles(_SHARES) + 0.0).tolist(), strict=True))

    def chance_below(self, name: str, figure: str) -> float:
        count = self.samples[name].count
        chance = self.below[name] / count
        self.errors[figure] = math.sqrt(chance * (1 - chance) / count)
        return chance


def outcomes_of(ledgers: Iterator[Ledger], valuation: Figures, keys: tuple[str, ...]) -> Outcomes:
    """Sum up the chunks' ledgers. `keys` are those of the lump sums that these lives may be paid."""
    tally, by_year = _Tally(), defaultdict[str, Counter[int]](Counter)
    for ledger in ledgers:
        check_size(ledger.outcomes)
        tally.add("percentiles", ledger.outcomes, ledger.outcomes < -valuation.noise())
        for kind, amounts in ledger.by_year().items():
            check_size(amounts / len(ledger.outcomes))
            by_year["decisions" if kind == "payoff" else kind].update(dict(enumerate(amounts.tolist())))
        if isinstance(ledger, OwnersLedger):
            tally.add("equity_irr", ledger.equity_returns())
            check_size(covers := ledger.lowest_covers(), "a DSCR")
            tally.add("min_dscr", covers, ledger.falls_short())
    sample = tally.samples["percentiles"]
    error, (shortfall, shortfall_error) = sample.sd / math.sqrt(sample.count), sample.lowest(_WORST)
    tally.errors |= {"mean": error, "sd": error, "shortfall": shortfall_error}
    common = (
        sample.mean, error, sample.sd, tally.percentiles("percentiles"),
        tally.chance_below("percentiles", "chance_of_loss"), shortfall, tally.errors,
        _cashflows(by_year, sample.count, valuation.config.calendar), keys,
    )  # fmt: skip
    if "equity_irr" not in tally.samples:
        return Outcomes(*common)
    has_loan = "min_dscr" in tally.samples
    return FinancedOutcomes(
        *common,
        tally.percentiles("equity_irr"),
        tally.percentiles("min_dscr") if has_loan else None,
        tally.chance_below("min_dscr", "chance_dscr_below_one") if has_loan else None,
    )


def _cashflows(sums: Mapping[str, Counter[int]], paths: int, calendar: Calendar | None) -> Rows:
    """Return the mean cash flows by year.

    Row `t` has the year that ends then, and row 0 what is paid today.
    """
    years = range(1 + max((year for each in sums.values() for year, x in each.items() if x), default=0))
    means = {kind: np.array([each[year] for year in years]) / paths for kind, each in sums.items()}
    rounding = 1e-11 * max((np.abs(each).max() for each in means.values()), default=0.0)
    columns: dict[str, Array] = {"t": np.array(years)}
    if calendar:
        columns["year"] = np.array([calendar.moment_at(max(year - 1, 0)).year for year in years])
    lines = {
        kind: np.where(np.abs(means[kind]) > rounding, means[kind], 0.0)
        for kind, counts in KINDS.items()
        if counts.cash and kind in means
    }
    columns |= {kind: amounts for kind, amounts in lines.items() if amounts.any()}
    columns["net"] = net_cash(lines, np.zeros(len(years)))
    columns["present_value"] = means.get(PRESENT_VALUE, np.zeros(len(years)))
    return Rows(tuple(columns), tuple(zip(*(each.tolist() for each in columns.values()), strict=True)))
