# A year's lease of a gas cavern, which starts and must end empty. It fills in 100 days and empties in 50.
# The numbers are illustrative. Gas is in MMBtu. See docs/stocks.md.
roval: 1
name: A year of gas storage
currency: USD
start_date: "2026-04-01"

params:
  injection_cost: 0.02         # USD/MMBtu
  withdrawal_cost: 0.01

series:
  forward: {file: curves/gas_forward.csv}

factors:
  # The day's price swings around the forward curve, and half of a swing fades in 50 days.
  price: {process: log_ou, expected: forward, speed: 5, volatility: 80%, unit: USD/MMBtu}

discount: {rate: 5%, compounding: continuous}
horizon: {years: 364 / 365, decisions_per_year: 365}   # today and the next 364 days

decisions:
  stocks:
    gas: {max: 1e6, initial: 0, final: 0}
  actions:
    inject:
      amount: {max: 10_000}    # a day
      changes: {gas: amount}
      cost: amount * (price + injection_cost)
    withdraw:
      amount: {max: 20_000}
      changes: {gas: -amount}
      payoff: amount * (price - withdrawal_cost)

scenarios:
  # Injection halves once the cavern is 60% full.
  ratchet: {decisions.actions.inject.amount.max: "where(gas < 600_000, 10_000, 5_000)"}
