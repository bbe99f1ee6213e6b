# Build a wind farm today, or wait up to ten years to see where the carbon price goes?
# The simplest study, and the one to read first: one uncertain price and one decision.
roval: 1
name: 100 MW wind farm selling carbon credits
source: Fu, Xu, Tian, Shi and Gu, "How to Determine the Critical Conditions of China's Renewable Energy Investment Decision?" (accepted 2015)
currency: CNY
start_year: 2012

# Named numbers and formulas, for use below. Change one with --set params.tariff=0.6.
params:
  capacity: 100_000          # kW
  hours: 1700                # full-load hours a year
  tariff: 0.56               # CNY/kWh
  unit_cost: 9000            # CNY/kW
  learning: 0.05             # the tables need 0.05; the text says 0.13
  emission_factor: 0.000893  # t/kWh
  hurdle: 0.08
  energy: capacity * hours

# What is uncertain. gbm is a price that grows by `drift` a year, with random shocks.
factors:
  carbon: {process: gbm, initial: 118, drift: 0.05, volatility: 0.3571, unit: CNY/t}

# The rate at which waiting is discounted, and how long and how often one can decide.
discount: {rate: 0.05, compounding: continuous}
horizon: {years: 10, decisions_per_year: 1}

# The cash flows once it is built. t is the year of investment, age the year of operation.
project:
  capex: capacity * unit_cost * exp((hurdle - learning) * t)
  build_time: 1
  life: 19
  discount: {rate: hurdle, compounding: continuous}  # the plant's own rate
  revenues:
    electricity: energy * tariff
    credits: energy * emission_factor * at_start(carbon)  # the price is locked in on investing
  costs:
    maintenance: energy * where(age <= 2, 0.04, where(age <= 10, 0.08, 0.10))

options:
  defer: {}  # invest in any year up to the horizon, or never

# The paper's ten-step binomial tree. Without `steps`, the lattice refines itself.
engine: {method: lattice, steps: 10}

# Named changes, for --scenario. The base case gives the paper's tables; this follows its text.
scenarios:
  as_stated: {params.learning: 0.13, factors.carbon.initial: 117.8986}

# What `roval check` holds this file to. Delete it from a copy whose inputs you change.
expect:
  # The paper's "critical price" is our `parity`. Investing becomes optimal only at `trigger`.
  - {group: paper's tables, table: tables/wind_carbon.csv}
  - table: tables/wind_carbon_tariffs.csv
    source: Figure 5
    set: {params.unit_cost: 8000}
    solve: params.tariff
    target: npv=0
  - {group: reference values, table: tables/wind_carbon_reference.csv}
