"""Whole warm processes: small ones against their imports, and the rest against the starter."""

import statistics
import sys
import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import yaml

from benchmarks.measure import CONFIGS, ROVAL, Finding, medians, process, seconds, time_and_memory
from tests.differential.generator import generate

IMPORTS = partial(process, sys.executable, "-c", "import numpy, pydantic, typer, rich, yaml")
ONE_KERNEL = partial(process, sys.executable, Path(__file__).with_name("one_kernel.py"))
STUDIES = dict.fromkeys(
    ("wind_carbon", "ethanol", "wind_delay", "wind_registration", "distributed_wind"), 1.5
)
STUDIES |= {"biomass": 2.5}
ONCE_SLOW = CONFIGS.parent / "tests" / "faults" / "slow"
RANDOM_CONFIGS = 100
SLOWEST_SEEDS = (561, 667, 822, 836, 919, 1415, 1484, 1738)  # of the audit's 2,000, by processor time


def valuing(name: str) -> partial:
    return partial(process, ROVAL, "value", CONFIGS / f"{name}.yaml")


def start_up() -> Iterator[Finding]:
    calls = {
        "`--help`": partial(process, ROVAL, "--help"),
        "`validate`": partial(process, ROVAL, "validate", CONFIGS / "wind_carbon.yaml"),
    }
    for base, label, timed, targets in (
        (IMPORTS, "imports", calls, (1.3, 1.3)),
        (ONE_KERNEL, "one kernel", {f"`value {name}`": valuing(name) for name in STUDIES}, STUDIES.values()),
    ):
        least, *times = medians(base, *timed.values(), rounds=3)
        for name, taken, target in zip(timed, times, targets, strict=True):
            measured = f"{seconds(taken)} / {seconds(least)}"
            yield Finding(f"{name} / {label}", measured, taken / least, at_most=target)


def against_the_starter(command: str, paths: list[Path]) -> dict[str, tuple[float, float]]:
    """By name, each one's time over the starter's `value`, and its gigabytes. The starter runs in between."""
    starter, found = partial(time_and_memory, ROVAL, "value", CONFIGS / "starter.yaml"), {}
    bases = [starter()[0] for _ in range(3)]
    for index, path in enumerate(paths):
        bases += [starter()[0]] if index % 5 == 4 else []
        taken, peak = time_and_memory(ROVAL, command, path)
        found[path.stem] = taken / statistics.median(bases[-3:]), peak
    return found


def _slowest(found: dict[str, tuple[float, float]], count: int) -> str:
    ranked = sorted(found, key=found.__getitem__, reverse=True)
    return ", ".join(f"{name} {found[name][0]:.1f}×" for name in ranked[:count])


def projects() -> Iterator[Finding]:
    slow = against_the_starter("value", sorted(ONCE_SLOW.glob("*.yaml")))
    for name, (ratio, peak) in slow.items():
        yield Finding(f"`value {name}` / starter", f"{peak:.2f} GB", ratio, at_most=5)
    shipped = against_the_starter("value", sorted(CONFIGS.glob("*.yaml")))
    yield Finding("Slowest example / starter", _slowest(shipped, 4), max(shipped.values())[0], at_most=5)
    peak, name = max((peak, name) for name, (_, peak) in (slow | shipped).items())
    yield Finding("Most memory of any of these", name, peak, " GB", at_most=1)

    solar = CONFIGS / "solar_farm.yaml"
    (valued, _), (taken, peak), (_, larger) = (
        time_and_memory(ROVAL, command, solar, "--set", f"engine.paths={paths}")
        for command, paths in (("value", 100_000), ("risk", 100_000), ("risk", 400_000))
    )
    yield Finding(
        "`risk` / `value`, solar_farm", f"{seconds(taken)} / {seconds(valued)}", taken / valued, at_most=3
    )
    yield Finding("Its memory", f"{larger:.2f} GB with 400,000 lives", peak, " GB", at_most=1)


def reports() -> Iterator[Finding]:
    found = against_the_starter("report", sorted(CONFIGS.glob("*.yaml")))
    yield Finding(
        "Slowest `report` / starter's `value`", _slowest(found, 4), max(found.values())[0], at_most=15
    )


def _valuing_seeds(seeds: Iterable[int]) -> dict[str, tuple[float, float]]:
    with tempfile.TemporaryDirectory() as folder:
        paths = {seed: Path(folder, f"seed {seed}.yaml") for seed in seeds}
        for seed, path in paths.items():
            path.write_text(yaml.safe_dump(generate(seed), sort_keys=False), encoding="utf-8")
        return against_the_starter("value", list(paths.values()))


def random_configs() -> Iterator[Finding]:
    found = _valuing_seeds(range(RANDOM_CONFIGS))
    quick = sum(ratio <= 5 and peak < 1 for ratio, peak in found.values()) / len(found)
    yield Finding(
        "Random configs within 5 starters and 1 GB", f"of {len(found)}", 100 * quick, "%", at_least=95
    )
    for name, each in (("Slowest of those", found), ("Slowest of all 2,000", _valuing_seeds(SLOWEST_SEEDS))):
        yield Finding(f"{name} / starter", _slowest(each, 5), max(each.values())[0], at_most=20)
