"""A year of dispatch against HiGHS, and whole commands that have one against the starter.

The prices are the examples' simulated ones.
"""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import yaml

from benchmarks.commands import against_the_starter
from benchmarks.measure import CONFIGS, Finding, medians, seconds
from roval.numerics.dispatch.schedule import Terms, best_margin
from tests.numerics.dispatch_programme import highs_margin

EXAMPLES = ("battery_project", "solar_hybrid", "electrolyser")


def hybrid(rows_an_hour: int = 1) -> Terms:
    """Return a year of a solar farm and a battery behind one connection, with a limit on cycles."""
    price, sun = (
        np.loadtxt(CONFIGS / "curves" / f"hourly_{name}.csv", delimiter=",", skiprows=1, usecols=1)
        for name in ("prices", "sun")
    )
    # Shorter rows lie on a line between the hours, so that they are not mere copies.
    times = np.arange(len(price) * rows_an_hour) / rows_an_hour
    price, sun = (np.interp(times, np.arange(len(x)), x) for x in (price, sun))
    return Terms(price, 1 / rows_an_hour, 100, 400, 0.88, 0, 200 * sun, 120, 120, draw_limits=365 * 400)


def battery(folder: Path, rows_an_hour: int) -> Path:
    """Write the example battery with a life of 18 years, and with a whole year for its window."""
    prices, name = hybrid(rows_an_hour).price, f"battery_{rows_an_hour}"
    stamps = np.datetime64("2027-01-01T00:00") + np.arange(len(prices)) * np.timedelta64(
        60 // rows_an_hour, "m"
    )
    rows = (f"{stamp},{price:g}\n" for stamp, price in zip(stamps, prices, strict=True))
    (folder / f"{name}.csv").write_text("Time,Price\n" + "".join(rows), encoding="utf-8")
    config = yaml.safe_load((CONFIGS / "battery_project.yaml").read_text(encoding="utf-8"))
    config["series"]["hourly"]["file"] = f"{name}.csv"
    config["dispatch"]["trading"]["window"], config["project"]["life"] = "year", 18
    (path := folder / f"{name}.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    return path


def run() -> Iterator[Finding]:
    hours, quarters = hybrid(), hybrid(4)
    own, longer, highs = medians(
        *(partial(*x) for x in ((best_margin, hours), (best_margin, quarters), (highs_margin, hours)))
    )
    yield Finding(
        "HiGHS / a year of the hybrid", f"{seconds(highs)} and {seconds(own)}", highs / own, at_least=30
    )
    yield Finding(
        "A year of quarter hours / of hours", f"{seconds(longer)} and {seconds(own)}", longer / own, at_most=5
    )
    with tempfile.TemporaryDirectory() as folder:
        paths = [CONFIGS / f"{name}.yaml" for name in EXAMPLES]
        found = against_the_starter("value", [*paths, *(battery(Path(folder), rows) for rows in (1, 4))])
    (longer, _), (own, _) = found.pop("battery_4"), found["battery_1"]
    for name, (ratio, peak) in found.items():
        yield Finding(f"`value {name}` / starter", f"{peak:.2f} GB", ratio, at_most=5)
    yield Finding("`value` on quarter hours / on hours", "", longer / own, at_most=5)
    yield Finding("Most memory on hours", "", max(peak for _, peak in found.values()), " GB", at_most=1)
