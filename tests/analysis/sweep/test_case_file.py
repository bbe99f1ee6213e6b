"""Files of cases with totals and headings in any letter case. The sums are by hand."""

import pytest
import yaml

from roval.analysis.sweep.cases import CaseList, scenario_names
from roval.analysis.variant import Variant
from roval.errors import InputError
from tests.problems import CONFIGS

SITES = "case,params.output,project.capex|North,40,250|South,46,270"


@pytest.fixture
def plan(tmp_path):
    def plan(text, config=CONFIGS / "starter.yaml"):
        (path := tmp_path / "cases.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return CaseList.of({}, path, Variant.of(config, (), None, None))

    return plan


@pytest.mark.parametrize(
    "row",
    [
        "TOTAL:,86,520",
        "Grand Total,86,",
        "Total (2 sites),43,520",
        "合计,86,520",
        ",86,520",
        "Average,43,260",
    ],
)
def test_a_summary_is_left_out_with_a_warning(plan, row):
    found = plan(f"{SITES}|{row}")
    assert [case["case"] for case in found.table] == ["North", "South"]
    assert "cases.csv:4: " in found.warnings[0]


def test_subtotals_and_a_total_on_top(plan):
    found = plan("case,params.output|Total,15|a,1|b,2|North total,3|c,5|d,7|Subtotal,12")
    assert [case["case"] for case in found.table] == list("abcd")
    assert len(plan("params.output,project.capex|40,250|46,270|Total,520").table) == 2


@pytest.mark.parametrize(
    "text",
    [
        "case,params.output|Low,40|Average,50|High,60",
        "case,params.output|a,40|b,50|Max,70",
        "case,params.output|a,40|b,50|Total loss,0",
        "case,params.output|a,10|b,20|c,30",
        "params.output|10|20|30",
    ],
)
def test_cases_that_only_resemble_summaries(plan, text):
    assert (plan(text).count, plan(text).warnings) == (3, ())


def test_doubtful_totals(plan):
    with pytest.raises(InputError, match=r":4: 'Total' is not the sum"):
        plan(f"{SITES}|Total,70,400")
    assert "is the sum" in plan("params.output,project.capex|40,250|46,270|86,520").warnings[0]


def test_letter_case(plan):
    config = yaml.safe_load((CONFIGS / "starter.yaml").read_text(encoding="utf-8"))
    config["params"] |= {"K": 1, "k": 2}
    found = plan("LABEL,Scenario,Params.Output,PROJECT.CAPEX,params.K,params.k|a,Base,1,2,3,4", config)
    assert found.paths == ("label", "scenario", "params.output", "project.capex", "params.K", "params.k")
    assert scenario_names(Variant.of(CONFIGS / "starter.yaml", (), None, None).source, "Base") == []
    with pytest.raises(InputError, match="Case: is the same as 'case'"):
        plan("case,Case,params.output|a,b,1")
