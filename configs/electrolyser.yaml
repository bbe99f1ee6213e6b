# An electrolyser that runs only in the hours when power is cheaper than its hydrogen is worth.
# It stores nothing, so each hour stands alone and mean() is enough. See docs/time.md.
# The prices are simulated, and are no market's. Put your own file in their place.
roval: 1
name: 50 MW electrolyser, now or later
currency: EUR
start_year: 2027

params:
  hydrogen_price: 4.4                                # EUR/kg
  yield: 19 * (1 - 1% * (age - 1))                   # kg from a MWh, as the stack degrades
  gain: hydrogen_price * yield - level * hourly - 4  # EUR from a MWh, after water and grid fees

series:
  hourly: {file: curves/hourly_prices.csv, after: 0}   # EUR/MWh; each later year repeats this one

factors:
  level: {process: gbm, initial: 1, drift: -1%, volatility: 18%}   # scales every hour's price

discount: {rate: 8%, compounding: annual}
horizon: {years: 5}

project:
  capex: 70e6 * 0.96 ** t
  build_time: 2
  life: 20
  revenues:
    margin: 50 * 8760 * mean(max(gain, 0))
  costs: {operation: 1.2e6}
  tax: {rate: 25%, losses: refund, depreciation: {years: 10}}

options:
  defer: {}
