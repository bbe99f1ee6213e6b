# A marginal oil field that can be opened, shut in and reopened for ever: entry and exit, as a state graph.
# The numbers are illustrative. Money is in million USD; prices are in USD a barrel.
roval: 1
name: Marginal oil field with entry and exit
currency: million USD

params:
  production: 1.2              # million barrels a year, held level by infill drilling
  lifting_cost: 48             # USD a barrel, that drilling included
  development: 190
  shut_in_cost: 6
  upkeep: 2.5                  # a year, while shut in
  reopening_cost: 22
  plugging_cost: 28

factors:
  oil: {process: log_ou, initial: 66, mean: 62, speed: 0.15, volatility: 28%, unit: USD/barrel}

discount: {rate: 9%, compounding: continuous}
horizon: {years: perpetual}    # so each action has one trigger price, good for all time

decisions:
  start: undeveloped
  states:
    undeveloped: {}
    producing: {cashflow: production * (oil - lifting_cost)}
    shut_in: {cashflow: -upkeep}
    plugged: {}
  actions:
    develop: {from: undeveloped, to: producing, cost: development}
    shut: {from: producing, to: shut_in, cost: shut_in_cost}
    reopen: {from: shut_in, to: producing, cost: reopening_cost}
    plug: {from: shut_in, to: plugged, cost: plugging_cost}

scenarios:
  # With no pull back to a long-run level, a low price may last, and plugging becomes worth it.
  random_walk:
    factors.oil: {process: gbm, initial: 66, drift: 0, volatility: 25%, unit: USD/barrel}
    params.plugging_cost: 12
  thirty_year_licence:
    horizon: {years: 30, decisions_per_year: 2}
