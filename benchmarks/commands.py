"""Whole warm processes, against the time that Python takes to import the libraries every command rests on."""

import sys
from collections.abc import Iterator
from functools import partial

from benchmarks.measure import CONFIGS, ROVAL, Finding, medians, process, seconds, time_and_memory

IMPORTS = partial(process, sys.executable, "-c", "import numpy, pydantic, typer, rich, yaml")
STUDIES = ("wind_carbon", "ethanol", "wind_delay", "wind_registration", "distributed_wind")
STUDIES += ("wind_mean_reverting", "biomass")
EXAMPLES = ("solar_floor", "gas_plant", "offshore_wind", "oil_well", "fuel_switch")


def valuing(name: str) -> partial:
    return partial(process, ROVAL, "value", CONFIGS / f"{name}.yaml")


def run() -> Iterator[Finding]:
    commands = {
        "--help": (partial(process, ROVAL, "--help"), 1.3),
        "validate": (partial(process, ROVAL, "validate", CONFIGS / "wind_carbon.yaml"), 1.3),
        **{f"value {name}": (valuing(name), None) for name in STUDIES},
    }
    for name, (command, target) in commands.items():
        ours, imports = medians(command, IMPORTS, rounds=7)
        yield Finding(
            f"`{name}` / imports", f"{seconds(ours)} / {seconds(imports)}", ours / imports, at_most=target
        )
    for name in EXAMPLES:
        ours, simplest = medians(valuing(name), valuing("wind_carbon"), rounds=3)
        yield Finding(f"`value {name}` / `value wind_carbon`", seconds(ours), ours / simplest, at_most=10)
    peak, name = max((time_and_memory(*valuing(name).args)[1], name) for name in EXAMPLES)
    yield Finding("Most memory of any example", name, peak, " GB", at_most=2)
