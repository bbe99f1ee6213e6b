# When should a small wind farm be built, and how large? The right to build never expires,
# so the answer is a rule: invest once the margin on a kWh reaches a trigger.
roval: 1
name: Distributed wind farm, when and how large
source: Yu, Huang and Zhang, "Options Game Modelling for Investment Time and Scale Decision-Making for Distributed Wind Projects", DOI 10.5013/IJSSST.a.17.43.39
currency: CNY

params:
  self_use: 0.6  # share of the output that is used on site
  self_use_premium: 0.2      # the results need 0.2; the text says 0.13
  kappa: 4.776e7  # CNY; the cost curve is kappa * exp(alpha * output)
  alpha: 2.686e-8
  sigma: 0.025

# What is uncertain: the margin grows by `drift` a year, with random shocks.
factors:
  margin: {process: gbm, initial: 0.316, drift: 0.008, volatility: sigma, unit: CNY/kWh}

# Picked to maximise the NPV at the moment of investing.
choices:
  output: {min: 0, max: 3e8}  # kWh a year

discount: {rate: 0.058 + 0.4 * 0.7 * sigma, compounding: continuous}  # CAPM
horizon: {years: perpetual}

project:
  capex: kappa * exp(alpha * output)
  life: 20
  timing: continuous  # paid as a flow, not at each year's end
  revenues:
    contribution: output * (1 + self_use * self_use_premium) * margin

options:
  defer: {}  # invest at any time, or never

engine: {method: analytic}

# Named changes, for --scenario. The base case gives the paper's results; as_stated follows its text.
scenarios:
  faster_growth: {factors.margin.drift: 0.01}
  as_stated: {params.self_use_premium: 0.13}

# What `roval check` holds this file to. Delete it from a copy whose inputs you change.
expect:
  - {group: printed figures, result: thresholds.margin.trigger, value: 0.311, tolerance: 0.0005}
  - {group: printed figures, result: choices.output.at_trigger, value: 43.814e6, tolerance: 500}
  - {group: printed figures, result: npv, value: 30.12e6, tolerance: 5000}
  - {group: printed figures, scenario: faster_growth, result: thresholds.margin.trigger, value: 0.318, tolerance: 0.0005}
  - {group: printed figures, scenario: faster_growth, result: choices.output.at_trigger, value: 45.199e6, tolerance: 500}
  - {group: printed figures, scenario: faster_growth, result: option_value, value: 33.24e6, tolerance: 5000}
  - {group: printed figures, scenario: faster_growth, result: timing.mean, value: 0.635, tolerance: 0.0005}
  - {group: reference values, table: tables/distributed_wind_reference.csv}
  - group: reference values
    source: Equation 30
    set: {options.defer: null, horizon: null}
    solve: factors.margin.initial
    target: choices.output.now=0
    value: 0.260914 / exp(1)
    tolerance: 0.0000005
