"""Past a limit comes a refusal, within a cap on memory and processor time."""

import json
import os
import subprocess
import sys

import pytest

pytest.importorskip("resource")

BASE = """\
factors:
  x: {process: gbm, initial: 1, drift: 0, volatility: 0.2}
discount: {rate: 0.05, compounding: annual}
horizon: {years: 10}
"""
OPTION = BASE + "options: {defer: }\nparams:\n  npv: x - 1\n"
ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
STATES = "decisions:\n  start: s0\n  states:\n" + "".join(f"    s{n}:\n" for n in range(20_001))
THREE_FACTORS = (
    OPTION.replace("x - 1", "x + y + z - 3")
    .replace("  x: {", "  y: &f {")
    .replace("discount", "  x: *f\n  z: *f\ndiscount")
)
CASES = {
    "file size": ("#" * 2_000_001, "limit of 2,000,000 bytes"),
    "nested brackets": ("a: " + "[" * 500_000, "limit of 40 levels"),
    "nested keys": ("".join(" " * n + "a:\n" for n in range(500)), "limit of 40 levels"),
    "aliases": (ALIASES, "with aliases expanded"),
    "an alias of itself": ("a: &a [*a]", "not an anchor defined above"),
    "formula depth": (OPTION + "  p: " + "(" * 5000 + "1" + ")" * 5000, "limit of 50 levels"),
    "a tower of powers": (OPTION + "  p: " + "2^" * 5000 + "1", "limit of 50 levels"),
    "formula length": (OPTION + "  p: " + "1+" * 500_000 + "1", "limit of 20,000 characters"),
    "formulas by alias": (
        OPTION + "  p: &p " + "1+" * 9000 + "1\n" + "".join(f"  p{n}: *p\n" for n in range(900)),
        "limit of 100,000 terms",
    ),
    "a chain of params": (OPTION + "".join(f"  p{n}: p{n + 1}\n" for n in range(999)), "limit of 100 levels"),
    "unknown names": (OPTION + "".join(f"  p{n}: q{n}\n" for n in range(2000)), "and more faults"),
    "commas": ("a: {b: " + "1," * 90_000 + "}", "has commas in it"),
    "states": (BASE + STATES, "limit of 20,000 states"),
    "dates": (OPTION.replace("years: 10", "years: 10, decisions_per_year: 99_999"), "limit of 100,000"),
    "steps": (OPTION + "engine: {steps: 1e9}", "at most 1,000,000"),
    "paths": (OPTION + "engine: {paths: 1e12}", "at most 1,000,000,000"),
    "a tree too large": (THREE_FACTORS + "engine: {method: lattice, steps: 5000}", "needs about"),
    "a simulation too large": (OPTION + "engine: {method: lsm, paths: 1e9}", "needs about"),
}
# Running past the processor time kills the process, so a hang fails too.
CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
import roval
for path in sys.argv[1:]:
    try:
        outcome = repr(roval.value(path))
    except Exception as error:
        outcome = str(error) if isinstance(error, roval.InputError) else "crashed: " + type(error).__name__
    print(json.dumps(outcome), flush=True)
"""


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    paths = [folder / f"{index}.yaml" for index in range(len(CASES))]
    for path, (text, _) in zip(paths, CASES.values(), strict=True):
        path.write_text(text)
    # Each thread of the linear algebra library reserves address space.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    run = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, env=environment)
    return dict(zip(CASES, map(json.loads, run.stdout.splitlines()), strict=False))


def test_each_limit_is_refused_by_name(outcomes):
    unmet = {
        name: outcomes.get(name, "killed")[:200]
        for name, (_, message) in CASES.items()
        if message not in outcomes.get(name, "")
    }
    assert not unmet
