"""The first seeds of the audit of stocks, and those that have shown a fault."""

import pytest

from tests.differential.stocks import audit

JUMP_BETWEEN_LEVELS, MESHES_AGREE_BY_CHANCE = 157, 378
KINKS_BESIDE_A_LIMIT = 37, 44, 259, 361, 381


@pytest.mark.parametrize("seed", [*range(11), JUMP_BETWEEN_LEVELS, MESHES_AGREE_BY_CHANCE])
def test_roval_agrees_with_the_reference(seed):
    assert not audit.against_reference(seed).misses


@pytest.mark.parametrize("seed", [*range(6), *KINKS_BESIDE_A_LIMIT])
def test_with_no_volatility_a_storage_is_a_linear_programme(seed):
    assert not audit.against_linear_programme(seed).misses
