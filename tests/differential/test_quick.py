"""Some early seeds of `make audit`."""

import pytest

from tests.differential import trial


# Seed 4 alone would take as long as all of these.
@pytest.mark.parametrize("seed", range(5, 31))
def test_roval_agrees_with_the_reference(seed):
    assert not trial.run(seed).unexplained
