"""Whole valuations with a dispatch, against closed forms."""

import math

import numpy as np
import pytest
from scipy.stats import norm

import roval

from .markets import DAY, RATE, SPREAD, STORE, config, days_in, present_value

DEFER = {"horizon": {"years": 3}, "options": {"defer": {}}}


def black(forward, strike, years, volatility=0.25):
    """Return Black's formula for a call, undiscounted."""
    spread = volatility * math.sqrt(years)
    upper = math.log(forward / strike) / spread + spread / 2
    return forward * norm.cdf(upper) - strike * norm.cdf(upper - spread)


def test_a_fading_store_earns_each_calendar_day_once(series):
    result = roval.value(config(series("p"), storage={"energy": "8 - age", "efficiency": 0.81, "wear": 2}))
    assert result.npv == pytest.approx(
        present_value(lambda age: (8 - age) * (0.9 * 88 - 10 / 0.9), 3), rel=1e-9
    )
    assert result.error == 0


def test_growth_scales_the_price_and_not_the_wear(series):
    result = roval.value(config(series("p", after=0.1), storage={"wear": 20}))
    assert result.npv == pytest.approx(
        present_value(lambda age: 8 * (80 * 1.1 ** (age - 1) - 20), 3), rel=1e-9
    )


def test_the_first_year_is_reported(series):
    each = roval.value(config(series("p"), storage={"cycles": 100, "wear": 5})).to_dict()["dispatch"]["d"]
    figures = {"margin": 100 * 8 * 75, "daily_margin": 100 * 8 * 75, "cycles": 100, "cycle_price": 8 * 75}
    assert each == pytest.approx(figures | dict.fromkeys(("curtailed", "capture_price", "capture_rate")))


def test_a_generator_has_a_capture_price_and_is_curtailed(series):
    written = config(
        series("p", (-10, 50, 80)), dispatch={"storage": None, "generation": "sun", "grid": {"export": 2}}
    )
    written["series"]["sun"] = series("sun", (1, 3, 0))
    each = roval.value(written).dispatch["d"]
    assert (each.margin, each.curtailed) == pytest.approx((365 * 8 * 2 * 50, 365 * 8 * 2))
    assert (each.capture_price, each.capture_rate) == pytest.approx((140 / 4, 35 / 40))
    assert sum(np.multiply(each.rows.column("sold"), each.rows.column("price"))) * 8 == pytest.approx(
        each.margin
    )


def test_a_daily_window_cannot_hold_energy_overnight(series):
    # The cheap row ends each day and the dear one begins the next, which the year's last day lacks.
    each = roval.value(config(series("p", DAY[::-1]))).dispatch["d"]
    assert (each.margin, each.daily_margin) == pytest.approx((364 * 8 * 80, 0))


def test_days_begin_at_midnight_when_operation_begins_at_noon(series):
    written = config(series("p"), dispatch={"window": "day"}, project={"build_time": 0.5, "life": 10 / 365})
    # The first half day buys 4 MWh at 50 and sells at 90. The last buys at 10 and sells 4 MWh at 50.
    assert roval.value(written).dispatch["d"].margin == pytest.approx(9 * 8 * 80 + 2 * 4 * 40)


@pytest.mark.parametrize("project", [{"payments_per_year": 12}, {"timing": "continuous"}])
def test_a_years_margin_is_spread_evenly(series, project):
    written = config(series("p"), storage={"energy": "8 - age"}, project=project | {"life": 2})
    written["discount"]["rate"] = 0
    assert roval.value(written).npv == pytest.approx(80 * (365 * 7 + 366 * 6))


def test_wear_makes_the_margin_a_call_on_the_spread(series):
    result = roval.value(config(series("p"), "s * p", {"wear": 70}, factors={"s": SPREAD}))
    right = present_value(lambda age: 8 * black(80, 70, age), 3)
    assert abs(result.npv - right) <= result.error < 1e-3 * right


def test_a_shift_in_the_price_is_nothing_to_a_store_that_loses_nothing(series):
    result = roval.value(config(series("p"), "p + 40 * (s - 1)", {"wear": 5}, factors={"s": SPREAD}))
    assert result.npv == pytest.approx(present_value(lambda _: 8 * 75, 3), rel=1e-7)


def test_a_yearly_quantity_is_averaged_through_the_dispatch(series):
    weather = {"process": "lognormal", "mean": 1, "sd": 0.2, "drawn": "yearly"}
    terms = {"storage": None, "generation": "w", "grid": {"export": 1}}
    result = roval.value(config(series("p"), dispatch=terms, factors={"w": weather}))
    right = present_value(lambda _: 24 * 50 * (1 - black(1, 1, 1, math.sqrt(math.log(1.04)))), 3)
    assert abs(result.npv - right) <= 2 * result.error < 4e-3 * right


