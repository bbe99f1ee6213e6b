import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

import roval
from tests.analysis.support import STUDIES, formula


def write_config(path, *expect):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(
        json.dumps(formula("2 * x", x=5) | {"expect": expect, "scenarios": {"low": {"params.x": 1}}})
    )


@pytest.mark.parametrize(
    ("npv", "entry", "outcome"),
    [
        (10.4, {"value": 10, "tolerance": 0.5}, "reproduced"),
        (10.6, {"value": 10, "tolerance": 0.5}, "failed"),
        (10.001, {"value": 10}, "failed"),
        (10, {"value": "4 * 2.5"}, "reproduced"),
        (10, {"value": None}, "failed"),
        (10, {"value": "ten"}, "failed"),
        (10, {"value": 10, "published": 12, "why": "a slip"}, "differs"),
        (12, {"value": 10, "published": 12, "why": "a slip"}, "failed"),
        (10.9, {"value": 10, "tolerance": 1, "rounding": "truncated"}, "reproduced"),
        (9.9, {"value": 10, "tolerance": 1, "rounding": "truncated"}, "failed"),
        (-10.9, {"value": -10, "tolerance": 1, "rounding": "truncated"}, "reproduced"),
        (-9.9, {"value": -10, "tolerance": 1, "rounding": "truncated"}, "failed"),
        (10.1, {"value": 10, "tolerance": 1, "rounding": "up"}, "failed"),
        (10.39, {"value": 10, "standard_error": 0.1}, "reproduced"),
        (10.41, {"value": 10, "standard_error": 0.1}, "failed"),
        (10, {"result": "decision", "value": "invest"}, "reproduced"),
        (-1, {"result": "decision", "value": "invest"}, "failed"),
        (10, {"result": "upper_bound", "value": None}, "reproduced"),
        (10, {"result": "upper_bound", "value": 10}, "failed"),
        (10, {"result": "nvp", "value": 10}, "failed"),
        (10, {"value": 10, "set": {"params.y": 1}}, "failed"),
        (10, {"value": 10, "node": {"t": 0}}, "failed"),
    ],
)
def test_outcomes(npv, entry, outcome):
    (study,) = roval.check(formula(npv) | {"expect": [{"result": "npv"} | entry]}).studies
    assert [figure.outcome for figure in study.figures] == [outcome]


def test_a_table_in_a_folder_reports_each_row(cli):
    write_config("plants/a.yaml", {"table": "a.csv", "result": "npv", "reasons": {"slip": "A slip."}})
    Path("plants/a.csv").write_text("scenario,params.x,value,published,why\n,,10,,\nlow,,2,3,slip\n,4,9,,\n")
    ran = cli("check", "plants", "--junit", "check.xml")
    assert ran.status == 1
    assert "1 of 3" in ran.out
    assert "a.csv:4: npv [params.x=4]: expected 9" in ran.out
    suite = ElementTree.parse("check.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("3", "1")
    assert [[child.tag for child in test] for test in suite] == [[], ["system-out"], ["failure"]]
    assert "A slip." in suite[1][0].text
    figures = json.loads(cli("check", "plants", "--json").out)["studies"][0]["figures"]
    assert [figure["actual"] for figure in figures] == [10, 2, 8]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("value,tolerence\n10,1\n", "Did you mean tolerance?"),
        ("value,tolerance\n10,1\n10,-1\n", "a.csv:3: tolerance: must be at least 0"),
        ("value,tolerance\n10,1\n,1\n", "a.csv:3: give the value"),
        ("value,published\n10,12\n", "published and why go together"),
    ],
)
def test_a_faulty_table_is_bad_input(cli, table, message):
    write_config("a.yaml", {"table": "a.csv", "result": "npv"})
    Path("a.csv").write_text(table)
    ran = cli("check", "a.yaml")
    assert ran.status == 2
    assert message in ran.err


def test_checking_nothing_is_no_pass(cli):
    write_config("a.yaml")
    assert cli("check", "a.yaml").status == 2


def test_a_node_must_be_picked_exactly():
    expect = [{"result": "output", "value": 100.81, "node": node} for node in ({"t": 0}, {"t": 2}, {"t": 9})]
    (study,) = roval.check(STUDIES["wind_delay"], overrides={"expect": expect}).studies
    assert [(figure.failure or "")[:13] for figure in study.figures] == ["", "node: 3 nodes", "node: 0 nodes"]


@pytest.mark.parametrize("printed", ["0.07661", "0.000015", "-0.00123456789", "28.18"])
def test_a_published_figure_is_quoted_as_it_was_printed(cli, printed):
    write_config("a.yaml", {"result": "npv", "value": 10, "published": printed, "why": "A misprint."})
    ran = cli("check", "a.yaml", "--jobs", 1, "--junit", "a.xml")
    assert f"Printed {printed}, ours 10." in ran.out
    assert f"Printed {printed}, ours 10." in Path("a.xml").read_text()
