"""The store of compiled kernels."""

import os
import subprocess
import sys

import numpy as np
import pytest

from roval.engines.perpetual.kernels import solve_blocks

KERNEL = """
import sys
import numpy as np
from roval.numerics.native import F1, kernel

@kernel
def scale(values: F1, by: float) -> None:
    for i in range(len(values)):
        values[i] *= by{change}

values = np.array([1.0, 2.0])
scale(values, 3.0)
print(values.tolist(), "numba" in sys.modules)
"""


def test_a_kernel_is_compiled_again_only_when_its_source_or_stored_code_changes(tmp_path):
    def run(change="", **settings):
        (tmp_path / "script.py").write_text(KERNEL.format(change=change))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)} | settings
        done = subprocess.run(
            [sys.executable, tmp_path / "script.py"],
            env=environment,
            capture_output=True,
            text=True,
            check=True,
        )
        return done.stdout.strip(), "Compiling" in done.stderr

    assert run(NUMBA_DISABLE_JIT="1") == ("[3.0, 6.0] False", False)
    assert run() == ("[3.0, 6.0] True", True)
    assert run() == ("[3.0, 6.0] False", False)
    (stored,) = tmp_path.glob("roval/*.kernels")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert run() == ("[3.0, 6.0] True", True)
    assert run(" + 1") == ("[4.0, 8.0] True", True)


def test_a_kernel_takes_only_the_arrays_that_it_was_compiled_for():
    blocks, sides = np.ones((2, 1, 1)), np.zeros((2, 1))
    with pytest.raises(TypeError, match="contiguous 2-d array of float64"):
        solve_blocks(blocks, sides, sides, np.ones((2, 1), dtype=np.float32), blocks)
