"""Each config here states its right figures, and their source, under `expect`."""

from pathlib import Path

import pytest

import roval

CASES = sorted(Path(__file__).parent.glob("*.yaml"))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_a_case_meets_its_figures(path):
    figures = [figure for study in roval.check(path).studies for figure in study.figures]
    assert figures
    assert [figure.failure for figure in figures if figure.failure] == []
