# Bidding for an offshore contract for difference. The numbers are illustrative.
# Winning costs the seabed fee, and gives three years in which to build or to walk away.
# The lowest strike that is worth bidding:
#   roval solve offshore_cfd.yaml --for params.strike --target option_value=0
roval: 1
name: Bid for a 500 MW offshore contract for difference
currency: million GBP

params:
  strike: 75                   # GBP/MWh, for fifteen years
  capacity: 500                # MW
  output: capacity * 8760 * 48% * wind * weather / 1e6   # million MWh a year

factors:
  turbines: {process: gbm, initial: 1, drift: 0, volatility: 10%}   # a cost index, seen until the order
  wind: {process: normal, mean: 1, sd: 8%, known_after: survey}     # the site, against the wind atlas
  weather: {process: normal, mean: 1, sd: 6%, drawn: yearly}
  overrun: {process: triangular, low: 0.9, likeliest: 1, high: 1.4} # known only once it is too late
  price: {process: lognormal, mean: 55, sd: 18, unit: GBP/MWh}      # once the contract has ended

discount: {rate: 7%, compounding: annual}
horizon: {years: 3}

project:
  capex: capacity * 2.2 * turbines * overrun
  spending: [30%, 40%, 30%]
  build_time: 3
  life: 30
  energy: output
  energy_unit: TWh
  revenues:
    contract: output * strike * (age <= 15)
    merchant: output * price * (age > 15)
  costs:
    operation: capacity * 0.07

options:                       # with no `defer`, the first stage is paid today; after it, one may stop
  stages:
    - {name: award, cost: 60}
    - {name: survey, cost: 8, duration: 1, optional: true}
