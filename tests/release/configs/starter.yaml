# The smallest useful config: build a plant now, in a later year, or never.
# The numbers are illustrative. Change them, then run: roval value starter.yaml
roval: 1
name: A plant that can wait for a better price
currency: EUR

# Named numbers or formulas. Override one for a run with --set params.output=45_000
params:
  output: 40_000               # MWh a year

# What is uncertain. `roval calibrate prices.csv` estimates this from a history.
factors:
  price: {process: gbm, initial: 70, drift: 1%, volatility: 20%, unit: EUR/MWh}

discount: {rate: 7%, compounding: annual}
horizon: {years: 5}            # how long the decision stays open; it is taken once a year

project:
  capex: 25e6                  # paid on the day of investment
  life: 20                     # years of operation
  revenues:                    # each a year, paid at the year's end
    electricity: output * price
  costs:
    operation: 600_000

options:
  defer: {}                    # without this, the project starts today

# Sets of changes, by dotted path: roval value starter.yaml --scenario grant
scenarios:
  grant: {project.capex: 15e6}
