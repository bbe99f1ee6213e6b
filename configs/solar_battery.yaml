# The financed solar farm of solar_farm.yaml, and a battery that may join it once batteries are cheap enough.
# The numbers are illustrative.
roval: 1
name: 200 MW solar farm, and a later 100 MW battery
currency: USD
start_year: 2027

params:
  inflation: 1.02 ** t
  output: 200 * 2100 * (1 - 0.5%) ** (age - 1)   # MWh a year, as the panels degrade

series:
  forecast: {file: curves/power_forecast.csv, column: Central, after: 2%}
  capture: {values: {2028: 85%, 2040: 68%}, between: linear, after: 0}   # of the average price

factors:
  price: {process: log_ou, expected: forecast, speed: 0.05, volatility: 18%, unit: USD/MWh}

discount: {rate: 7%, compounding: annual}
horizon: {years: 8}

assets:
  solar:
    capex: 240e6
    spending: [40%, 60%]
    build_time: 2
    life: 30
    revenues:
      contract: output * 56 * (age <= 10)
      merchant: output * price * capture * (age > 10)
    costs:
      operation: 3.4e6 * inflation
      inverters: 9e6 * inflation * (age == 15)
    closure_cost: 5e6 * inflation
    tax:
      rate: 21%
      losses: carry_forward
      depreciation: {schedule: macrs_5, base: 85% * capex}
      credits: {investment: 30% * capex * (age == 1)}
    financing:
      equity_rate: 9%
      debt: {share: 70%, dscr: 1.35, rate: 6%, years: 18, repayment: sculpted}
    options:
      defer: {latest: 4}       # the grid connection lapses after four years
  battery:
    after: solar
    capex: 110e6 * 0.93 ** t   # batteries get cheaper
    build_time: 1
    life: 18
    revenues:                  # 140,000 MWh a year, sold for 90% of the average price more than it cost
      trading: 140_000 * 90% * price
    costs:
      operation: 1e6 * inflation
      connection: 1.2e6 * (1 - running(solar))   # it shares the farm's while that runs
    tax: {rate: 21%, losses: refund, depreciation: {schedule: macrs_5}}
    options: {defer: {}}
