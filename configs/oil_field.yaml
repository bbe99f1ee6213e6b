# An oil licence after tax: one well that may be dry, a field of unknown size, and a choice of when to stop.
# The numbers are illustrative. Money is in million USD, and oil in million barrels.
roval: 1
name: Oil licence with one well, after tax
currency: million USD

params:
  plateau: 10                  # a year, for as long as the reserves last
  output: min(plateau, reserves - produced)
  lifting_cost: 16             # USD a barrel
  fixed_cost: 85               # a year
  decommissioning: 180

factors:
  brent: {process: gbm, initial: 72, drift: 0, volatility: 25%, unit: USD/barrel}
  reserves: {process: discrete, values: [50, 90, 140], probabilities: [0.3, 0.5, 0.2], known_after: drill}

discount: {rate: 9%, compounding: annual}
horizon: {years: 25}
tax: {rate: 40%, losses: refund}   # so every amount below is before tax

decisions:
  start: licence
  stocks:
    produced: {max: 140}
  states:
    licence: {}
    found: {}
    producing:
      cashflow: output * (brent - lifting_cost) - fixed_cost
      changes: {produced: output}
      terminal: -decommissioning
    gone: {}
  actions:
    drill: {from: licence, to: found, cost: 55, duration: 1, success: 50%, on_failure: gone, latest: 4}
    develop: {from: found, to: producing, cost: 1400, depreciation: {years: 6}, duration: 3, latest: 8}
    abandon: {from: producing, to: gone, cost: decommissioning}

scenarios:
  expensed:                    # the development is deducted as it is paid
    decisions.actions.develop.depreciation: null
