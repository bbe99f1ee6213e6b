"""Curve files that were once misread or refused. Each config's value is a plain sum of its file's figures."""

import csv
from pathlib import Path

import pytest
from pytest import approx

import roval
from roval.errors import InputError

FILES = Path(__file__).parent / "files"
DAYS_IN_MONTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
DAYS_IN_QUARTERS = {2027: (90, 91, 92, 92), 2028: (91, 91, 92, 92)}


def mean(values, days):
    return sum(value * count for value, count in zip(values, days, strict=True)) / sum(days)


def column(name, index, first, count):
    """The numbers in `count` lines of a file from line `first`, as the standard library reads them."""
    with (FILES / f"{name}.csv").open(newline="") as file:
        return [float(row[index]) for row in list(csv.reader(file))[first - 1 :][:count]]


SUMS = {
    "delivery_code": 84 + 72.5 + 66,
    "delivery_code_years": 84 + 72.5 + 66,
    "typical_year": sum(column("typical_year", 1, 2, 365)) / 365,
    "growth_column": 3.1 + 3.4 + 3.7,
    "where_years_across": 50 + 48 + 46,
    "other_products_code": mean(column("other_products_code", 4, 14, 12), DAYS_IN_MONTHS),
    "comma_in_title": 33 + 34.5 + 35,
    "ordinal_quarters": mean((3, 3.2, 3.4, 3.6), DAYS_IN_QUARTERS[2027])
    + mean((4, 4.2, 4.4, 4.6), DAYS_IN_QUARTERS[2028]),
    "compact_time": sum(column("compact_time", 1, 4, 24)),
    "prefixed_contracts": 82 + 74,
    "fixed_width": mean([3 + month / 100 for month in range(12)], DAYS_IN_MONTHS),
    "wide_other_sheet": 122,
}


@pytest.mark.parametrize(("name", "expected"), SUMS.items())
def test_the_value_is_the_sum_of_the_figures(name, expected):
    result = roval.value(FILES / f"{name}.yaml")
    assert result.npv == approx(expected, rel=1e-9)
    assert not result.warnings


def test_hours_without_a_year_repeat():
    result = roval.value(FILES / "month_day_hour.yaml")
    assert result.npv == approx(sum(column("month_day_hour", 3, 5, 24)), rel=1e-9)
    assert "the rows have no year, so they are read as one year that repeats" in " ".join(result.warnings)


def test_an_empty_first_cell_draws_a_warning():
    result = roval.value(FILES / "empty_first_cell.yaml")
    assert result.npv == approx(70 + 70 + 68)
    assert "2027 is empty in line 2, so the first value, 70 for 2028, stands in" in " ".join(result.warnings)


def test_several_trade_dates_are_asked_about():
    config = FILES / "trade_date_as_start.yaml"
    with pytest.raises(InputError, match=r"Which trade date is meant\?.*`where: \{Traded: 2026-11-04\}`"):
        roval.value(config)
    result = roval.value(config, overrides={"series.p.where": {"Traded": "2026-11-04"}})
    assert result.npv == approx(92.4 + 81.9 + 70.6)
