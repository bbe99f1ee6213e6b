"""When to correct for prices that are means over each period, and what to say when that was not asked for."""

import re

import numpy as np

from roval.calibration.advice.choice import choose
from roval.calibration.histories.clock import Clock
from roval.calibration.histories.history import History, gaps_in_days
from roval.calibration.histories.resampling import period_counts
from roval.calibration.histories.sample import Sample
from roval.calibration.histories.windows import Windows
from roval.calibration.options import Aggregate, Period, Process
from roval.errors import Fault, InputError, RefusedError

UNCORRECTED_JUMPS = (
    "means move less than the price itself, by up to 18% for a random walk, and with --jumps that is not "
    "corrected. Leave out --jumps, or use --aggregate last."
)
_SAYS_MEAN = re.compile(
    r"(?i)average|(?<![a-z])(?:avg|mean)(?![a-z])|durchschnitt|mittelwert|moyen|平均|均价"
)
# Means must gain this much in log-likelihood over instants to draw the caution. Monthly prices are so often
# means that they draw it unless the moves speak against that.
_GAIN, _GAIN_IF_MONTHLY = 4.0, -1.0
_LEAST_PERSISTENCE = 0.05  # the correlation of a move with the last, which is 0.25 for the means of a walk


def check_averaged(futures: bool, jumps: bool, seasonal: bool, keeps_last: bool) -> None:
    """Refuse `--averaged` where the correction would be wrong."""
    for applies, message in (
        (futures, "it cannot be used with --futures, whose prices must be those of one moment."),
        (jumps, "it cannot be used with --jumps, as a mean spreads each jump over two periods."),
        (seasonal, "a seasonal fit describes the monthly values as they are. Leave this option out."),
        (keeps_last, "--resample would keep only the last mean of each period. Add --aggregate mean."),
    ):
        if applies:
            raise InputError(Fault(message, key="--averaged"))


def windows_of(
    read: History, clock: Clock, period: Period | None, how: Aggregate | None, averaged: bool | None
) -> Windows | None:
    """Return the periods that the values average, or None for instants. `read` is before any resampling."""
    if averaged:
        return Windows.of(clock)
    if averaged is None and period and how == Aggregate.MEAN:
        counts = period_counts(read, period)
        return Windows.of(clock, counts) if counts.max() > 1 else None
    return None


def averaging_cautions(sample: Sample, process: Process) -> list[str]:
    """Warn if values that were taken for instants may be means, with the estimates that means would give."""
    history = sample.history
    if np.median(gaps_in_days(history.dates)) < 0.9:
        return []
    is_named = bool(_SAYS_MEAN.search(history.reading.column))
    is_monthly = sample.clock.kind == "calendar months"
    moves = np.diff(sample.levels) - np.diff(sample.levels).mean()
    if not (is_named or is_monthly or moves[1:] @ moves[:-1] > _LEAST_PERSISTENCE * (moves @ moves)):
        return []
    try:
        of_instants = choose(sample, process).chosen
        of_means = choose(Sample(history, sample.clock, windows=Windows.of(sample.clock)), process).chosen
    except RefusedError:
        return []
    gain = of_means.log_likelihood - of_instants.log_likelihood
    if not is_named and gain < (_GAIN_IF_MONTHLY if is_monthly else _GAIN):
        return []
    figures = " and ".join(
        f"{name} {of_means.values[name]:.3g} for {of_instants.values[name]:.3g}"
        for name in ("volatility", "short_volatility", "speed")
        if name in of_means.values
    )
    sign = "the heading says" if is_named else "their moves suggest" if gain > _GAIN else "is common"
    return [
        f"if these values are averages over each period, as {sign}, the fit understates the volatility. "
        f"--averaged corrects for that, and gives {figures}."
    ]
