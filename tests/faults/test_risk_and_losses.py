"""Losing years, payoffs that hide risk, overflow, and operating options with losses carried forward."""

import json
import random
from functools import cache
from pathlib import Path

import pytest
from scipy.stats import norm

import roval
from roval.analysis.report.valuations import value_for_report
from roval.errors import RefusedError
from roval.models.case import load
from roval.outputs.report.first_page import first_page
from roval.outputs.risk_wording import risk_sentence
from roval.valuation.lives import lump_sums
from tests.problems import CONFIGS, binomial, gbm, option
from tests.valuation.test_carried_losses import best_over_all_histories, random_plant

VALUES = Path(__file__).parent / "values"
FEW_LIVES = {"engine.paths": 2000}
CAVEAT = "leaving out the risk of any later cash flows"


def test_a_losing_year_falls_short_though_nothing_is_due():
    """By hand: year 8 earns 20 − 5 − 40, and the sculpted loan covers every other year 1.3 times."""
    result = roval.value(VALUES / "losing_year.yaml")
    (warning,) = (each for each in result.warnings if each.startswith("financing.debt"))
    assert "in operating year 8, costs exceed revenues by 25," in warning
    assert result.financing.min_dscr == pytest.approx(1.3)
    assert result.risk.committed.chance_dscr_below_one == 1
    figure = first_page(value_for_report(VALUES / "losing_year.yaml")).figures[-1]
    assert figure.meaning.endswith("leaving out a loss-making year")


@pytest.mark.parametrize("overhaul", ["15 * (age == 8)", "40 * (age == 13)"])
def test_a_year_that_breaks_even_or_follows_the_loan_does_not_fall_short(overhaul):
    risk = roval.risk(VALUES / "losing_year.yaml", overrides={"project.costs.overhaul": overhaul})
    assert (risk.committed.chance_dscr_below_one, risk.warnings) == (0, ())


def test_a_losing_year_counts_only_in_the_lives_that_lose():
    """Year 8 earns 15 less a bill that is normal with a mean of 20 and an s.d. of 5: it loses with Φ(1)."""
    bill = {"factors.bill": {"process": "normal", "mean": 20, "sd": 5}, "engine.paths": 10_000}
    overrides = bill | {"project.costs.overhaul": "bill * (age == 8)"}
    risk = roval.risk(VALUES / "losing_year.yaml", overrides=overrides)
    error = risk.error_of("committed.chance_dscr_below_one")
    assert risk.committed.chance_dscr_below_one == pytest.approx(norm.cdf(1), abs=4 * error)


def test_the_command_says_what_a_payoff_formula_hides(roval):
    arguments = ("risk", VALUES / "formula_risk.yaml", "--no-files")
    assert roval(*arguments).text.startswith(
        f"The chance of a loss is 0%, {CAVEAT} that decisions.actions.build.payoff stands for."
    )
    (warning,) = json.loads(roval(*arguments, "--json").out)["warnings"]
    assert warning.startswith("decisions.actions.build.payoff:")
    assert "under `project`" in warning


def test_the_same_cash_flows_as_a_project_hide_nothing():
    risk = roval.risk(VALUES / "formula_risk.yaml", ["as_project"], FEW_LIVES)
    assert risk.flexible.chance_of_loss > 0.1
    assert CAVEAT not in risk_sentence(risk)
    assert not risk.warnings


def test_the_report_qualifies_every_chance_of_a_loss():
    """The stage is paid for in vain on the lives that never invest, so both chances are printed."""
    options = {"defer": {"payoff": "9 * s - 100"}, "stages": [{"name": "permit", "cost": 1, "duration": 1}]}
    config = {"factors": {"s": binomial(12, 1.5, 0.5, 0.5)}, "discount": {"rate": 0, "compounding": "annual"}}
    config |= {"horizon": {"years": 2}, "options": options, "engine": {"paths": 2000}}
    page = first_page(value_for_report(config))
    sentences = [each for text in page.risk for each in text.split(". ") if "chance of a loss" in each]
    assert len(sentences) == 2
    assert all(f"{CAVEAT} that options.defer.payoff stands for" in each for each in sentences)
    assert "payoff formula" in next(x.meaning for x in page.figures if x.label == "Chance of a loss")


def with_decisions(dates_a_year=1, **decisions):
    horizon = {"years": 1, "decisions_per_year": dates_a_year}
    discount = {"rate": 0.05, "compounding": "annual"}
    return {
        "factors": {"s": gbm(10, 0, 0.2)},
        "discount": discount,
        "horizon": horizon,
        "decisions": decisions,
    }


def with_a_stock(payoff, dates_a_year=1, change="amount"):
    action = {"amount": {"max": 1}, "changes": {"used": change}, "payoff": payoff}
    return with_decisions(dates_a_year, stocks={"used": {"max": 1000}}, actions={"act": action})


@pytest.mark.parametrize(
    ("config", "keys"),
    [
        (option("9 * s - 85", {"s": gbm(10, 0, 0.2)}, 0.05, 1), "params.npv"),
        (with_decisions(states={"open": {"terminal": "9 * s"}}), "decisions.states.open.terminal"),
        (with_a_stock("amount * (9 * s - 85)"), "decisions.actions.act.payoff"),
        (with_a_stock("amount * (s - 10)"), ""),
        (with_a_stock("500 * amount * (s - 10)", change="500 * amount"), ""),
        (with_a_stock("24 * amount * (s - 10)", dates_a_year=365), ""),
        (with_decisions(states={"open": {"cashflow": "9 * s", "terminal": 5}}), ""),
    ],
)
def test_which_formulas_may_hide_risk(config, keys):
    assert "".join(lump_sums.of_the_policy(load(config).binding.written)) == keys


