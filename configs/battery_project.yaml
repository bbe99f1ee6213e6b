# A grid battery that fades, and gets cheaper each year. Build now or later, for two hours or four?
# The prices are simulated, and are no market's. Put your own file in their place. See docs/dispatch.md.
roval: 1
name: 50 MW battery, now or later
currency: EUR
start_year: 2027

series:
  hourly: {file: curves/hourly_prices.csv, after: 0}   # EUR/MWh; each later year repeats this one

factors:
  spread: {process: gbm, initial: 1, drift: 0, volatility: 20%}   # scales every hour's price

choices:
  hours: {values: [2, 4]}

dispatch:
  trading:
    price: spread * hourly
    storage:
      power: 50
      energy: 50 * hours * (1 - 2% * (age - 1))   # it fades by 2% of its first size a year
      efficiency: 88%
      cycles: 365                                 # the warranty's limit
      wear: 2
    window: week

discount: {rate: 8%, compounding: annual}
horizon: {years: 5}

project:
  capex: (5e6 + 5.5e6 * hours) * 0.94 ** t
  build_time: 1
  life: 15
  revenues: {arbitrage: 90% * trading}   # forecasts miss a tenth of what perfect foresight earns
  costs: {operation: 300_000}
  tax: {rate: 25%, losses: refund, depreciation: {years: 10}}

options:
  defer: {}

scenarios:
  no_warranty: {dispatch.trading.storage.cycles: null}
