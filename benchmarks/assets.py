"""Whole commands on several assets, against the starter."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

from benchmarks.commands import against_the_starter
from benchmarks.measure import CONFIGS, Finding

CASES = CONFIGS.parent / "tests" / "cases"
NAMES = ("portfolio", "solar_battery", "repower", "pooled_tax", "oil_field", "option_terms")


def sites(count: int, has_budget: bool) -> dict:
    """Return the portfolio case with this many sites of different sizes, and a budget for half of them."""
    config = yaml.safe_load((CASES / "portfolio.yaml").read_text(encoding="utf-8"))
    terms, sizes = config["assets"]["north"], [30 + 37 * number % 125 for number in range(count)]
    config["assets"] = {
        f"site{number}": terms
        | {"capex": size, "revenues": {"sales": f"{size * (1.8 + number % 7 / 20) / 1e3:.4f} * price"}}
        for number, size in enumerate(sizes)
    }
    del config["expect"], config["budget"]
    return config | ({"budget": {"total": sum(sizes) / 2}} if has_budget else {})


def run() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as folder:
        made = {"ten": sites(10, True), "five": sites(5, False), "fifty": sites(50, False)}
        for name, config in made.items():
            Path(folder, f"{name}.yaml").write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
        paths = [
            *(CASES / f"{name}.yaml" for name in NAMES),
            *(Path(folder, f"{name}.yaml") for name in made),
        ]
        found = against_the_starter("value", paths)
    for name in NAMES:
        yield Finding(f"`value {name}` / starter", f"{found[name][1]:.2f} GB", found[name][0], at_most=5)
    yield Finding(
        "Ten sites under one budget / starter", f"{found['ten'][1]:.2f} GB", found["ten"][0], at_most=10
    )
    yield Finding(
        "Fifty sites that do not touch / five", "", found["fifty"][0] / found["five"][0], at_most=12
    )
    yield Finding(
        "Most memory of any of these", "", max(peak for _, peak in found.values()), " GB", at_most=1
    )
