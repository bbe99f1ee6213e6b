# Five solar sites that sell at one price, and a budget that cannot pay for them all.
# The numbers are illustrative. Money is in million EUR, and output in TWh a year.
roval: 1
name: Five solar sites under one budget
currency: million EUR
start_year: 2027

factors:
  price: {process: gbm, initial: 62, drift: -1.5%, volatility: 12%, unit: EUR/MWh}

discount: {rate: 7%, compounding: annual}
horizon: {years: 4}            # the permits lapse after four years
tax: {rate: 25%, losses: refund}
budget: {total: 180, per_year: 110}

assets:
  quarry: &site                # the other sites copy these terms, and change what differs
    capex: 35
    life: 25
    revenues: {sales: 0.088 * price}
    costs: {operation: 1.5% * capex}
    tax: {depreciation: {years: 10}}
    options: {defer: {}}
  airfield: {<<: *site, capex: 70, revenues: {sales: 0.150 * price}}
  heath: {<<: *site, capex: 55, revenues: {sales: 0.122 * price}}
  reservoir: {<<: *site, capex: 45, revenues: {sales: 0.090 * price}}
  roofs: {<<: *site, capex: 20, revenues: {sales: 0.051 * price}}

scenarios:
  no_budget: {budget: null}
