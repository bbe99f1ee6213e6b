"""Stocks against their references on many seeds: python -m tests.differential.stocks.audit --count 500."""

import argparse
import sys
from typing import NamedTuple

import roval

from .generator import generate
from .linear_programme import storage
from .reference import IMPOSSIBLE, Reference

REQUIRED_SHARE = 0.95
POLICY_LOSS = 0.01  # what lsm may fall short by, as a share of the value or of one period's cash


class Verdict(NamedTuple):
    misses: list[str]
    is_within: bool = True  # of `error`, or twice that on lsm, plus the reference's own
    is_explained: bool = False  # roval warned that its policy falls short, where the manual says that it may


def valued(config, expected, **options):
    """The result, or else whether the refusal was right."""
    try:
        result = roval.value(config, **options)
    except roval.RefusedError as error:
        is_right = expected is None and "cannot be reached" in str(error)
        return None, Verdict([] if is_right else [f"refused, but is worth {expected}: {error}"])
    return (
        (result, None) if expected is not None else (None, Verdict(["valued, but `final` is out of reach"]))
    )


def against_reference(seed):
    config, step = generate(seed)
    # Only amounts that are best inside their range need a finer step.
    fine, coarse = Reference(config, step / (2 if step < 1 else 1), 401), Reference(config, step, 201)
    expected, is_lsm = fine.today(), config["engine"]["method"] == "lsm"
    result, verdict = valued(config, None if expected == IMPOSSIBLE else expected, bounds=is_lsm)
    if verdict:
        return verdict
    own = abs(expected - coarse.today()) + 1e-9 * (1 + abs(expected))
    gap, error, misses = result.option_value - expected, result.error * (2 if is_lsm else 1), []
    loss = POLICY_LOSS * max(abs(expected), 10) * is_lsm
    if not -2.5 * error - own - loss <= gap <= 2.5 * error + own:
        misses.append(f"option_value is {result.option_value} ± {result.error}, and not {expected} ± {own}")
    if is_lsm and result.upper_bound + 4 * result.upper_error + own < expected:
        misses.append(f"upper_bound is {result.upper_bound} ± {result.upper_error}, below {expected}")
    for state in config["decisions"].get("states", ()) if not is_lsm else ():
        worth, found = fine.today(state), result.states.get(state, IMPOSSIBLE)
        if (worth, found) == (expected, result.option_value):
            continue  # the start, which is held to `error` above
        if (
            abs(found - worth)
            > 1e-3 * max(abs(worth), abs(expected)) + abs(worth - coarse.today(state)) + own
        ):
            misses.append(f"states.{state} is {found}, and not {worth}")
    lives = result.risk.flexible
    if abs(lives.mean - expected) > 4.5 * lives.error + POLICY_LOSS * max(abs(expected), 1) + loss:
        misses.append(f"flexible.mean is {lives.mean} ± {lives.error}, and not {expected}")
    misses += [text for text in result.warnings_about("timing") if "policy" in text]
    return Verdict(misses, is_lsm or abs(gap) <= error + own)


def against_linear_programme(seed):
    config, expected = storage(seed)
    result, verdict = valued(config, expected)
    if verdict:
        return verdict
    gap, rounding = abs(result.option_value - expected), 1e-7 * (1 + abs(expected))
    warnings = [text for text in result.warnings_about("timing") if "policy" in text]
    is_explained = bool(warnings) and "sold" in config["decisions"]["stocks"]
    misses = [] if is_explained else warnings
    if gap > 2.5 * result.error + rounding or result.intrinsic != result.option_value:
        misses.append(f"option_value is {result.option_value} ± {result.error}, and HiGHS gives {expected}")
    return Verdict(misses, gap <= result.error + rounding, is_explained)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--first", type=int, default=0)
    arguments, passes = parser.parse_args(), True
    for trial in (against_reference, against_linear_programme):
        verdicts = []
        for seed in range(arguments.first, arguments.first + arguments.count):
            verdicts.append(trial(seed))
            for miss in verdicts[-1].misses:
                print(f"{trial.__name__}({seed}): {miss}", flush=True)
        within, missed = (
            sum(x.is_within for x in verdicts) / len(verdicts),
            sum(bool(x.misses) for x in verdicts),
        )
        print(
            f"{trial.__name__}: {len(verdicts)} configs, {missed} missed, {within:.1%} within `error`, "
            f"{sum(x.is_explained for x in verdicts)} with a warning that the policy falls short"
        )
        passes &= not missed and within >= REQUIRED_SHARE
    return 0 if passes else 1


if __name__ == "__main__":
    sys.exit(main())
