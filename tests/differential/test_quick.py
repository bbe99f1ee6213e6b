"""Some early seeds of `make audit`."""

import pytest

from tests.differential import trial

NO_PATH_PAYS = 1474  # and the regressions leave rounding where nothing is paid


# Seeds 4 and 7 would each take about as long as all of these.
@pytest.mark.parametrize("seed", [5, 6, *range(8, 31), NO_PATH_PAYS])
def test_roval_agrees_with_the_reference(seed):
    assert not trial.run(seed).unexplained
