# A solar park with a guaranteed floor under its price, and a subsidy that may be cut.
# The numbers are illustrative. Money is in million EUR; prices are in EUR/MWh.
roval: 1
name: 50 MW solar park with a price floor and subsidy risk
currency: million EUR
start_year: 2027

params:
  capacity: 50                 # MW
  full_load_hours: 1450
  degradation: 0.5%            # of output, a year
  floor: 42                    # EUR/MWh, guaranteed for floor_years
  floor_years: 15
  premium: 12                  # EUR/MWh on top of the price, until the subsidy is cut
  unit_cost: 0.80              # million EUR/MW today
  cost_decline: 2%             # a year
  output: capacity * full_load_hours * (1 - degradation) ** (age - 1) / 1e6  # TWh, so that price * output is in millions

factors:
  price: {process: gbm, initial: 50, drift: 0, volatility: 16%, unit: EUR/MWh}   # what solar power fetches
  cut: {process: event, rate: 10%}  # 0 until the subsidy ends, then 1: on average in ten years

discount: {rate: 6%, compounding: annual}
horizon: {years: 5}            # the grid connection lapses after five years

project:
  capex: capacity * unit_cost * (1 - cost_decline) ** t
  build_time: 0.5
  life: 25
  energy: output               # gives the levelised cost, in EUR/MWh
  revenues:
    # A floor is worth more than the expected price suggests; roval integrates over the price.
    electricity: output * where(age <= floor_years, max(price, floor), price)
    subsidy: output * premium * (1 - cut)
  costs:
    operation: capacity * 0.014
  tax:
    rate: 25%
    losses: refund             # the owner has other profits to set a loss against
    depreciation: {years: 15}

options:
  defer: {}

scenarios:
  no_floor: {params.floor: 0}
  safe_subsidy: {factors.cut.rate: 0}
  stand_alone: {project.tax.losses: carry_forward}  # a company with no other profits
