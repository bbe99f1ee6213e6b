"""The first seeds of the audit of stocks."""

import pytest

from tests.differential.stocks import audit


@pytest.mark.parametrize("seed", range(11))
def test_roval_agrees_with_the_reference(seed):
    assert not audit.against_reference(seed).misses


@pytest.mark.parametrize("seed", range(6))
def test_with_no_volatility_a_storage_is_a_linear_programme(seed):
    assert not audit.against_linear_programme(seed).misses
