"""Runs the named groups of benchmarks, or all, and prints a Markdown table."""

import os
import platform
import sys

from benchmarks import (
    against_quantlib,
    assets,
    commands,
    dispatch,
    estimates,
    reading,
    scaling,
    stocks,
    variance,
)

GROUPS = {
    "quantlib": against_quantlib.run,
    "start": commands.start_up,
    "projects": commands.projects,
    "assets": assets.run,
    "dispatch": dispatch.run,
    "reports": commands.reports,
    "random": commands.random_configs,
    "estimates": estimates.run,
    "reading": reading.run,
    "scaling": scaling.run,
    "stocks": stocks.run,
    "variance": variance.run,
}

print(
    f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n"
)
print("| Benchmark | Measured | Figure | Target | |\n|---|---|---|---|---|")
for name in sys.argv[1:] or GROUPS:
    for finding in GROUPS[name]():
        print(finding, flush=True)
