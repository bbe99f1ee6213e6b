# A battery that trades a year of hourly prices. It knows them all ahead, so the value is an upper limit on
# what trading on forecasts earns. See docs/stocks.md. For cycle limits, fade or a whole life, see battery_project.yaml.
# The prices are simulated, and are no market's: a daily shape with a solar dip, a weekend discount and
# random swings that fade, made by scripts/hourly_prices.py. Put your own file in their place.
roval: 1
name: A 1 MW, 2 MWh battery that knows a year's hourly prices
currency: EUR
start_date: "2027-01-01"

params:
  power: 1                     # MW, so MWh in an hour
  round_trip: 90%
  one_way: sqrt(round_trip)
  wear: 3                      # EUR for each MWh sold

series:
  price: {file: curves/hourly_prices.csv}   # EUR/MWh

discount: {rate: 0, compounding: continuous}
horizon: {years: 8759 / 8760, decisions_per_year: 8760}

decisions:
  stocks:
    charge: {max: 2, initial: 0, final: 0}  # MWh
  actions:
    buy:
      amount: {max: power}
      changes: {charge: amount * one_way}
      cost: amount * price
    sell:
      amount: {max: power}
      changes: {charge: -amount / one_way}
      payoff: amount * (price - wear)

scenarios:
  four_hours: {decisions.stocks.charge.max: 4}
