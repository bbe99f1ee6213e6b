# A copper mine with 15 years of ore, on a lease of 50. Ore is in million lb. See docs/stocks.md.
roval: 1
name: A copper mine that can close, reopen and be abandoned
source: >-
  Brennan and Schwartz (1985), as quoted by others, in real terms with the property tax added to the discount
  rate. Theirs has no lease and decides continuously, so it is worth a little more.
currency: million USD

params:
  output: 10                   # a year
  unit_cost: 0.5               # USD/lb
  tax_rate: 50%
  upkeep: 0.5                  # a year, while closed
  switching_cost: 0.2
  profit: output * (copper - unit_cost)

factors:
  copper: {process: gbm, initial: 0.5, drift: 1%, volatility: sqrt(0.08), unit: USD/lb}

discount: {rate: 4%, compounding: continuous}
horizon: {years: 50, decisions_per_year: 4}

decisions:
  start: open
  stocks:
    ore: {max: 150, initial: 150}
  states:
    open:
      cashflow: profit - tax_rate * max(profit, 0)
      changes: {ore: -output}  # it stops running, and paying, when the ore is gone
    closed: {cashflow: -upkeep}
    abandoned: {}
  actions:
    close: {from: open, to: closed, cost: switching_cost}
    reopen: {from: closed, to: open, cost: switching_cost}
    abandon: {from: [open, closed], to: abandoned}

scenarios:
  dear_copper: {factors.copper.initial: 0.8}
