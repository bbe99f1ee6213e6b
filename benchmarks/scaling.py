"""How time and memory grow with the number of cases and of paths."""

from collections.abc import Iterator
from functools import partial

import roval
from benchmarks.commands import valuing
from benchmarks.measure import CONFIGS, ROVAL, Finding, medians, seconds, time_and_memory


def sweep(cases: int) -> tuple[float, float]:
    tariffs = f"params.tariff=0.3:{0.3 + (cases // 10 - 1) * 0.0004:.4f}:0.0004"
    return time_and_memory(
        ROVAL,
        "sweep",
        CONFIGS / "wind_carbon.yaml",
        "--vary",
        tariffs,
        "--vary",
        "params.hours=1600:2500:100",
    )


def run() -> Iterator[Finding]:
    thousand, one = medians(partial(sweep, 1000), valuing("wind_carbon"), rounds=3)
    yield Finding(
        "Sweep of 1,000 cases / one `value`",
        f"{seconds(thousand)} / {seconds(one)}",
        thousand / one,
        at_most=10,
    )
    small, (taken, large) = sweep(1000)[1], sweep(10_000)
    yield Finding(
        "Time a case, 10,000 / 1,000 cases",
        f"{seconds(taken / 10_000)} a case",
        taken / 10 / thousand,
        at_most=1.1,
    )
    yield Finding(
        "Memory, 10,000 / 1,000 cases",
        f"{large * 1000:.0f} / {small * 1000:.0f} MB",
        large / small,
        at_most=1.1,
    )

    biomass = CONFIGS / "biomass.yaml"
    peak = time_and_memory(ROVAL, "value", biomass, "--set", "engine.paths=1_000_000")[1]
    yield Finding("Memory of biomass at a million paths", "whole process", peak, " GB", at_most=1)
    many, few = medians(
        *(partial(roval.value, biomass, overrides={"engine.paths": paths}) for paths in (1e6, 1e5)), rounds=3
    )
    yield Finding(
        "Time of biomass, 1,000,000 / 100,000 paths",
        f"{seconds(many)} / {seconds(few)}",
        many / few,
        at_most=12,
    )
