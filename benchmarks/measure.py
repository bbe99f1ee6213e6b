"""Timing calls and processes, and holding the figures to their targets."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

CONFIGS = Path(__file__).resolve().parent.parent / "configs"
ROVAL = str(Path(sys.executable).with_name("roval"))
# A random config may name an engine that does not fit, and is then timed to its refusal.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
ended = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
assert not ended.returncode or "does not fit" in ended.stderr, ended.stderr
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Finding:
    name: str
    measured: str
    figure: float
    unit: str = "×"
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        target = verdict = ""
        if self.at_least is not None:
            target, verdict = f"≥ {self.at_least:g}", "met" if self.figure >= self.at_least else "**missed**"
        if self.at_most is not None:
            target, verdict = f"≤ {self.at_most:g}", "met" if self.figure <= self.at_most else "**missed**"
        return f"| {self.name} | {self.measured} | {self.figure:.3g}{self.unit} | {target} | {verdict} |"


def seconds(duration: float) -> str:
    return f"{duration:.2f} s" if duration >= 1 else f"{duration * 1000:.3g} ms"


def medians(*calls: Callable[[], object], rounds: int = 5) -> list[float]:
    """Median wall times after a warm-up. The calls take turns, so a slow spell of the machine hits them
    all."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds + 1):
        for call, taken in zip(calls, times, strict=True):
            start = time.perf_counter()
            call()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken[1:]) for taken in times]


def process(*arguments: object) -> str:
    """Runs a command in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        return subprocess.run(
            [*map(str, arguments)], cwd=folder, capture_output=True, text=True, check=True
        ).stdout


def time_and_memory(*arguments: object) -> tuple[float, float]:
    """A command's wall time, and the peak gigabytes of its largest process.

    A child inherits its parent's peak, so a small process stands between this one and the command.
    """
    duration, peak = map(float, process(sys.executable, "-c", _WATCHER, *arguments).split())
    return duration, peak / (1e9 if sys.platform == "darwin" else 1e6)
