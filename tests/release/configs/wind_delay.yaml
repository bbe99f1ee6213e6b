# A five-year right to build on a site. Each year of waiting tells more about the wind,
# and leaves one year less to run the farm.
roval: 1
name: 49.3 MW wind farm on a five-year land right
source: Wu, "A Real Options Analysis of Renewable Energy Investment under Uncertainty in China", PhD thesis, Suranaree University of Technology, 2016, chapter III
currency: million CNY

params:
  tariff: 0.545              # CNY/kWh
  curtailment: 0  # share of the output that the grid refuses
  yearly_capital: 34.33  # the capital cost, as a charge for each year

# Each year the output is multiplied by `up` with this probability, and otherwise by `down`.
factors:
  output: {process: binomial, initial: 100.81, up: 1.1436, down: 1 / 1.1436, probability: 0.5108, unit: GWh a year}

discount: {rate: 0.05, compounding: annual}
horizon: {years: 5, decisions_per_year: 1}

# t is the year of investment, so the life and the capital charged both shrink with waiting.
project:
  capex: yearly_capital * (5 - t)
  life: 5 - t
  revenues:
    electricity: output * (1 - curtailment) * tariff
  costs:
    maintenance: 15.4485

options:
  defer: {latest: 4}  # invest in year 0 to 4, or never

engine: {method: lattice}

# Named changes, for --scenario. as_stated follows equation 3.3, and as_tabulated the tables.
scenarios:
  as_stated: {project.capex: yearly_capital}
  as_tabulated:
    project.discount: {rate: 0, compounding: annual}
    options.defer.payoff: pv / 1.05 - capex

# What `roval check` holds this file to. Delete it from a copy whose inputs you change.
expect:
  # A printed node's tolerance is half its last digit, plus the effect of the same in the tree's three inputs.
  - group: paper's tables
    table: tables/wind_delay_nodes.csv
    scenario: as_tabulated
    reasons:
      year_3: Table 3.4 never invests in year 3, although investing is worth more than waiting there.
      year_4: Rows 1 and 2 of year 4 in Table 3.4 do not follow from Table 3.3.
      carried_back: It is computed from the slips in years 3 and 4 of Table 3.4.
  - group: other printed figures
    result: option_value
    value: 20.8963
    tolerance: 0.00005
    published: 28.18
    why: The thesis does not discount the project's cash flows, and has slips in Table 3.4.
  - group: other printed figures
    source: The plain NPV, of a constant 5.16 a year
    set: {project.capex: 0, project.revenues.electricity: 100.81 * tariff, project.costs.maintenance: 49.78}
    result: npv
    value: 22.35
    tolerance: 0.005
  - {group: reference values, result: npv, value: 7.6937, tolerance: 0.00005}
  - {group: reference values, scenario: as_stated, result: npv, value: 145.0137, tolerance: 0.00005}
  - {group: reference values, scenario: as_stated, result: option_value, value: 145.0137, tolerance: 0.00005}
  - {group: reference values, scenario: as_tabulated, result: option_value, value: 27.8085, tolerance: 0.00005}
