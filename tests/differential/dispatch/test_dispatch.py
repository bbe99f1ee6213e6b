"""The first seeds of the audit, whose reference solves every operating year in HiGHS.

Seed 0 is left to the audit, as it alone takes as long as all of these.
"""

import pytest

from .audit import run


@pytest.mark.parametrize("seed", range(1, 8))
def test_the_values_and_the_first_year_meet_the_reference(seed):
    assert run(seed).misses == []
