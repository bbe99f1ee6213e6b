"""A recommendation, with the reasons to doubt it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from roval.calibration.advice.choice import Choice, choose
from roval.calibration.advice.episodes import Episode, find_episodes
from roval.calibration.advice.yearly import YearlySpread, yearly_doubts, yearly_spread
from roval.calibration.fit import Fit
from roval.calibration.histories.sample import Sample
from roval.calibration.jumps import with_jumps
from roval.calibration.options import Process
from roval.errors import RefusedError

_MEAN_MOVES, _LEVEL_MOVES = 0.1, 0.2
_CALMER = 0.7


@dataclass(frozen=True)
class Comparison:
    """The fit to use and why, every fit that was made, and why the others could not be.

    `doubts` are the warnings that bear on whether to use the chosen fit at all.
    """

    chosen: Fit
    reason: str | None
    fits: tuple[Fit, ...]
    refused: Mapping[Process, str]
    yearly: YearlySpread | None = None
    doubts: tuple[str, ...] = ()


def compare_processes(sample: Sample, process: Process | None, jumps: bool = False) -> Comparison:
    """Fit each process to a sample and choose one. Jumps are added to the chosen process afterwards."""
    choice = choose(sample, process)
    chosen, two = choice.chosen, choice.two_factor
    fitted_to = sample.coarse if chosen.parts else sample
    if jumps:
        chosen = with_jumps(chosen, fitted_to, two if chosen.parts else None)
    yearly = yearly_spread(chosen, fitted_to)
    doubts = (*_episode_doubts(sample, process, choice, bool(chosen.jumps)), *yearly_doubts(chosen, yearly))
    if two and two.is_seasonal and not chosen.parts:
        doubts += (
            f"the values have a yearly shape, which {chosen.process} takes for shocks that fade. "
            "--process two_factor takes it out first; for an output, use --process seasonal.",
        )
    fits = tuple(chosen if fit is choice.chosen else fit for fit in choice.fits)
    return Comparison(chosen, choice.reason, fits, choice.refused, yearly, doubts)


def _episode_doubts(sample: Sample, process: Process | None, choice: Choice, has_jumps: bool) -> list[str]:
    coarse, whole = sample.coarse, choice.chosen
    for episode in find_episodes(coarse):
        try:
            if coarse is not sample and not whole.parts:  # Both fits must be to the same sample.
                whole = choose(coarse, whole.process).chosen
            rest = choose(_without(coarse, episode), process).chosen
        except RefusedError:
            continue
        if what := _what_changes(whole, rest, has_jumps, episode.last + 1 < len(coarse.levels)):
            return [_describe(what, coarse, episode, rest)]
    return []


def _without(sample: Sample, episode: Episode) -> Sample:
    if episode.last < episode.first:
        return sample.spliced(episode.first)
    return sample.without(episode.first, episode.last)


def _what_changes(whole: Fit, rest: Fit, has_jumps: bool, is_over: bool) -> str | None:
    if whole.process.reverts != rest.process.reverts:
        # A long-term part that barely moves is a fixed mean by another name.
        lasting = (rest if whole.process.reverts else whole).parameters["volatility"]
        if lasting.value > lasting.error:
            return f"the choice of {whole.process}"
        return "the mean" if _mean_moves(whole, rest) else None
    if whole.reversion and rest.reversion:
        if whole.reversion.significant and not rest.reversion.significant:
            return f"the reversion of {whole.process}"
        if _mean_moves(whole, rest):
            return "the mean"
    if whole.in_logs != rest.in_logs:
        return None if whole.process.reverts else "the fit to levels in place of logarithms"
    was, now = whole.parameters["volatility"].value, rest.parameters["volatility"]
    differs = not _CALMER * was < now.value < was / _CALMER and abs(was - now.value) > 2 * now.error
    moves = (
        bool(whole.parts) and is_over and abs(whole.initial - rest.initial) > _LEVEL_MOVES * abs(rest.initial)
    )
    if (differs or moves) and whole.process != rest.process:
        return f"the choice of {whole.process}"
    if differs and not has_jumps:
        return "the long-term volatility" if whole.parts else "the volatility"
    return "the long-term level" if moves else None


def _mean_moves(whole: Fit, rest: Fit) -> bool:
    error = rest.parameters["mean"].error if "mean" in rest.parameters else 0.0
    return abs(_expected(whole) - _expected(rest)) > max(_MEAN_MOVES * abs(_expected(rest)), error)


def _expected(fit: Fit) -> float:
    """Return the level that a fit expects in the long run, by which processes can be compared."""
    if not fit.process.reverts:
        return fit.initial
    variance = fit.dynamics.short_variance / (2 * fit.dynamics.speed)
    return fit.values["mean"] * float(np.exp(min(variance / 2, 100)) if fit.in_logs else 1)


def _describe(what: str, sample: Sample, episode: Episode, rest: Fit) -> str:
    history, (first, last) = sample.history, sorted((episode.first, episode.last))
    inside = history.values[first : last + 1]
    extreme = inside[np.abs(sample.levels[first : last + 1] - np.median(sample.levels)).argmax()]
    when = (
        f"on {history.label(first)}"
        if first == last
        else f"from {history.label(first)} to {history.label(last)}"
    )
    shown = [name for name in ("mean", "speed", "volatility") if name in rest.factor]
    figures = ", ".join(f"{'long-term ' * bool(rest.parts)}{name} {rest.values[name]:.3g}" for name in shown)
    after = min(episode.last + 1, len(history.values) - 1)
    cut = f"--since {history.dates[after].astype('datetime64[D]')}"
    if len(history.values) - after < episode.first:
        cut = f"--until {history.dates[episode.first - 1].astype('datetime64[D]')}"
    return (
        f"{what} rests on one episode, {when}, when the value reached {extreme:.4g}. Without it the fit is "
        f"{rest.process} with {figures}. Unless you expect the like again, leave it out with {cut}."
    )