@pytest.mark.parametrize("engine", ["lattice", "lsm"])
def test_waiting_tax_and_a_choice_work_as_with_the_same_formula(series, engine):
    # With a limit of 365 cycles, every year has the same margin, which a plain formula gives too.
    project = {
        "capex": "3e4 * size ** 1.3 * 0.95 ** t",
        "tax": {"rate": 0.3, "losses": "ignore", "depreciation": {"years": 3}},
    }
    sections = DEFER | {"factors": {"s": SPREAD}, "choices": {"size": {"values": [2, 6]}}}
    sections["options"] = {"defer": {}, "abandon": {"salvage": 2e4}}
    written = config(series("p"), "s * p", {"energy": "size", "cycles": 365, "wear": 30}, project, **sections)
    plain = {key: x for key, x in written.items() if key not in ("dispatch", "series")}
    plain["project"] = written["project"] | {"revenues": {"trading": "365 * size * max(80 * s - 30, 0)"}}
    result, right = roval.value(written, engine=engine), roval.value(plain, engine="lattice")
    assert result.option_value == pytest.approx(right.option_value, abs=4 * (result.error + right.error))
    assert result.error < 0.01 * result.option_value
    lives = result.risk_over(4000).flexible
    assert lives.mean == pytest.approx(right.option_value, abs=4 * (lives.error + result.error))


def test_starts_between_anniversaries_are_within_their_error(series):
    project, sections = {"capex": "6e5 * 0.9 ** t"}, DEFER | {"factors": {"s": SPREAD}}
    sections["horizon"] = {"years": 1.5, "decisions_per_year": 2}
    written = config(series("p"), "s * p", {"cycles": 300}, project, **sections)
    plain = {key: x for key, x in written.items() if key not in ("dispatch", "series")}
    plain["project"] = written["project"] | {"revenues": {"trading": "300 * 640 * s"}}
    result, right = roval.value(written), roval.value(plain)
    assert result.option_value == pytest.approx(right.option_value, abs=result.error + right.error)


def test_a_size_from_a_range_stops_where_the_store_is_full_in_one_row(series):
    # Each MWh up to 8 earns 80 a day, and any more earns nothing.
    written = config(series("p"), storage={"energy": "size"}, project={"capex": "4e4 * size"})
    result = roval.value(written | {"choices": {"size": {"min": 1, "max": 20}}})
    assert result.choices["size"].now == pytest.approx(8, abs=0.05)
    assert result.npv == pytest.approx(present_value(lambda _: 640, 3) - 32e4, abs=2 * result.error + 1e-3)


def test_a_loan_is_sized_on_the_margin(series):
    loan = {"equity_rate": 0.1, "debt": {"dscr": 2, "rate": RATE, "years": 3, "repayment": "sculpted"}}
    result = roval.value(config(series("p"), project={"capex": 1e6}, financing=loan))
    assert result.financing.debt == pytest.approx(present_value(lambda _: 640, 3) / 2)


def test_a_battery_earns_what_it_adds_behind_a_connection(series):
    # The farm offers 3 MW in the middle row and may sell 2. The battery keeps the rest for the last row.
    farm = {"price": "p", "generation": "sun", "grid": {"export": 2, "import": 0}}
    written = config(series("p"), **DEFER)
    del written["project"], written["options"]
    written["series"]["sun"] = series("sun", (0, 3, 0))
    written["dispatch"] = {"alone": farm, "hybrid": farm | {"storage": STORE}}
    written["assets"] = {
        "farm": {"life": 6, "revenues": {"sales": "alone"}},
        "battery": {
            "after": "farm",
            "life": 2,
            "capex": 1e5,
            "revenues": {"gain": "hybrid - alone"},
            "options": {"defer": {}},
        },
    }
    result = roval.value(written)
    assert result.assets["battery"].worth == pytest.approx(present_value(lambda _: 8 * 90, 2) - 1e5)
    assert result.dispatch["hybrid"].margin == pytest.approx(days_in(2027) * 8 * (100 + 90))


@pytest.mark.parametrize(
    ("formula", "daily"),
    [
        ("max(s * p - 60, 0)", lambda age: sum(black(x, 60, age) for x in DAY) / 3),
        (
            "where(s * p > 60, 1, 0)",
            lambda age: (
                sum(norm.cdf(math.log(x / 60) / (0.25 * age**0.5) - 0.125 * age**0.5) for x in DAY) / 3
            ),
        ),
        ("max(s * p - 60 * g, 0)", lambda age: sum(black(x, 60, age, 0.25 * 2**0.5) for x in DAY) / 3),
    ],
)
def test_a_tabulated_mean_matches_blacks_formula(series, formula, daily):
    written = config(
        series("p"), project={"revenues": {"a": f"mean({formula})"}}, factors={"s": SPREAD, "g": SPREAD}
    )
    del written["dispatch"]
    result, right = roval.value(written), sum(daily(age) / (1 + RATE) ** age for age in (1, 2, 3))
    assert abs(result.npv - right) <= 2 * result.error < 0.01 * right


def test_rows_within_a_day_last_until_their_ends(tmp_path):
    # The mean weighs each value by its hours, which are the values themselves.
    edges = ["00:00", "08:00", "16:00", "20:00"]
    starts = [f"2027-01-0{day} {edge}" for day in range(1, 7) for edge in edges]
    rows = [f"{a},{b},{x}" for a, b, x in zip(starts, starts[1:], [8, 8, 4, 4] * 5, strict=False)]
    (tmp_path / "p.csv").write_text("\n".join(["start,end,value", *rows]), encoding="utf-8")
    written = config(
        {"file": str(tmp_path / "p.csv")}, project={"life": 5 / 365, "revenues": {"a": "73 * p"}}
    )
    del written["dispatch"]
    assert roval.value(written).npv * (1 + RATE) == pytest.approx((2 * 64 + 2 * 16) / 24)
