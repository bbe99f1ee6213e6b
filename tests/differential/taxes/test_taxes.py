"""A few seeds of the audit, whose references try every history on a binomial tree."""

import pytest

from .audit import run


@pytest.mark.parametrize("seed", range(30))
def test_the_value_and_the_mean_of_lives_meet_the_reference(seed):
    assert run(seed).misses == []
