#!/bin/sh
# Reruns the sweeps behind each paper's figures, into outputs/studies/ or the folder given.
# To copy it for your own projects, set CONFIGS to their folder and replace the lines below the function.
set -eu

CONFIGS=${CONFIGS:-$(dirname "$0")/../configs}
OUT=${1:-outputs/studies}

# sweep CONFIG NAME [OPTION]...  writes $OUT/CONFIG/NAME.csv
sweep() {
    config=$1 name=$2
    shift 2
    roval sweep "$CONFIGS/$config.yaml" --out "$OUT/$config/$name.csv" "$@"
}

sweep wind_carbon figures_5_to_7 --vary params.unit_cost=8000:10000:1000 \
    --vary params.hours=1700:2500:200 --vary params.tariff=0.30:0.56:0.01

sweep distributed_wind figure_1 --vary factors.margin.drift=0.2%:2%:0.2%
sweep distributed_wind figure_2 --vary params.sigma=1%:10%:1%
sweep distributed_wind figure_3 --vary params.self_use=0:1:0.1
sweep distributed_wind figure_4 --vary factors.margin.initial=0.26:0.32:0.005

sweep ethanol figures_7_to_9 --vary scenario=base,government --vary params.subsidy=0:1800:200
sweep ethanol figures_10_to_13 --vary params.first_share=0.1:0.9:0.1 \
    --vary scenario=base,government,no_by_products,government+no_by_products

# The paper draws most of these with and without the carbon market.
biomass() {
    sweep biomass "$@" --results npv,option_value,standard_error,timing
}
markets=scenario=no_carbon_market,base
biomass figure_3 --vary $markets --vary engine.paths=1000,2000,5000,10000,20000,50000,100000
biomass figure_5 --vary $markets --vary params.subsidy=0.2:0.6:0.1
biomass figure_6 --vary $markets --vary params.subsidy_trend=-2%,0,2%
biomass figure_7 --vary factors.carbon.initial=0.04:0.28:0.04
biomass figure_8 --vary factors.carbon.volatility=0.01:0.09:0.02
biomass figure_9 --vary $markets --vary factors.straw.initial=0.1:0.3:0.05
biomass figure_10 --vary $markets --vary factors.straw.volatility=0.01:0.09:0.02
biomass figure_11 --vary $markets --vary params.capacity=20000:50000:5000
biomass figure_12 --vary correlations.0.2=0.1:0.9:0.2
biomass figure_13 --vary $markets --vary horizon.years=5:25:5

sweep wind_delay figure_3_8_tariff --scenario as_tabulated --vary params.tariff=0.455:0.635:0.015
sweep wind_delay figure_3_8_curtailment --scenario as_tabulated --vary params.curtailment=0:20%:2.5%
sweep wind_registration figure_3_9 --scenario as_tabulated --vary params.credit_price=50.4:75.6:3.15

mean_reverting() {
    sweep wind_mean_reverting "$@" --results option_value,standard_error --set engine.paths=10000
}
mean_reverting figure_4_6 --vary params.cost=36:70:1
mean_reverting figure_4_7 --vary factors.income.mean=40:70:1
mean_reverting figure_4_8 --vary factors.income.volatility=0:70:5
mean_reverting figure_4_9 --vary factors.income.speed=0.25,0.5,1:32:1
mean_reverting figure_4_10_tariff --vary params.tariff=0.436:0.654:0.02725
mean_reverting figure_4_10_curtailment --vary params.curtailment=-20%:20%:5%
mean_reverting figure_4_10_credits --vary params.credit_price=44.8:67.2:2.8
