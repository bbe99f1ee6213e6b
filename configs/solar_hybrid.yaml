# A solar farm that you own, and a battery that may join it behind its grid connection.
# The prices and the sunshine are simulated. Put your own files in their place. See docs/dispatch.md.
roval: 1
name: 100 MW solar farm behind 60 MW, and a later battery
currency: EUR
start_year: 2027

series:
  hourly: {file: curves/hourly_prices.csv, after: 0}   # EUR/MWh
  sun: {file: curves/hourly_sun.csv, after: 0}         # as a share of the peak

factors:
  level: {process: gbm, initial: 1, drift: 0, volatility: 18%}   # scales every hour's price

dispatch:
  alone: &farm                 # the hybrid copies these terms, and adds its store
    price: level * hourly
    generation: 100 * sun
    grid: {export: 60, import: 0}
  hybrid:
    <<: *farm
    storage: {power: 30, energy: 90 * (1 - 2% * (age - 1)), efficiency: 88%, cycles: 365}

discount: {rate: 7%, compounding: annual}
horizon: {years: 6}
tax: {rate: 25%, losses: refund}

assets:
  solar:
    life: 25
    revenues: {sales: alone}
    costs: {operation: 1.3e6}
  battery:
    after: solar
    capex: 15e6 * 0.93 ** t
    build_time: 1
    life: 15
    revenues: {gain: hybrid - alone}   # what the site earns with it, less what it earned without
    costs: {operation: 150_000}
    tax: {depreciation: {years: 10}}
    options: {defer: {}}
