"""What a trader reads, on a store that buys 2 at 10 and 1 at 11, to sell them all at 14."""

import csv
from pathlib import Path

STORE = """
currency: USD
factors: {price: {process: ou, expected: "curve(t, [[0, 10], [1, 11], [2, 14]])", speed: 1, volatility: 0.3}}
discount: {rate: 0, compounding: annual}
horizon: {years: 2}
decisions:
  stocks: {gas: {max: 3, initial: 0, final: 0}}
  actions:
    inject: {amount: {max: 2}, changes: {gas: amount}, cost: amount * price}
    withdraw: {amount: {max: 3}, changes: {gas: -amount}, payoff: amount * price}
"""


def test_the_amount_leads_and_the_stock_is_written_by_date(roval):
    Path("store.yaml").write_text(STORE, encoding="utf-8")
    run = roval("value", "store.yaml", "--xlsx", "store.xlsx")
    assert (run.status, run.err) == (0, "")
    assert run.text.startswith("Act today: inject 2. The opportunity is worth 11.0 USD.")
    assert "Intrinsic, at the expected prices 11.000" in run.text
    with Path("outputs/store/stocks.csv").open(encoding="utf-8") as file:
        rows = [(float(row["t"]), row["stock"], float(row["mean"])) for row in csv.DictReader(file)]
    assert rows == [(0, "gas", 2), (1, "gas", 3), (2, "gas", 0)]
    assert roval("risk", "store.yaml").status == 0
