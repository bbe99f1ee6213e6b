"""The first seeds of the audit of leap years, ties, fine series and failures."""

import pytest

from tests.differential.periods import audit


@pytest.mark.parametrize("seed", range(28))
def test_roval_agrees_with_the_reference(seed, tmp_path):
    assert not audit.run(seed, tmp_path).misses
