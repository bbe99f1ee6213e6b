# A gas plant that pays for its carbon, and may add a capture unit or convert to hydrogen.
# The numbers are illustrative. Money is in million EUR, output in TWh a year, and emissions in million tonnes.
roval: 1
name: 800 MW gas plant, with carbon capture or hydrogen
currency: million EUR
start_year: 2027

params:
  output: 3.6
  emissions: 0.36 * output
  power: 64 + 0.32 * carbon    # EUR/MWh; other plants pass on part of the carbon price
  years_left: 24 - t           # until the turbines wear out, from the end of a year's building

factors:
  carbon: {process: gbm, initial: 75, drift: 4%, volatility: 25%, unit: EUR/t}

discount: {rate: 8%, compounding: annual}
horizon: {years: 12}
tax: {rate: 25%, losses: refund}

assets:
  gas:
    life: 25
    revenues: {electricity: output * power}
    costs: {fuel: output * 48, allowances: emissions * carbon, staff: 22}
    options: {abandon: {}}
  capture:                     # it saves allowances only while the gas plant runs
    after: gas
    capex: 620 * 0.98 ** t
    build_time: 1
    life: years_left
    revenues: {allowances_saved: 90% * emissions * carbon * running(gas)}
    costs: {energy_and_storage: 90% * emissions * 45 * running(gas)}
    tax: {depreciation: {years: 10}}
    options: {defer: {}}
  hydrogen:                    # converting ends the burning of gas, and so any capture too
    replaces: [gas, capture]
    capex: 180
    build_time: 1
    life: years_left
    revenues: {electricity: output * power}
    costs: {fuel: output * (62 + 80 * 0.9 ** t), staff: 22}
    tax: {depreciation: {years: 10}}
    options: {defer: {earliest: 5}}   # when the pipeline arrives
