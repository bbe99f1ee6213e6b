"""Random financings against Singleowner, in NREL's System Advisor Model."""

import math
import random

import pytest

import roval

try:
    from PySAM import Singleowner
except ImportError:
    Singleowner = None

pytestmark = pytest.mark.needs("nrel-pysam", Singleowner)

REPAYMENTS = [("level", "share"), ("equal_principal", "share"), ("sculpted", "dscr"), ("sculpted", "both")]
# Reserves, fees, state taxes and whatever else roval does not have.
NONE = """
    inflation_rate property_tax_rate insurance_rate salvage_percentage construction_financing_cost
    cost_debt_closing cost_debt_fee cost_other_financing dscr_reserve_months months_working_reserve
    months_receivables_reserve reserves_interest equip1_reserve_cost equip2_reserve_cost equip3_reserve_cost
    depr_alloc_macrs_5_percent depr_alloc_macrs_15_percent depr_alloc_sl_5_percent depr_alloc_sl_15_percent
    depr_alloc_sl_20_percent depr_alloc_sl_39_percent depr_alloc_custom_percent depr_bonus_fed
    depr_bonus_sta loan_moratorium
"""
NONE_BY_YEAR = "state_tax_rate om_capacity om_production itc_sta_percent ptc_sta_amount"


def draw(seed):
    dice = random.Random(seed)
    repayment, limit = REPAYMENTS[seed % len(REPAYMENTS)]
    size, life = dice.uniform(20, 400), dice.randint(16, 30)
    debt = {"rate": dice.uniform(0.03, 0.08), "years": dice.randint(8, 16), "repayment": repayment}
    if limit != "dscr":
        debt["share"] = dice.uniform(0.3, 0.75)
    if limit != "share":
        debt["dscr"] = dice.uniform(1.3, 2)
    itc, ptc = dice.choice([(0, 0), (dice.uniform(0.06, 0.4), 0), (0, dice.uniform(10, 30))])
    params = {
        "size": size, "output": size * dice.uniform(1800, 3200), "fading": dice.uniform(0, 0.01),
        "outlay": size * dice.uniform(1.1e6, 1.8e6), "upkeep": size * dice.uniform(15e3, 35e3),
        "price": dice.uniform(45, 75), "rise": dice.uniform(0, 0.03), "cost_rise": dice.uniform(0, 0.03),
        "itc": itc, "ptc": ptc, "ptc_rise": dice.uniform(0, 0.03),
        "tax": dice.uniform(0.15, 0.35), "required": dice.uniform(0.06, 0.12),
    }  # fmt: skip
    return params, life, dice.choice(["macrs_5", "macrs_15"]), debt


def in_roval(params, life, schedule, debt):
    # SAM rounds the production credit to 1 USD/MWh.
    production = "mwh * floor(ptc * (1 + ptc_rise) ** (age - 1) + 0.5) * (age <= 10)"
    project = {
        "capex": "outlay",
        "life": life,
        "revenues": {"ppa": "mwh * price * (1 + rise) ** (age - 1)"},
        "costs": {"operation": "upkeep * (1 + cost_rise) ** (age - 1)"},
        "tax": {
            "rate": "tax",
            "losses": "refund",
            "depreciation": {"schedule": schedule, "base": "capex * (1 - itc / 2)"},
            "credits": {"investment": "itc * capex * (age == 1)", "production": production},
        },
    }
    config = {
        "params": params | {"mwh": "output * (1 - fading) ** (age - 1)"},
        "discount": {"rate": "required", "compounding": "annual"},
        "project": project,
        "financing": {"equity_rate": "required", "debt": debt},
    }
    return roval.value(config)


def in_sam(params, life, schedule, debt):
    model = Singleowner.default("CustomGenerationProfileSingleOwner")
    percent = {name: 100 * value for name, value in (params | {"share": debt.get("share", 1)}).items()}
    hours = [params["output"] / 8.76] * 8760
    inputs = dict.fromkeys(NONE.split(), 0) | {name: [0] for name in NONE_BY_YEAR.split()}
    inputs |= {
        "analysis_period": life, "system_use_lifetime_output": 0, "gen": hours,
        "system_capacity": 1000 * params["size"], "cp_system_nameplate": params["size"],
        "degradation": [percent["fading"]], "total_installed_cost": params["outlay"],
        "ppa_soln_mode": 1, "ppa_price_input": [params["price"] / 1000], "ppa_escalation": percent["rise"],
        "ppa_multiplier_model": 0, "dispatch_tod_factors": [1] * 9,
        "om_fixed": [params["upkeep"]], "om_fixed_escal": percent["cost_rise"],
        "federal_tax_rate": [percent["tax"]], "real_discount_rate": percent["required"],
        f"depr_alloc_{schedule}_percent": 100, f"depr_itc_fed_{schedule}": 1,
        "itc_fed_percent": [percent["itc"]], "itc_fed_percent_deprbas_fed": 1,
        "ptc_fed_amount": [params["ptc"] / 1000], "ptc_fed_escal": percent["ptc_rise"], "ptc_fed_term": 10,
        "term_int_rate": 100 * debt["rate"], "term_tenor": debt["years"],
        "debt_option": int("dscr" in debt), "payment_option": int(debt["repayment"] == "equal_principal"),
        "debt_percent": percent["share"], "dscr": debt.get("dscr", 1),
        "dscr_limit_debt_fraction": int("share" in debt), "dscr_maximum_debt_fraction": percent["share"],
    }  # fmt: skip
    for name, value in inputs.items():
        model.value(name, value)
    model.execute()
    return model.Outputs.export()


@pytest.mark.parametrize("seed", range(24))
def test_a_financing_agrees_to_the_cent(seed):
    case = draw(seed)
    result, sam = in_roval(*case), in_sam(*case)
    figures, years = result.financing, result.financing_by_year
    assert figures.debt == pytest.approx(sam["size_of_debt"], abs=0.01)
    assert figures.equity_npv == pytest.approx(sam["project_return_aftertax_npv"], abs=0.01)
    assert figures.min_dscr == pytest.approx(sam["min_dscr"], rel=1e-9)
    for ours, theirs in [
        ("interest", "cf_debt_payment_interest"),
        ("principal", "cf_debt_payment_principal"),
        ("equity", "cf_project_return_aftertax"),
    ]:
        assert years.column(ours) == pytest.approx(sam[theirs], abs=0.01)
    irr = sam["project_return_aftertax_irr"] / 100  # NaN if the loan pays for everything
    assert not figures.equity_irr if math.isnan(irr) else pytest.approx(irr, abs=1e-5) in figures.equity_irr
