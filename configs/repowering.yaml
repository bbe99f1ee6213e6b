# An old wind farm that can run on, close early, or make way for larger turbines on the same site.
# The numbers are illustrative. Money is in million EUR, and output in TWh a year.
roval: 1
name: 40 MW wind farm, to run on, close or repower
currency: million EUR
start_year: 2027

factors:
  price: {process: gbm, initial: 72, drift: 0, volatility: 18%, unit: EUR/MWh}

discount: {rate: 7%, compounding: annual}
horizon: {years: 9}            # the lease must be taken up within nine years
tax: {rate: 25%, losses: refund}

assets:
  old:                         # with no capex and no defer, it is already yours
    life: 9
    revenues: {sales: 0.085 * price}
    costs: {operation: 2.9 * 1.05 ** age}   # repairs grow with age
    closure_cost: 2.5          # due whenever it closes
    tax: {depreciation: {years: 5, base: 8}}   # what is left of it is deducted on repowering
    options: {abandon: {}}
  new:
    replaces: old              # the old turbines run until the new ones do
    capex: 105 * 0.98 ** t
    build_time: 1
    life: 25
    revenues: {sales: 0.21 * price}
    costs: {operation: 2.8}
    tax: {depreciation: {years: 16}}
    options: {defer: {}}

scenarios:
  high_price: {factors.price.initial: 120}
