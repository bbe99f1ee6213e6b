"""Tables of settings. Expected values are what a person reads in each small file."""

from datetime import date

import pytest

from roval.errors import InputError
from roval.reading.options import DecimalMark, ReadOptions
from roval.reading.tabular.table_files import read_table, records


def settings(path, *arguments, **keywords):
    return [record.values for record in records(read_table(path, *arguments, **keywords))]


@pytest.mark.parametrize(
    "text",
    [
        'p.a,p.b\n0.5,"max(x, 2)"\n1250,gbm\n5%,\n',
        "p.a;p.b\r\n0,5;max(x, 2)\r\n1.250;gbm\r\n5 %;\r\n;\r\n",
        "sep=;\nCases, by Ann\n\np.a ;p.b;\n0,5;max(x, 2);\n\n1\xa0250;gbm;\n5%;;",
        "\tp.a\tp.b\n\t.5\tmax(x, 2)\n\t$1,250\tgbm\n\t5e-2\t",
        "```\n| p.a | p.b |\n|---|---|\n| 0.5 | max(x, 2) |\n| １２５０ | gbm |\n| 5% | |\n```",
    ],
)
def test_the_same_cases_however_saved(write, text):
    assert settings(write(text)) == [
        {"p.a": 0.5, "p.b": "max(x, 2)"},
        {"p.a": 1250, "p.b": "gbm"},
        {"p.a": 0.05, "p.b": None},
    ]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("0,5\n0,75", [0.5, 0.75]),
        ('"0,5"', [0.5]),
        ("2 * x\n3", ["2 * x", 3]),
        ("max(a, b)\n1,5", ["max(a, b)", 1.5]),
        ("lsm\nlattice", ["lsm", "lattice"]),
        ("1.125\n010\n1.250E+03", [1.125, 10, 1250]),
        ("10²\n5 MW\n5M", ["10²", "5 MW", "5M"]),
    ],
)
def test_a_single_column(write, cells, expected):
    assert settings(write(f"p.a\n{cells}\n")) == [{"p.a": value} for value in expected]


def test_rows_keep_their_lines_and_a_known_heading_finds_the_header(write):
    table = read_table(write("My cases\n\np.a\nlsm\n\nlattice\n"), is_heading=lambda text: "." in text)
    assert table.header == ("p.a",)
    assert [row.line for row in table.rows] == [4, 6]


def test_a_workbook_with_a_notes_sheet(write_workbook):
    path = write_workbook(Notes=[["Read me"]], Cases=[["Title"], [], ["p.a", "p.b"], [0.1, "2,5"]])
    assert settings(path) == [{"p.a": 0.1, "p.b": 2.5}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1,250;x\n", r":2: a: '1,250' could be 1250 or 1.25.*--decimal"),
        ("a;b\n1.250;x\n", "could be 1.25 or 1250"),
        ("a\n987\n1.012\n", "could be 1.012 or 1012"),
        ("a;b\n1.5;x\n2,5;y\n", ":3: a: '2,5' has a decimal comma, but '1.5' on line 2"),
        ("a,b\n1,2\n0,5,3\n", ":3: this row has 3 fields, but the header names 2"),
        ("a,a\n1,2\n", "two columns are called 'a'"),
        ('a,b\n1,"2\n3,4\n', ":2: a field that starts here does not end"),
        ("a\n(5)\n", "negative amount or a formula"),
        ("a,b\n", "no rows"),
        (" \n", "empty"),
        ("<!DOCTYPE html>\n<p>Sign in", "web page"),
    ],
)
def test_doubt_is_refused_with_its_cause(write, text, message):
    with pytest.raises(InputError, match=message):
        settings(write(text))


def test_the_decimal_mark_comes_from_an_option_or_another_column(write):
    assert settings(write("a;b\n1,250;x\n"), ReadOptions(decimal=DecimalMark.COMMA))[0]["a"] == 1.25
    assert settings(write("a;b\n1,250;x\n"), ReadOptions(decimal=DecimalMark.POINT))[0]["a"] == 1250
    assert settings(write("a;b\n1.250;0,5\n"))[0]["a"] == 1250


@pytest.mark.parametrize(
    ("cell", "message"),
    [("#DIV/0!", "without a result"), ("=1+1", "without a result"), (date(2024, 1, 2), "is a date")],
)
def test_spreadsheet_accidents_are_not_read_as_empty_cells_or_formulas(write_workbook, cell, message):
    with pytest.raises(InputError, match=f":3: p.b: .*{message}"):
        settings(write_workbook(Notes=[[None, "#REF!"]], Cases=[["p.a", "p.b"], [1, 2], [3, cell]]))
