import pytest

from .markets import write_series


@pytest.fixture
def series(tmp_path):
    """Return a function that writes a series' file, and returns its section of a config."""
    return lambda name, *rows, **terms: write_series(tmp_path / f"{name}.csv", *rows, **terms)
