"""A portfolio's risk. All its assets live on the same paths, whether they touch or not."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from roval.engines.figures import Timing
from roval.models.accounts.ledger import Ledger
from roval.valuation.lives import lump_sums
from roval.valuation.lives.scene import Scene
from roval.valuation.lives.simulation import on_scenes
from roval.valuation.portfolio.group import Group
from roval.valuation.portfolio.valuation import PortfolioValuation
from roval.valuation.risk import (
    AssetRisk,
    FinancedOutcomes,
    Outcomes,
    Risk,
    disagreements,
    financed_outcomes,
    outcomes_of,
)

# For each asset, how many lives invest in it at each time, and how many close it.
Tallies = dict[str, tuple[Counter[float], Counter[float]]]


def risk_of_portfolio(valuation: PortfolioValuation, paths: int, warnings: Iterable[str]) -> Risk:
    plan, written = valuation.plan, valuation.case.binding.written
    has_chances = any(move.success for group in valuation.groups for move in group.solution.graph.moves)
    count = paths if plan.factors or has_chances else 1  # With nothing uncertain, all lives are alike.
    keys = lump_sums.of_the_plan(written)
    tallies: Tallies = defaultdict(lambda: (Counter(), Counter()))

    def outcomes(groups: Sequence[Group], is_committed: bool) -> Outcomes:
        tallies.clear()
        return outcomes_of(_ledgers(valuation, groups, is_committed, count, tallies), valuation, keys)

    committed = outcomes(valuation.planned_groups, True)
    flexible = outcomes(valuation.groups, False) if plan.has_flexibility else committed
    lost = sum(group.policy_loss for group in valuation.groups)
    found = [
        *warnings,
        *disagreements(valuation, committed, flexible, lost),
        *[lump_sums.warning(keys)] * bool(keys),
    ]
    assets = {}
    for name in valuation.portfolio.members:
        built, closed = (Timing.of(sorted(x), [x[time] / count for time in sorted(x)]) for x in tallies[name])
        assets[name] = AssetRisk(built, closed, None, None, None)
        if financed := _financed(valuation, name, count):
            # The owners' tax on a path would need every other asset's interest and losses too.
            returns = None if valuation.portfolio.taxpayer_of(name) else financed.equity_irr
            assets[name] = AssetRisk(
                built, closed, returns, financed.min_dscr, financed.chance_dscr_below_one
            )
    return Risk(
        committed, flexible, valuation.npv, valuation.option_value, valuation.engines[-1], paths,
        tuple(found), valuation.case, assets, valuation.planned_names,
    )  # fmt: skip


def _ledgers(
    valuation: PortfolioValuation, groups: Sequence[Group], is_committed: bool, count: int, tallies: Tallies
) -> Iterator[Ledger]:
    """Yield the ledger of each chunk of paths, and count in `tallies` when each asset is built and closed."""
    starters = [group.lives(is_committed) for group in groups]

    def play(scene: Scene) -> Scene:
        for start in starters:
            start(scene)
        scene.run()
        return scene

    for scene in on_scenes(play, valuation.model, count):
        for name, lifetime in scene.lifetimes.items():
            for tally, times in zip(tallies[name], lifetime, strict=True):
                dates, counts = np.unique(times[np.isfinite(times)].round(6), return_counts=True)
                tally.update(dict(zip(dates.tolist(), counts.tolist(), strict=True)))
        yield scene.ledger


def _financed(valuation: PortfolioValuation, name: str, count: int) -> FinancedOutcomes | None:
    group = valuation.group_of[name]
    own, financed = group.own_plan(name), group.financed(name)
    return financed_outcomes(own, financed, count, ()) if own and financed else None
