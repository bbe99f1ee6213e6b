# A wind farm's yearly revenue swings around a long-run mean. In five years one may take
# its average less a fixed cost. It shows mean reversion, and a payoff that depends on the whole path.
roval: 1
name: Wind farm with mean-reverting revenue
source: Wu, "A Real Options Analysis of Renewable Energy Investment under Uncertainty in China", PhD thesis, Suranaree University of Technology, 2016, chapter IV
currency: million CNY

params:
  tariff: 0.545              # CNY/kWh
  credit_price: 56           # CNY/t
  curtailment: 0  # share of the output that the grid refuses
  cost: 49.7785  # a year, capital and upkeep together
  years: 5
  # Revenue relative to the base case. With no `project`, the param npv is the payoff.
  scale: (1 - curtailment) * (tariff + 1.024 * credit_price / 1000) / 0.602344
  npv: average(income) - cost  # the tables pay on the average; equation 4.3 on the last value

# ou reverts to `mean` at `speed` a year. Its volatility is in million CNY, not a share.
factors:
  income: {process: ou, initial: 59.3234, mean: 58.531 * scale, speed: 30.722, volatility: 46.539 * scale, unit: million CNY a year}

discount: {rate: 0.05, compounding: continuous}
horizon: {years: years, decisions_per_year: 60 / years}  # 60 steps, whatever the horizon

options:
  defer: {earliest: years}  # one decision, on the last date

engine: {method: monte_carlo, seed: 1}

# For --scenario. The base case gives the thesis's tables; this follows its equation 4.3.
scenarios:
  as_stated: {params.npv: income - cost}

# What `roval check` holds this file to. Delete it from a copy whose inputs you change.
expect:
  # The thesis simulates 10,000 paths, and so do these. `tolerance` allows for its noise, standard_error for ours.
  - group: paper's tables
    table: tables/wind_mean_reverting.csv
    set: {engine.paths: 10_000}
    result: option_value
    standard_error: 0
  # Where under 30 paths end across the cost, a sample cannot tell its own error, so the row gives the true one.
  - group: exact values
    table: tables/wind_mean_reverting_exact.csv
    set: {engine.paths: 10_000}
    result: option_value
    tolerance: 0.000005
    standard_error: 0
  - {table: tables/wind_mean_reverting_other.csv, result: option_value, standard_error: 0}
