"""The first seeds of the audit, whose reference solves every operating year in HiGHS.

Seed 0 is left to the audit, as it alone takes as long as all of these.
"""

import pytest

from .audit import run

IGNORED_ENDS = pytest.mark.xfail(reason="Rows shorter than a day do not last until their `end`.", strict=True)


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5, pytest.param(6, marks=IGNORED_ENDS), 7])
def test_the_values_and_the_first_year_meet_the_reference(seed):
    assert run(seed).misses == []
