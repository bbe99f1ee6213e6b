"""Options that know the plant's capex, size and tax. Expected values are plain sums, worked out by hand."""

import math

import pytest
from pytest import approx

import roval
from tests.problems import assert_within_error, gbm

TAX = {"rate": 0.25, "losses": "refund", "depreciation": {"years": 5}}
PLANT = {"capex": 100, "life": 10, "revenues": {"sales": 30}, "costs": {"operation": 10}, "tax": TAX}
NOW = {"when": "t == 0"}


def config(options, top=None, **project):
    discount = {"rate": 0.07, "compounding": "annual"}
    return {"discount": discount, "project": PLANT | project, "options": options} | (top or {})


def annuity(years, after=0):
    return sum(1.07**-year for year in range(after + 1, after + years + 1))


def test_salvage_in_paid_is_a_share_of_the_instalments_so_far():
    """The plant loses money, so it is sold at once for half of the first fifth of its capex."""
    sold = config({"abandon": {"salvage": "50% * paid"}}, spending=[0.2, 0.8], revenues={"sales": 0})
    assert roval.value(sold).option_value == approx(-20 + 10)


def test_salvage_in_size_does_not_sell_a_contracted_half_again():
    options = {
        "contract": {"by": 0.5, "saving": 70} | NOW,
        "abandon": {"salvage": "150 * size", "when": "t == 1"},
    }
    with_contraction, without = 70 + (10 + 75) / 1.07, (20 + 150) / 1.07
    assert roval.value(config(options)).option_value == approx(max(with_contraction, without) - 100)


def test_a_param_called_size_or_paid_keeps_its_meaning():
    own = config({"abandon": {"salvage": "size * paid"} | NOW}, {"params": {"size": 20, "paid": 10}})
    assert roval.value(own).option_value == approx(200 - 100)


def test_an_expansion_is_depreciated_from_when_it_runs():
    options = {"expand": {"by": 0.5, "capex": 30, "build_time": 2, "when": "t == 1"}}
    result = roval.value(config(options))
    assert result.flexibility_value == approx(
        -30 / 1.07 + 7.5 * annuity(7, after=3) + 1.5 * annuity(5, after=3)
    )


def test_with_a_continuous_flow_so_is_its_depreciation():
    options, rate = {"expand": {"by": 0.5, "capex": 30, "when": "t == 1"}}, math.log(1.07)
    result = roval.value(config(options, timing="continuous"))
    gained = 7.5 * (1.07**-1 - 1.07**-10) / rate + 1.5 * (1.07**-1 - 1.07**-6) / rate
    assert result.flexibility_value == approx(gained - 30 / 1.07)


@pytest.mark.parametrize("timing", ["end", "start", "continuous"])
def test_a_write_off_deducts_what_the_schedule_has_left(timing):
    def value(write_off):
        options = {"abandon": {"salvage": 500, "when": "t == 2", "write_off": write_off}}
        return roval.value(config(options, timing=timing)).option_value

    assert value(True) - value(False) == approx(0.25 * 60 / 1.07**2)


def test_a_line_that_continues_is_paid_while_paused_with_its_tax():
    """From year 2 the plant loses 10 a year before tax. Pausing saves that, but not its rent."""
    lines = {"revenues": {"sales": "30 * (age <= 1)"}, "costs": {"operation": 10, "rent": 4}}
    paused = config({"mothball": {"continues": ["costs.rent", "depreciation"]}}, **lines)
    assert roval.value(paused).flexibility_value == approx(7.5 * annuity(9, after=1))


def test_the_lattice_lsm_and_whole_lives_agree_under_a_moving_price():
    options = {
        "defer": {},
        "expand": {"by": 0.5, "capex": "50 * size"},
        "abandon": {"salvage": "20% * paid * size", "write_off": True},
        "mothball": {"cost": 1, "continues": ["depreciation"]},
    }
    top = {"factors": {"price": gbm(30, 0, 0.3)}, "horizon": {"years": 2}, "engine": {"paths": 20_000}}
    moving = config(options, top, revenues={"sales": "price"})
    lattice, lsm = (roval.value(moving, engine=engine) for engine in ("lattice", "lsm"))
    assert_within_error(lsm, lattice.option_value, slack=0.005 * lattice.option_value)
    lives = lattice.risk.flexible
    assert lives.mean == approx(lattice.option_value, abs=4 * lives.error)


CARRIED, IGNORED = ({"tax": TAX | {"losses": losses}} for losses in ("carry_forward", "ignore"))
PRICED = {"top": {"factors": {"price": gbm(30, 0, 0.3)}}}


@pytest.mark.parametrize(
    ("options", "changes", "key", "words"),
    [
        ({"expand": {"by": 1, "cost": 1, "capex": 1}}, {}, "options.expand", "not both"),
        (
            {"mothball": {"continues": ["costs.operatoin"]}},
            {},
            "options.mothball.continues.0",
            "costs.operation",
        ),
        (
            {"abandon": {"write_off": True}},
            {"tax": None},
            "options.abandon.write_off",
            "nothing to write off",
        ),
        ({}, {"costs": {"staff": "size"}}, "project.costs.staff", "only in operating options"),
        ({"abandon": {"write_off": True}}, IGNORED, "options.abandon.write_off", "needs losses: refund"),
        ({"expand": {"by": 1, "capex": 1}}, CARRIED, "options.expand.capex", "carry_forward"),
        (
            {"mothball": {"continues": ["depreciation"]}},
            CARRIED,
            "options.mothball.continues",
            "carry_forward",
        ),
        ({"expand": {"by": 1, "capex": "price"}}, PRICED, "options.expand.capex", "reads price"),
        (
            {"expand": {"by": 1, "capex": 1}},
            {"timing": "continuous", "tax": TAX | {"depreciation": {"years": 2.5}}},
            "options.expand.capex",
            "must end on a decision date",
        ),
    ],
)
def test_what_cannot_be_valued_is_refused_by_its_key(options, changes, key, words):
    with pytest.raises(roval.RovalError) as refusal:
        roval.value(config(options, **changes))
    (fault,) = refusal.value.faults
    assert fault.key == key
    assert words in fault.message