def test_only_the_example_whose_plant_is_a_formula_is_warned():
    configs = {path.stem: load(path).binding.written for path in CONFIGS.glob("*.yaml")}
    assert [name for name, config in configs.items() if lump_sums.of_the_policy(config)] == ["ethanol"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("payoff", ["s + 1e300", "s * 1e160"])
def test_amounts_whose_statistics_would_overflow_are_refused(payoff):
    config = option(payoff, {"s": gbm(100, 0, 0.2)}, 0.05, 1, european=True)
    with pytest.raises(RefusedError, match="statistics overflow"):
        roval.risk(config, overrides=FEW_LIVES, engine="lattice")


def certain_plant(seed):
    """A plant with nothing uncertain, and its profit before tax in each year."""
    dice = random.Random(seed)
    pick, life = dice.uniform, dice.randint(5, 9)
    first, slope, noise = pick(-10, 50), pick(-8, 8), dice.choice([0, 10, 30])
    profits = [first + slope * year + pick(-noise, noise) for year in range(life)]
    offered = {
        "expand": {"by": pick(0.3, 1.5), "cost": pick(10, 120)},
        "contract": {"by": pick(0.2, 0.8), "saving": pick(0, 70)},
        "mothball": {"cost": pick(0, 4), "upkeep": pick(0, 4), "restart_cost": pick(0, 4)},
        "abandon": {"salvage": pick(-10, 60)},
    }
    options = {name: offered[name] for name in dice.sample(sorted(offered), dice.randint(1, 4))}
    tax = {"rate": pick(0.2, 0.5), "losses": "carry_forward", "depreciation": {"years": dice.randint(1, 4)}}
    sales = f"curve(age, {[[year + 1, profit + 100] for year, profit in enumerate(profits)]})"
    lines = {"capex": 100, "life": life, "revenues": {"sales": sales}, "costs": {"om": 100}, "tax": tax}
    discount = {"rate": pick(0.03, 0.12), "compounding": "annual"}
    return {"discount": discount, "project": lines, "options": options}, profits


def best_of_all_policies(config, profits):
    """Brute force: every sequence of one action a year, with the true balance of losses."""
    options, tax = config["options"], config["project"]["tax"]
    years, growth = tax["depreciation"]["years"], 1 + config["discount"]["rate"]

    def hold(age, grown, shrunk, idle, balance):
        size = 0 if idle else grown * shrunk
        taxable = size * (profits[age] - 100 / years * (age < years))
        cash = size * profits[age] - tax["rate"] * max(taxable - balance, 0)
        cash -= options["mothball"]["upkeep"] if idle else 0
        return (cash + value(age + 1, grown, shrunk, idle, max(balance - taxable, 0))) / growth

    @cache
    def value(age, grown, shrunk, idle, balance):
        if age == len(profits):
            return 0.0
        worths = [hold(age, grown, shrunk, idle, balance)]
        if keys := options.get("abandon"):
            worths.append(keys["salvage"])
        if keys := options.get("mothball"):
            worths.append(
                hold(age, grown, shrunk, not idle, balance) - keys["restart_cost" if idle else "cost"]
            )
        if (keys := options.get("expand")) and grown == 1 and not idle:
            worths.append(hold(age, 1 + keys["by"], shrunk, idle, balance) - keys["cost"])
        if (keys := options.get("contract")) and shrunk == 1 and not idle:
            worths.append(hold(age, grown, 1 - keys["by"], idle, balance) + keys["saving"])
        return max(worths)

    return value(0, 1, 1, False, 0.0) - 100


def test_the_expansion_is_timed_for_the_true_balance_of_losses():
    """Against brute force over the dates of expanding."""
    tax = {"rate": 0.3, "depreciation": {"years": 1}}
    config = {
        "discount": {"rate": 0.07},
        "project": {"tax": tax},
        "options": {"expand": {"by": 1, "cost": 85}},
    }
    best = best_of_all_policies(config, [1, 10, 17, 21, 28, 31, 33, 39, 46])
    result = roval.value(VALUES / "losses_and_expansion.yaml")
    assert best == pytest.approx(67.75, abs=0.005)
    assert result.option_value == pytest.approx(best)
    assert result.error < 0.1
    assert result.risk.flexible.mean == pytest.approx(best)


def test_the_best_of_all_policies_lies_between_the_value_and_its_error():
    missed = 0
    for seed in range(60):
        config, profits = certain_plant(seed)
        result = roval.value(config)
        lost = best_of_all_policies(config, profits) - result.option_value
        assert -1e-7 < lost < result.error + 1e-7, seed
        missed += lost > 1e-7
    assert missed <= 2


def test_the_error_covers_a_policy_that_is_missed_under_little_uncertainty():
    """Against every history of the tree."""
    config = random_plant(6)
    config["factors"]["p"] = binomial(100, 1.03, 1 / 1.03, 0.9)
    config["project"]["costs"]["b"] = config["project"]["costs"]["b"] / 2 + 35
    result = roval.value(config, engine="lattice")
    assert abs(best_over_all_histories(config) - result.option_value) <= result.error
