"""The first seeds of `make audit`."""

import pytest

from tests.differential import trial


@pytest.mark.parametrize("seed", range(32))
def test_roval_agrees_with_the_reference(seed):
    assert not trial.run(seed).unexplained
