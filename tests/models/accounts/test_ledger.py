"""The ledger and the tax account. Every expected figure is worked out by hand."""

import numpy as np
import pytest

from roval.models.accounts.ledger import PRESENT_VALUE, Ledger
from roval.models.accounts.tax import TaxAccount


def test_lines_are_totalled_by_kind_and_only_cash_counts_in_the_net():
    ledger = Ledger()
    ledger.enter(
        np.array([1.0, 2.0]), {"revenues.a": 10.0, "revenues.b": np.array([1, 2]), "depreciation": 5.0}
    )
    ledger.enter(np.array([0.0]), {"capex": 15.0})
    assert list(ledger.lines) == ["capex", "revenues.a", "revenues.b", "depreciation"]
    assert ledger.total("revenues").tolist() == [11, 12, 0]
    assert ledger.net.tolist() == [11, 12, -15]


def test_each_path_keeps_its_own_present_value_and_years_add_up_over_paths():
    ledger = Ledger(3)
    ledger.enter_on_paths(np.array([0, 2]), 1.0, 0.5, {"revenues": np.array([8.0, 4.0]), "costs": 2.0})
    ledger.enter_on_paths(np.array([1, 2]), np.array([0.5, 2.0]), np.array([1.0, 0.25]), {"tax": 4.0})
    assert ledger.outcomes.tolist() == [3, -4, 0]
    assert {kind: x.tolist() for kind, x in ledger.by_year().items()} == {
        "revenues": [0, 12, 0],
        "costs": [0, 4, 0],
        "tax": [0, 4, 4],
        PRESENT_VALUE: [0, 0, -1],
    }


@pytest.mark.parametrize(
    ("losses", "taxes"),
    [("refund", [-3, 1, 4, 2]), ("ignore", [0, 1, 4, 2]), ("carry_forward", [0, 0, 2, 2])],
)
def test_what_a_loss_earns(losses, taxes):
    account = TaxAccount(losses)
    assert [account.settle(profit, 0.1, 1.0) for profit in (-30, 10, 40, 20)] == pytest.approx(taxes)


def test_a_balance_of_losses_is_an_amount_and_not_a_rate():
    """A quarter's loss at 40 a year is 10, which shelters half of a half year's profit at 40 a year."""
    account = TaxAccount("carry_forward")
    account.settle(-40, 0.1, 0.25)
    assert account.balance == 10
    assert account.settle(40, 0.1, 0.5) == pytest.approx(2)
