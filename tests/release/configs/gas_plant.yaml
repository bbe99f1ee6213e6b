# Buying an old gas plant that runs only when the spark spread is positive, and can be mothballed or closed.
# The numbers are illustrative. Money is in million EUR; prices are in EUR/MWh.
roval: 1
name: 400 MW gas plant that can be mothballed
currency: million EUR
start_year: 2027

params:
  purchase_price: 62
  capacity: 400                # MW
  hours: 3500                  # a year, when it is worth running
  efficiency: 55%
  running_cost: 26             # EUR/MWh of power: carbon and variable maintenance
  fixed_cost: 12               # a year
  spark_spread: power - gas / efficiency - running_cost

factors:
  # Both prices wander, and are pulled back to a long-run level. A speed of 0.25 is a half-life of 2.8 years.
  power: {process: log_ou, initial: 92, mean: 88, speed: 0.25, volatility: 24%, unit: EUR/MWh}
  gas: {process: log_ou, initial: 32, mean: 30, speed: 0.35, volatility: 30%, unit: EUR/MWh}
correlations:
  - [power, gas, 0.7]

discount: {rate: 8%, compounding: annual}
horizon: {decisions_per_year: 1}   # the owner reviews the plant once a year

project:
  capex: purchase_price
  life: 15
  revenues:
    generation: capacity * hours * max(spark_spread, 0) / 1e6
  costs:
    staff_and_maintenance: fixed_cost

# There is no `defer`: the plant is on offer today only.
options:
  mothball: {cost: 1, upkeep: 2, restart_cost: 3}
  abandon: {salvage: 25 - 1.5 * age}   # the turbine's resale value, less demolition

scenarios:
  tight_market: {factors.power.mean: 100}
  capacity_payment: {params.fixed_cost: 6}   # net of 6 a year for being available
