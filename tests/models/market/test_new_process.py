"""A process with a law of its own needs one new file and one line of registration."""

import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import roval

COIN = '''
from typing import Literal

import numpy as np

from roval.models.config.fields import Constant
from roval.models.config.processes.factor import Factor
from roval.models.market.processes import IndependentProcess


class Coin(IndependentProcess):
    logarithmic = False

    def __init__(self, size):
        self.initial, self.size = 0.0, size

    def outcomes(self, level, begin, end):
        return 0 * level + [-self.size, self.size], np.array([0.5, 0.5])

    def draw(self, level, normals, begin, end):
        return self.size * np.sign(normals)


class CoinConfig(Factor):
    """Tossed afresh whenever it is read."""

    process: Literal["coin"]
    size: Constant

    def law(self, period):
        return Coin(self.size)
'''
CONFIG = {
    "factors": {"toss": {"process": "coin", "size": 3}},
    "discount": {"rate": 0.1, "compounding": "continuous"},
    "project": {"capex": 1, "life": 2, "revenues": {"a": "max(toss, 1)"}},
}


def test_a_new_file_and_one_line(tmp_path):
    shutil.copytree(Path(roval.__file__).parent, tmp_path / "roval", ignore=shutil.ignore_patterns("*.nb?"))
    folder = tmp_path / "roval" / "models" / "config" / "processes"
    (folder / "coin.py").write_text(COIN)
    registry = (folder / "registry.py").read_text(encoding="utf-8")
    (folder / "registry.py").write_text(
        registry.replace("import diffusions,", "import coin, diffusions,"), encoding="utf-8"
    )
    code = f"import roval; print(roval.value({json.dumps(CONFIG)}).npv)"
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert float(printed) == pytest.approx(2 * (math.exp(-0.1) + math.exp(-0.2)) - 1)  # by hand
