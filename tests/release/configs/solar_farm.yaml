# A financed solar farm that sells under a ten-year contract, and then at the market price.
# The numbers are illustrative. Price a bid with:
#   roval solve solar_farm.yaml --for params.ppa_price --target financing.equity_irr=9%
roval: 1
name: 200 MW solar farm with a contract, a tax credit and debt
currency: USD
start_year: 2027

params:
  capacity: 200                # MW
  ppa_price: 56                # USD/MWh, fixed for ten years
  credit: 30%                  # of the capex
  inflation: 1.02 ** t
  output: capacity * 2100 * (1 - 0.5%) ** (age - 1)   # MWh a year, as the panels degrade

series:
  forecast: {file: curves/power_forecast.csv, column: Central, after: 2%}
  capture: {values: {2028: 85%, 2040: 68%}, between: linear, after: 0}   # of the average price

factors:                       # the price wanders around the forecast, and is slowly drawn back to it
  price: {process: log_ou, expected: forecast, speed: 0.05, volatility: 18%, unit: USD/MWh}

discount: {rate: 7%, compounding: annual}
horizon: {years: 4}            # the grid connection lapses after four years

project:
  capex: capacity * 1.2e6
  spending: [40%, 60%]         # on the day of investment, and a year later
  build_time: 2
  life: 30
  energy: output
  energy_unit: MWh
  revenues:
    contract: output * ppa_price * (age <= 10)
    merchant: output * price * capture * (age > 10)
  costs:
    operation: capacity * 17_000 * inflation
    inverters: capacity * 45_000 * inflation * (age == 15)
  closure_cost: capacity * 25_000 * inflation
  tax:
    rate: 21%
    losses: carry_forward
    depreciation: {schedule: macrs_5, base: capex * (1 - credit / 2)}
    credits: {investment: credit * capex * (age == 1)}

financing:
  equity_rate: 9%
  debt: {share: 70%, dscr: 1.35, rate: 6%, years: 18, repayment: sculpted}

options:
  defer: {}
  expand: {by: 25%, cost: capacity * 0.17e6, build_time: 1, when: age >= 8}

sensitivity:                   # for the tornado; any other input moves by 10%
  project.capex: [-5%, +20%]
  series.forecast: [Low, High]
scenarios:
  low: {series.forecast.column: Low}
  high: {series.forecast.column: High}
