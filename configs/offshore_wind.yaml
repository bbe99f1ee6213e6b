# An offshore wind farm that must pass a survey and a permit first, and can be extended later.
# The numbers are illustrative. Money is in million EUR; prices are in EUR/MWh.
roval: 1
name: 600 MW offshore wind farm, developed in stages
currency: million EUR
start_year: 2027

params:
  capacity: 600                # MW
  capacity_factor: 47%
  unit_cost: 2.6               # million EUR/MW
  permit_chance: 70%
  output: capacity * 8760 * capacity_factor / 1e6   # TWh a year

factors:
  price: {process: gbm, initial: 76, drift: 1%, volatility: 14%, unit: EUR/MWh}

discount: {rate: 7%, compounding: annual}
horizon: {years: 8}            # the seabed lease runs out unless building has begun

project:
  capex: capacity * unit_cost
  build_time: 2
  life: 25
  energy: output
  revenues:
    electricity: output * price
  costs:
    operation: capacity * 0.07
    seabed_rent: 2% * revenue
  tax:
    rate: 25%
    losses: refund
    depreciation: {schedule: [20%, 20%, 15%, 15%, 10%, 10%, 10%]}

options:
  defer: {}
  # Each stage is paid for when it begins. The developer may pause or stop after either.
  stages:
    - {name: survey, cost: 12, duration: 1, success: 90%}
    - {name: permit, cost: 35, duration: 2, success: permit_chance}
  # The extension shares the cable and substation, so it is cheaper by the MW. It raises the depreciation
  # too, so its cost is before tax relief.
  expand: {by: 40%, cost: 40% * capacity * unit_cost * 0.9, build_time: 2}

scenarios:
  sure_permit: {params.permit_chance: 100%}
  costlier: {params.unit_cost: 3.0}
