"""`roval calibrate` on forty years of hours, in CPU time.

With ROVAL_BASELINE set to the folder of another checkout, the two take turns on the same files.
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.measure import CONFIGS, Finding, seconds

ROWS = 350_000
BERLIN = ZoneInfo("Europe/Berlin")
LAYOUTS: dict[str, tuple[str, Callable[[datetime, float], str]]] = {
    "ISO times": ("Date,Price", lambda hour, price: f"{hour:%Y-%m-%d %H:%M},{price:.2f}"),
    "offsets, six decimals": ("Date,Price", lambda hour, price: f"{hour.astimezone(BERLIN)},{price:.6f}"),
    "local times, decimal commas": (
        "Datum;Preis",
        lambda hour, price: f"{hour.astimezone(BERLIN):%d.%m.%Y %H:%M};" + f"{price:.2f}".replace(".", ","),
    ),
    "days and numbered hours": (
        "Date,Hour,Price",
        lambda hour, price: f"{hour:%m/%d/%Y},{hour.hour + 1},{price:.2f}",
    ),
}


def cpu_time(checkout: Path, file: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "roval", "calibrate", str(file)]
    subprocess.run(
        command, env=os.environ | {"PYTHONPATH": ""}, cwd=checkout, capture_output=True, check=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def run(rounds: int = 3) -> Iterator[Finding]:
    checkouts = [CONFIGS.parent, *map(Path, filter(None, [os.environ.get("ROVAL_BASELINE")]))]
    prices = 50 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.002, ROWS)))
    hours = [datetime(1997, 1, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in range(ROWS)]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "hours.csv"
        for layout, (header, line) in LAYOUTS.items():
            file.write_text("\n".join([header, *map(line, hours, prices.tolist())]), encoding="utf-8")
            times = [[cpu_time(checkout, file) for checkout in checkouts] for _ in range(rounds)]
            ours, *baseline = map(statistics.median, zip(*times, strict=True))
            name = f"`calibrate`, {ROWS:,} hours: {layout}"
            if baseline:
                measured = f"{seconds(ours)} / {seconds(baseline[0])}"
                yield Finding(f"{name} / baseline", measured, ours / baseline[0], at_most=0.5)
            else:
                yield Finding(name, seconds(ours), ours / ROWS * 1e6, " µs a row")
