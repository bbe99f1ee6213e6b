# A straw-fired plant can be built in any year from 2016 to 2030, while three prices move.
# It shows correlated factors, tax with a holiday, and valuation by simulation.
roval: 1
name: 25 MW straw-fired power plant
source: Zhang, Zhou, Ding and Jin, "Biomass Power Generation Investment in China - A Real Options Evaluation", Sustainability 8, 563, 2016
currency: CNY
start_year: 2015

params:
  capacity: 25_000           # kW
  energy: 5500 * capacity * 0.85  # kWh a year
  own_use: 0.15  # share that the plant itself consumes
  subsidy: 0.32              # CNY/kWh, fixed for 15 years on the day of investment
  subsidy_trend: -0.02
  carbon_market: 1  # 1 or 0: whether credits can be sold
  vat: 0.17
  # Straw is collected in 1 km rings, nearest first.
  straw_needed: energy * 0.00105                  # t a year
  density: 100 * pi * 15 * 0.8 * 0.7 * 0.6        # t within 1 km
  radius: ceil(sqrt(straw_needed / density))
  haul: 2                                         # CNY/t/km
  transport: straw_needed * (2 * 10 + haul * radius) - haul * density * (radius - 1) * radius * (2 * radius - 1) / 6

# What is uncertain. Each price grows by `drift` a year, with random shocks.
factors:
  power: {process: gbm, initial: 0.43, drift: 0.02, volatility: 0.02, unit: CNY/kWh}
  carbon: {process: gbm, initial: 0.04, drift: 0.02, volatility: 0.03, unit: CNY/kg}
  straw: {process: gbm, initial: 0.25, drift: 0.017, volatility: 0.03, unit: CNY/kWh}
correlations:
  - [power, carbon, 0.1]

discount: {rate: 0.06, compounding: continuous}
horizon: {years: 15, decisions_per_year: 1}

# t and start are the year of investment; age is the year of operation, from 1.
project:
  capex: 10_470 * capacity * exp(-0.02 * t)
  life: 21                   # the paper's sum runs from year 0 to year 20
  timing: start  # each year is paid at its beginning
  revenues:
    electricity: energy * (1 - own_use) * power
    subsidy: energy * (1 - own_use) * where(age <= 15, subsidy * exp(subsidy_trend * start), 0)
    carbon: carbon_market * energy * 0.997 * carbon
    ash: energy * 0.00628
  costs:
    straw: energy * straw
    transport: transport
    storage: energy * 0.042
    operation: energy * (0.04994 + 0.01847 + 0.03748 + 0.02736)
    vat: vat * revenue
  tax:
    rate: 0.25 * where(age <= 2, 0, where(age <= 5, 0.5, 1))
    losses: refund  # a loss earns tax back at once

options:
  defer: {earliest: 1}  # not before 2016

# Least-squares Monte Carlo. The same seed gives the same digits.
engine: {method: lsm, seed: 1}

# Named changes, for --scenario; they can be combined. no_vat comes nearest to the printed values.
scenarios:
  no_carbon_market: {params.carbon_market: 0}
  no_vat: {params.vat: 0}

# What `roval check` holds this file to. Delete it from a copy whose inputs you change.
expect:
  # Our values are from an independent simulation of 2,000,000 paths. Year 1 is 2016 and year 15 is 2030.
  - table: tables/biomass.csv
    reasons:
      equations: >-
        The printed values do not follow from the printed equations. Leaving out VAT (scenario no_vat)
        brings both within 6%, which is a plausible reading but not a confirmed one.
