# A district-heating boiler on gas that can be converted to burn wood pellets too, and then switch between them.
# The numbers are illustrative. Money is in million EUR; prices are in EUR/MWh of fuel.
roval: 1
name: Converting a gas boiler to dual fuel
currency: million EUR
start_year: 2027

params:
  fuel_use: 0.30               # TWh a year
  pellet_penalty: 8%           # more fuel for the same heat
  conversion: 14
  changeover: 0.15             # cleaning and retuning, each way
  # Cash flows are savings against staying on gas, so the value is that of the right to convert.
  saving: fuel_use * (gas - (1 + pellet_penalty) * pellets)
  extra_maintenance: 0.25      # a year, once converted

factors:
  gas: {process: log_ou, initial: 42, mean: 44, speed: 0.4, volatility: 35%, unit: EUR/MWh}   # with its carbon cost
  pellets: {process: gbm, initial: 39, drift: 0.5%, volatility: 9%, unit: EUR/MWh}
correlations:
  - [gas, pellets, 0.3]

discount: {rate: 5%, compounding: annual}
horizon: {years: 20, decisions_per_year: 2}   # fuel is contracted for each season

decisions:
  start: gas_only
  states:
    gas_only: {}
    on_pellets: {cashflow: saving - extra_maintenance}
    on_gas: {cashflow: -extra_maintenance}
  actions:
    convert: {from: gas_only, to: on_pellets, cost: conversion, latest: 12}
    switch_to_gas: {from: on_pellets, to: on_gas, cost: changeover}
    switch_to_pellets: {from: on_gas, to: on_pellets, cost: changeover}

scenarios:
  grant: {params.conversion: 8}
  dear_carbon: {factors.gas.mean: 54}
