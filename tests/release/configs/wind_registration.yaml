# A wind farm can apply each year to be registered for carbon credits. Applying costs a fee
# and may be refused, in which case it can apply again. It shows an action that can fail.
roval: 1
name: Registering a wind farm for carbon credits, which may be refused
source: Wu, "A Real Options Analysis of Renewable Energy Investment under Uncertainty in China", PhD thesis, Suranaree University of Technology, 2016, chapter III
currency: million CNY

params:
  tariff: 0.545  # CNY/kWh
  credit_price: 7 * 9        # CNY/t
  credits: 0.125557          # million t a year
  approval: 0.3              # not stated; the tables imply it

# Each year the output is multiplied by `up` with this probability, and otherwise by `down`.
factors:
  output: {process: binomial, initial: 100.81, up: 1.1436, down: 1 / 1.1436, probability: 0.5108, unit: GWh a year}

discount: {rate: 0.05, compounding: annual}
horizon: {years: 5, decisions_per_year: 1}

# What a registered farm earns from year t on. Its present value is `pv` below.
project:
  life: 5 - t
  revenues:
    electricity: output * tariff
    credits: credits * credit_price
  costs:
    maintenance: 15.4485

# The cost is paid on every try; the payoff is received only on success.
decisions:
  start: unregistered
  states: {unregistered: {}, registered: {}}
  actions:
    apply: {from: unregistered, to: registered, cost: 0.772425, success: approval, payoff: pv, latest: 3}

engine: {method: lattice}

# For --scenario. The base case follows equation 3.11, and this the thesis's tables.
scenarios:
  as_tabulated:
    params.credits: 0.8 * 0.125557
    project.discount: {rate: 0, compounding: annual}
    decisions.actions.apply.cost: 0.772425 + 15.4485
    decisions.actions.apply.payoff: pv / 1.05
    decisions.actions.apply.latest: 4

# What `roval check` holds this file to. Delete it from a copy whose inputs you change.
expect:
  # A printed node's tolerance is half its last digit, plus the effect of the same in the tree's three inputs.
  - group: paper's tables
    table: tables/wind_registration_nodes.csv
    scenario: as_tabulated
    reasons:
      misprint: Table 3.6 has 130.52 for 200.41.
      misprint_carried_back: It is computed from the misprinted 130.52, and adds the cash flow of year 0.
      refusal: After a refusal, year 3 of Table 3.7 uses only the down node.
      carried_back: It is computed from the slips in Table 3.6 and in year 3 of Table 3.7.
  - group: other printed figures
    result: option_value
    value: 123.9645
    tolerance: 0.00005
    published: 82.97
    why: The tables depart from equation 3.11 as in the scenario as_tabulated, and have slips of their own.
  - {group: reference values, scenario: as_tabulated, result: option_value, value: 92.9042, tolerance: 0.00005}
