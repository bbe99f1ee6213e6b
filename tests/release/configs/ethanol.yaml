# An ethanol plant is built in two stages, a year or more apart, while two prices move.
# It shows `decisions`: any flexibility, written as states and the actions that lead between them.
roval: 1
name: Cellulosic ethanol plant built in two stages
source: Zhao, Sattayatham and Premanode, "Real Option Analysis on Renewable Energy Policy for Cellulosic Ethanol Plants in China", Int. J. Current Multidisciplinary Studies 3(2), 2017
currency: CNY
start_year: 2015

params:
  capacity: 50_000           # t of ethanol
  subsidy: 800               # CNY/t
  policy: subsidy            # what policy adds to a tonne, for whoever is valuing
  by_products: 23_000 * 1.2 / 1.5 + 4_500 / 1.5  # xylitol and lignin
  enzyme: 2_600  # CNY/t
  build_cost: 166e6
  first_share: 0.5  # of the cost, paid at the first stage
  rate: 0.032
  # What the finished plant is worth, and the NPV of committing to both stages now.
  plant: capacity * (0.9111 * gasoline + by_products - 10 / 1.5 * corn_cob - enzyme + policy)
  npv: plant - build_cost * (first_share + exp(-rate) * (1 - first_share))

# Each year a price (CNY/t) is multiplied by `up` with this probability, and otherwise by `down`.
factors:
  gasoline: {process: binomial, initial: 8368, up: 1.12, down: 0.89, probability: 0.61, unit: CNY/t}
  corn_cob: {process: binomial, initial: 451, up: 2.17, down: 0.46, probability: 0.33, unit: CNY/t}

discount: {rate: rate, compounding: continuous}
horizon: {years: 5, decisions_per_year: 1}

# At most one action a year. The paper's scenarios 1 and 2 are first_stage_built and not_started.
decisions:
  start: not_started
  states: {not_started: {}, first_stage_built: {}, complete: {}}
  actions:
    build_first_stage: {from: not_started, to: first_stage_built, cost: first_share * build_cost, latest: 4}
    build_second_stage: {from: first_stage_built, to: complete, cost: (1 - first_share) * build_cost, payoff: plant, latest: 4}

engine: {method: lattice}

# Named changes, for --scenario; they can be combined. The base case is the investor's view.
scenarios:
  government: {params.policy: -subsidy - 3.15 * 50}
  no_by_products: {params.by_products: 0}

# What `roval check` holds this file to. Delete it from a copy whose inputs you change.
expect:
  # The paper truncates to whole millions.
  - group: paper's tables
    table: tables/ethanol_nodes.csv
    reasons: &reasons
      misprint: A misprint. The investor's NPV is 88 million above the government's 928 at this node.
      government: >-
        The government's option values cannot follow from the paper's equations. Its plant is worth less
        than the investor's at every node, yet at the start its option is printed higher. The cause is unknown.
  - {group: paper's tables, table: tables/ethanol_no_by_products.csv, reasons: *reasons}
  - {group: reference values, table: tables/ethanol_reference.csv}
