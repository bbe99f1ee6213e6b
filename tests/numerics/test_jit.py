"""Compiling kernels, and keeping them between runs."""

import os
import subprocess
import sys

import numpy as np
import pytest

from roval.engines.analytic.kernels import solve_blocks

HELPER = """
import math
from roval.numerics.jit import subroutine

@subroutine
def factorial(x):
    return math.gamma(x + {})
"""
SCRIPT = """
import multiprocessing, sys
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from helper import factorial
from roval.numerics.jit import F1, kernel

@kernel
def first(values: F1, x: int) -> None:
    values[0] = factorial(x)

@kernel
def second(values: F1, x: int) -> None:
    values[1] = factorial(x)

@kernel
def unused(values: F1) -> None:
    values[0] = no_such_name

def work(x):
    values = np.zeros(2)
    first(values, x)
    second(values, True)
    return round(values.sum())

if "workers" in sys.argv:
    first(np.zeros(2), 1)
with multiprocessing.get_context("fork").Pool(2) if "workers" in sys.argv else ThreadPoolExecutor(2) as pool:
    print(*pool.map(work, [3, 4]))
"""


@pytest.fixture
def run(tmp_path):
    """Returns what the script prints, and how often it says that it compiles."""
    (tmp_path / "script.py").write_text(SCRIPT)

    def run(*arguments, shift=1, **settings):
        (tmp_path / "helper.py").write_text(HELPER.format(shift))
        environment = {name: text for name, text in os.environ.items() if not name.startswith("NUMBA_")}
        command = [sys.executable, "-B", tmp_path / "script.py", *arguments]
        done = subprocess.run(command, env=environment | settings, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip(), done.stderr.count("Compiling")

    return run


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_kernels_are_compiled_again_only_when_a_part_changes_or_the_cache_is_damaged(run, tmp_path):
    assert run("workers") == ("7 25", 1)
    assert run() == ("7 25", 0)
    stored = list(tmp_path.glob("__pycache__/*.nbc"))
    assert len(stored) == 2, "one signature for each kernel that was called"
    stored[0].write_bytes(stored[0].read_bytes()[:-100])
    assert run() == ("7 25", 1)
    assert run(shift=2) == ("26 122", 1)


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is elsewhere")
def test_kernels_run_with_nowhere_to_keep_them(run, tmp_path):
    (tmp_path / "__pycache__").touch()
    assert run(XDG_CACHE_HOME=str(tmp_path / "__pycache__")) == ("7 25", 1)


def test_kernels_run_as_python_for_debugging(run):
    assert run(NUMBA_DISABLE_JIT="1") == ("7 25", 0)


def test_a_kernel_reads_a_read_only_array():
    sides, right = np.zeros((2, 1)), np.ones((2, 1))
    sides.flags.writeable = False
    solve_blocks(np.full((2, 1, 1), 4.0), sides, sides, right, np.empty((2, 1, 1)))
    assert right.tolist() == [[0.25], [0.25]]


@pytest.mark.parametrize("right", [np.ones((2, 1), dtype=np.float32), np.ones((4, 1))[::2]])
def test_a_kernel_takes_only_the_arrays_that_it_was_compiled_for(right):
    blocks, sides = np.ones((2, 1, 1)), np.zeros((2, 1))
    with pytest.raises(TypeError, match="No matching definition"):
        solve_blocks(blocks, sides, sides, right, blocks)
