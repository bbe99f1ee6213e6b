"""Whole `roval.value` calls beside QuantLib, on the put with price 36, strike 40, rate 6%, σ 0.2 and one
year."""

import json
import subprocess
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path

import QuantLib as ql

import roval
from benchmarks.measure import Finding, medians, seconds
from tests.problems import best_of, put

FINANCEPY = Path(__file__).resolve().parent.parent / ".venv-financepy" / "bin" / "python"
TODAY = ql.Date(1, 1, 2025)


def quantlib(make_engine) -> float:
    ql.Settings.instance().evaluationDate = TODAY
    days = ql.Actual365Fixed()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(36.0)),
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.06, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.2, days)),
    )
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, 40.0), ql.AmericanExercise(TODAY, TODAY + 365)
    )
    option.setPricingEngine(make_engine(process))
    return option.NPV()


def quantlib_lsm(antithetic: bool) -> float:
    samples = 50_000 if antithetic else 100_000  # with antithetic variates, a sample is a pair of paths
    settings = {"timeSteps": 50, "antitheticVariate": antithetic, "polynomOrder": 3, "seed": 1}
    settings |= {"requiredSamples": samples, "nCalibrationSamples": samples}
    return quantlib(lambda process: ql.MCAmericanEngine(process, "pseudorandom", **settings))


def finite_differences(times: int, prices: int) -> float:
    return quantlib(lambda process: ql.FdBlackScholesVanillaEngine(process, times, prices))


def fastest_accurate_grid(exact: float) -> tuple[int, int]:
    """The quickest grid that is within 1e-4, and stays so on the next finer ones: a lucky hit does not
    count."""
    sizes = [25, 35, 50, 70, 100, 140, 200, 280, 400, 560, 800, 1100, 1600, 2200]
    good = {(t, x) for t in sizes for x in sizes[:10] if abs(finite_differences(t, x) / exact - 1) <= 1e-4}
    finer = dict(pairwise(sizes))
    steady = [(t, x) for t, x in good if {(finer.get(t), x), (t, finer[x]), (finer.get(t), finer[x])} <= good]
    return min(steady, key=lambda grid: medians(partial(finite_differences, *grid), rounds=3)[0])


def run() -> Iterator[Finding]:
    tree = partial(roval.value, put(per_year="continuous", engine={"steps": 10_000}))
    tree_time, theirs = medians(
        tree, partial(quantlib, lambda process: ql.BinomialVanillaEngine(process, "crr", 10_000))
    )
    yield Finding(
        "CRR, 10,000 steps: QuantLib / roval", f"{seconds(theirs)} / {seconds(tree_time)}", theirs / tree_time
    )

    lsm = partial(roval.value, put(), engine="lsm")
    exact = roval.value(put(engine={"tolerance": 1e-6})).option_value
    plain, paired = partial(quantlib_lsm, False), partial(quantlib_lsm, True)
    lsm_time, their_lsm, their_paired = medians(lsm, plain, paired)
    for kind, call, theirs in (("", plain, their_lsm), (" with antithetic pairs", paired, their_paired)):
        errors = f"off by {call() - exact:+.4f} / {lsm().option_value - exact:+.4f}"
        name = f"LSM, 100,000 + 100,000 paths: QuantLib{kind} / roval"
        yield Finding(name, f"{seconds(theirs)} / {seconds(lsm_time)}; {errors}", theirs / lsm_time)

    exact = quantlib(
        lambda process: ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme())
    )
    grid, refined = fastest_accurate_grid(exact), partial(roval.value, put(per_year="continuous"))
    ours, theirs = medians(refined, partial(finite_differences, *grid), rounds=21)
    errors = (
        f"off by {finite_differences(*grid) / exact - 1:+.0e} / {refined().option_value / exact - 1:+.0e}"
    )
    measured = f"{seconds(theirs)} ({grid[0]} × {grid[1]}) / {seconds(ours)}; {errors}"
    yield Finding("Time to 1e-4: QuantLib's finite differences / roval", measured, theirs / ours)

    for assets, price, published in [
        (2, 90, "8.075"),
        (2, 100, "13.902"),
        (2, 110, "21.345"),
        (5, 100, "26.109 to 26.292"),
    ]:
        bracket = partial(
            roval.value, best_of(assets, price, engine={"tolerance": 1e-3}), engine="lsm", bounds=True
        )
        (taken,), result = medians(bracket, rounds=1), bracket()
        low, high = result.option_value - 1.96 * result.error, result.upper_bound + 1.96 * result.upper_error
        name = f"Best of {assets} at {price}"
        yield Finding(
            f"{name}: 95% bracket",
            f"{low:.3f} to {high:.3f}; published {published}",
            100 * (high / low - 1),
            "%",
            at_most=1,
        )
        yield Finding(f"{name}: time / QuantLib's LSM", seconds(taken), taken / their_lsm, at_most=10)

    if FINANCEPY.exists():
        script = Path(__file__).with_name("financepy_put.py")
        timed = json.loads(subprocess.check_output([FINANCEPY, script], text=True).splitlines()[-1])
        yield Finding(
            "CRR, 10,000 steps: FinancePy / roval", seconds(timed["tree"]), timed["tree"] / tree_time
        )
        yield Finding(
            "LSM: FinancePy (100,000 paths, in sample) / roval",
            seconds(timed["lsm"]),
            timed["lsm"] / lsm_time,
        )
