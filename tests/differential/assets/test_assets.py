"""A few seeds of the audit, whose reference tries every combination of the assets' actions."""

import pytest

from .audit import run


@pytest.mark.parametrize("seed", range(30))
def test_the_values_the_decisions_and_the_means_of_lives_meet_the_reference(seed):
    assert run(seed).misses == []
