"""Stocks: a swing contract beside QuantLib, a storage beside a bare NumPy grid, and whole commands."""

import math
import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import QuantLib as ql

import roval
from benchmarks.commands import valuing
from benchmarks.measure import CONFIGS, Finding, medians, seconds, time_and_memory

CASES = CONFIGS.parent / "tests" / "cases"
SWING, STORAGE = 116.99, 1_508_495  # the figures that those cases state
QUANTLIB_GRID = (416, 100, 200)  # times, prices and spikes. Half the first two and 50 spikes is 0.7% off


def quantlib_swing() -> float:
    today = ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2025)
    diffusion = ql.ExtendedOrnsteinUhlenbeckProcess(7.0, 1.4, 0.0, lambda t: 0.0)
    process = ql.ExtOUWithJumpsProcess(diffusion, 0.0, 50.0, 6.0, 4.0)

    def shape(t: float) -> float:
        """What makes the price's expectation the forward curve."""
        convexity = 1.4**2 * -math.expm1(-14 * t) / 28 + 6 / 50 * math.log((4 - math.exp(-50 * t)) / 3)
        return math.log(40 + 8 * math.cos(2 * math.pi * t)) - convexity

    days = range(7, 183, 7)
    exercise = ql.SwingExercise([today + day for day in days])
    option = ql.VanillaSwingOption(ql.VanillaForwardPayoff(ql.Option.Call, 40.0), exercise, 0, 10)
    rates, shapes = (
        ql.FlatForward(today, 0.05, ql.Actual365Fixed()),
        [(day / 365, shape(day / 365)) for day in days],
    )
    option.setPricingEngine(ql.FdSimpleExtOUJumpSwingEngine(process, rates, *QUANTLIB_GRID, shapes))
    return option.NPV()


def bare_storage() -> float:
    """gas_storage on 61 prices by 101 levels, with one matrix product a day."""
    months = np.loadtxt(CASES / "gas_forward.csv", delimiter=",", skiprows=1, usecols=1)
    forward = np.repeat(months, [30, 31, 30, 31, 31, 30, 31, 30, 31, 31, 28, 31])
    variances = 0.064 * -np.expm1(-10 * np.arange(365) / 365)
    shocks = np.linspace(-5, 5, 61) * math.sqrt(0.064)
    moves = np.exp(-((shocks - math.exp(-5 / 365) * shocks[:, None]) ** 2) / (2 * variances[1]))
    moves *= math.exp(-0.05 / 365) / moves.sum(axis=1, keepdims=True)
    hold = np.full((61, 101), -1e15)
    hold[:, 0] = 0
    for day in range(364, -1, -1):
        prices, value = 1e4 * forward[day] * np.exp(shocks - variances[day] / 2)[:, None], hold.copy()
        np.maximum(value[:, :-1], hold[:, 1:] - (prices + 200), out=value[:, :-1])
        np.maximum(value[:, 1:], hold[:, :-1] + (prices - 100), out=value[:, 1:])
        np.maximum(value[:, 2:], hold[:, :-2] + 2 * (prices - 100), out=value[:, 2:])
        hold = moves @ value
    return float(value[30, 0])


def valued(name: str, tolerance: float, **overrides: object) -> partial:
    settings = {"engine.tolerance": tolerance} | overrides
    return partial(roval.value, CASES / f"{name}.yaml", overrides=settings)


def off(duration: float, value: float, exact: float, allowed: float) -> str:
    assert abs(value / exact - 1) <= allowed, f"{value} is not within {allowed:.1%} of {exact}"
    return f"{seconds(duration)}, {abs(value / exact - 1):.3%} off"


def run() -> Iterator[Finding]:
    swing, start = valued("swing_spikes", 2e-3), time.perf_counter()
    theirs, slow = quantlib_swing(), time.perf_counter() - start
    (fast,) = medians(swing)
    measured = f"{off(slow, theirs, SWING, 2e-3)} / {off(fast, swing().option_value, SWING, 2e-3)}"
    yield Finding("Swing with spikes to 0.2%: QuantLib / roval", measured, slow / fast, at_least=20)

    storage = valued("gas_storage", 1e-3)
    ours, bare = medians(storage, bare_storage, rounds=9)
    measured = off(ours, storage().option_value, STORAGE, 1e-3)
    measured += f" / {off(bare, bare_storage(), STORAGE, 1e-3)}"
    yield Finding("Gas storage to 0.1%: roval / a bare NumPy grid", measured, ours / bare, at_most=5)

    flat = {"factors.price.expected": "3.2 - 0.6 * sin(2 * pi * t)", "series": None}
    short, long = (
        valued("gas_storage", 1e-3, **flat, **{"horizon.years": days / 365}) for days in (364, 3649)
    )
    few, many = (valued("swing_spikes", 2e-3, **{"horizon.decisions_per_year": x * 365 / 7}) for x in (1, 10))
    dense = valued("gas_storage", 1e-3, **{"horizon.decisions_per_year": 3650})
    for name, calls in {
        "Gas storage on 3,641 dates / 365": (dense, storage),
        "Gas storage over 10 years / 1": (long, short),
        "Swing with spikes on 261 dates / 27": (many, few),
    }.items():
        more, fewer = medians(*calls, rounds=3)
        yield Finding(name, f"{seconds(more)} / {seconds(fewer)}", more / fewer, at_most=12)

    for name in ("gas_storage", "mine", "battery"):
        ours, starter = medians(valuing(name), valuing("starter"), rounds=3)
        yield Finding(
            f"`value {name}` / `value starter`",
            f"{seconds(ours)} / {seconds(starter)}",
            ours / starter,
            at_most=5,
        )
        yield Finding(
            f"Memory of `value {name}`", "", time_and_memory(*valuing(name).args)[1], " GB", at_most=1
        )
