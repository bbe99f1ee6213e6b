"""Words and rounding. Figures are worked by hand from the `widget` fixture unless a test says otherwise."""

import math
import re
from dataclasses import replace

import pytest

from roval import value
from roval.engines.figures import Timing
from roval.outputs.numbers import Money, chance, date, level, money, years
from roval.outputs.timing_bins import timing_bins
from roval.outputs.wording import recommendation
from roval.shipped import shipped_configs

GO = {"from": "idle", "to": "built", "payoff": "npv"}
DECISIONS = {"start": "idle", "states": {"idle": {}, "built": {}}, "actions": {"build": GO}}


@pytest.mark.parametrize(
    ("changes", "sentences"),
    [
        (
            {},
            [
                "Wait. Investing today gains 600 USD; the right to invest later is worth 773 USD.",
                "Invest today only if price is above 249 (now 200).",
                "The likeliest time to invest is year 1; the chance of never doing so is 50%.",
            ],
        ),
        (
            {"factors.price.initial": 300},
            [
                "Invest today. It gains 1,700 USD, and waiting is worth no more.",
                "That holds as long as price is above 249 (now 300).",
            ],
        ),
        (
            {"factors.price.initial": 90},
            [
                "Reject. Investing today loses 610 USD, and the right to invest later is worth nothing.",
                "Invest today only if price is above 249 (now 90).",
            ],
        ),
        (
            {"options.defer.earliest": 1, "start_year": 2030},
            [
                "Wait, as it is too early to invest. Committing now to invest in year 1 (2031) "
                "gains 545 USD; the right to decide later is worth 773 USD.",
                "In year 1 (2031), invest only if price is above 145 (now 200).",
                "The likeliest time to invest is year 1 (2031); the chance of never doing so is 50%.",
            ],
        ),
        (
            {"options": None, "params.cost": 2750},
            [
                "Reject. Taken as now or never, the project loses 550 USD.",
                "It breaks even if price is 250 (now 200).",
            ],
        ),
        (
            {"options": None, "decisions": DECISIONS},
            [
                "Wait. Starting from idle, the opportunity is worth 773 USD.",
                "Take the action build today only if price is above 249 (now 200).",
                "The likeliest time to take the action build is year 1; the chance of never doing so is 50%.",
            ],
        ),
        (  # The permit's 110 buys the 773 of waiting; it pays where 0.5 · (16.5 p − 1,600) / 1.1 = 110.
            {"options.stages": [{"name": "permit", "cost": 110, "duration": 1}]},
            [
                "Begin permit today. With its options the project is worth 663 USD. "
                "Committing now to every stage and the investment gains 435 USD.",
                "That holds as long as price is above 112 (now 200).",
            ],
        ),
    ],
)
def test_the_decision_in_words(widget, changes, sentences):
    assert recommendation(value(widget(), overrides=changes)) == sentences


def test_a_perpetual_option_is_taken_as_soon_as_its_trigger_is_reached():
    """Dixit and Pindyck, chapter 5: the trigger is 2, and the option is worth V² / 4."""
    config = {
        "params": {"npv": "v - 1"},
        "factors": {"v": {"process": "gbm", "initial": 1, "drift": 0, "volatility": 0.2}},
        "discount": {"rate": 0.04, "compounding": "continuous"},
        "horizon": {"years": "perpetual"},
        "options": {"defer": {}},
    }
    lead, rule, timing = recommendation(value(config))
    assert lead == "Wait. Investing today about breaks even; the right to invest later is worth 0.250."
    assert rule == "Invest as soon as v is above 2 (now 1)."
    assert timing.endswith("never doing so is 50%.")  # a martingale doubles with chance 1/2


def test_a_trigger_among_several_factors_says_what_is_held():
    assert recommendation(value(shipped_configs()["ethanol"]))[1].endswith("other factors at today's levels.")


def test_a_trigger_at_odds_with_the_decision_is_a_close_call(widget):
    assert "close call" in recommendation(replace(value(widget()), decision="invest"))[1]


def test_bounds_take_a_margin_on_both_ends_and_round_outwards(widget):
    result = replace(value(widget()), option_value=770.0, error=1.0, upper_bound=780.0, upper_error=2.0)
    assert "between 768 and 784 USD" in recommendation(result)[1]  # 768.04 and 783.92


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (money(38_729_101, "CNY"), "38.7 million CNY"),
        (money(38_729_101, "CNY", error=2e6), "39 million CNY"),
        (money(1_234_567, "million CNY"), "1,230,000 million CNY"),
        (money(2e6, "kEUR"), "2,000,000 kEUR"),
        (money(-0.04, None, error=0.5), "-0.040 ± 0.50"),
        (Money.fitting(1800, None).figure_of_its_own(0.00312), "0.0031"),
        (date(1 / 8760, None), "hour 1"),
        (date(0.09505, None), "day 35"),
        (date(7 / 12, 2030), "month 7 (2030)"),
        (years(0.342), "4.1 months"),
        (money(0, "EUR"), "0 EUR"),
        (Money.fitting(4.47781, None, error=0.003).figure(4.47781), "4.478"),
        (Money.fitting(4.47781, None).figure(4.47781), "4.4778"),
        (level(1389.85, 3), "1,390"),
        (level(0.31138), "0.3114"),
        (level(2.5e-20), "2.500e-20"),
        (chance(0.0001), "<0.1%"),
        (chance(0.999, 0), ">99%"),
        (chance(1), "100.0%"),
        (date(2.5, 2020), "year 2.5 (2022)"),
    ],
)
def test_numbers(text, expected):
    assert text == expected


def test_many_dates_are_binned_without_losing_any_chance():
    timing = Timing.of([day / 100 for day in range(501)], [0.1] + [0.001] * 500)
    bins = timing_bins(timing, None, perpetual=False)
    assert [label for label, _ in bins[:3]] == ["today", "year 0 to 0.5", "year 0.5 to 1"]
    assert [share for _, share in bins] == pytest.approx([0.1] + [0.05] * 10)


def test_the_tail_of_a_perpetual_wait_has_no_end_date():
    timing = Timing.of(range(1, 41), [0.5**year for year in range(1, 41)])
    bins = timing_bins(timing, None, perpetual=True)
    assert bins[-1] == ("later", pytest.approx(0.5**4))
    assert math.fsum(share for _, share in bins) == pytest.approx(1)


def test_a_notebook_shows_a_table_in_which_text_stays_text(widget):
    page = value(widget(name="<b>Widgets</b>"))._repr_html_()
    assert re.search(r"option_value</th><td>772\.727<", page)
    assert "&lt;b&gt;Widgets" in page
