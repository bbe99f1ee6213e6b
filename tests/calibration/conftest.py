from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def data():
    return Path(__file__).parent / "data"


@pytest.fixture
def write(tmp_path):
    """Write columns of values against dates, which are consecutive days unless given."""

    def write(dates=None, file="history.csv", **columns):
        rows = list(zip(*columns.values(), strict=True))
        dates = np.datetime64("2001-01-01") + np.arange(len(rows)) if dates is None else dates
        lines = [
            ",".join([str(day), *(f"{x:.16e}" for x in row)]) for day, row in zip(dates, rows, strict=True)
        ]
        path = tmp_path / file
        path.write_text("\n".join([",".join(["Date", *columns]), *lines]), encoding="utf-8")
        return path

    return write


@pytest.fixture
def normals():
    return np.random.default_rng(0).standard_normal


@pytest.fixture
def rng():
    return np.random.default_rng(0)
