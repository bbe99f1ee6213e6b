"""What the report says, against problems valued by hand."""

import numpy as np
import pytest

import roval
from roval.analysis.report import budget
from roval.analysis.report.valuations import value_for_report
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.cover import cover_chart
from roval.outputs.plots.prices import price_chart
from roval.outputs.report.contents import parts_of
from roval.outputs.report.first_page import first_page
from roval.outputs.report.left_out import left_out_table
from roval.outputs.report.likely_triggers import likely_triggers
from roval.outputs.report.unknowns import unknowns_table
from roval.outputs.report.yearly import debt_table, plan_table

FLAT = {"rate": 0, "compounding": "annual"}


def test_the_first_page_of_a_plant_that_may_lose_after_waiting(widgets):
    """Investing 2,200 earns 11 times the next year's price, which at 10% is worth 10 times today's.

    So the NPV is −200, and waiting for a rise to 300 is worth 800 / 2 / 1.1 = 364. Half the lives never
    begin, and half of the others lose, as the price falls to 150.
    """
    project = {"capex": "cost", "life": 1, "revenues": {"sales": "11 * price"}}
    config = widgets(params={"cost": 2200, "spare": 1}, project=project)
    config["sensitivity"] = {"params.cost": ["-50%", "+10%"]}
    valuations = value_for_report(config)
    page = first_page(valuations)
    figures = {figure.label: figure.text for figure in page.figures}
    assert (figures["Option value"], figures["NPV"]) == ("364", "-200")
    assert float(figures["Chance of a loss"].rstrip("%")) == pytest.approx(25, abs=2)  # 4 standard errors
    assert float(page.risk[1].rpartition("about ")[2].rstrip("%.")) == pytest.approx(50, abs=4)
    # At a cost of 1,100, investing today gains 900, and waiting 864; at 2,420, waiting is worth 264.
    assert page.drivers.rows[0] == ["cost\nnow 2,200", "+536\nat 1,100: invest", "-100\nat 2,420"]
    assert len(page.drivers.rows) == 3
    assert (page.warnings, page.author_notes) == ([], "note")
    parts = parts_of(valuations)
    assert [part.name for part in parts[:3]] == ["risk", "prices", "cash"]
    assert "params.spare: nothing uses it" in parts[-1].blocks[0]


def test_a_payoff_that_is_fixed_on_investing_is_not_passed_off_as_safe(call):
    page = first_page(value_for_report(call(engine={"steps": 2})))
    assert "leave out all that could go wrong after that day" in page.risk[-1]


def test_a_short_budget_keeps_the_largest_inputs_and_lists_the_others(monkeypatch):
    """The NPV is the sum of the params, so each one's swing is a fifth of it."""
    monkeypatch.setattr(budget, "TORNADO_SECONDS", 0.0)
    sizes = dict(zip("abcdefghi", (1, 9, 2, 8, 3, 7, 4, 6, 5), strict=True))
    valuations = value_for_report({"params": {**sizes, "npv": " + ".join(sizes)}, "discount": FLAT})
    assert [effect.path for effect in valuations.sensitivity.effects[:5]] == [f"params.{x}" for x in "bdfhi"]
    assert valuations.estimates == pytest.approx({f"params.{x}": sizes[x] / 5 for x in "aceg"})
    (table,) = left_out_table(valuations)
    assert table.rows[0][0] == "g (0.80), e (0.60), c (0.40), a (0.20)"


def test_triggers_are_drawn_for_likely_actions_only(widgets):
    """The price rises with chance 0.99. Selling pays above 250 and scrapping below 150, both next year."""
    actions = {
        "scrap": {"from": "spare", "to": "done", "payoff": "150 - price"},
        "sell": {"from": "held", "to": "done", "payoff": "price - 250"},
        "shelve": {"from": "held", "to": "spare", "payoff": "150 - price"},
    }
    states = {"held": {}, "spare": {}, "done": {}}
    config = widgets(params={}, decisions={"start": "held", "states": states, "actions": actions})
    del config["options"], config["project"]
    config["factors"]["price"]["probability"] = 0.99
    chart, note = likely_triggers(roval.value(config), "price")
    assert isinstance(chart, Chart)
    assert chart.title == "The trigger for sell, from held"
    assert "shelve (1.0%), scrap (0.0%)" in note


def test_the_yearly_table_and_the_debt_cover(drawn):
    """A loan of 100 at 10% in two equal parts costs 60 and then 55, out of 120 a year."""
    debt = {"share": 0.5, "rate": 0.1, "years": 2, "repayment": "equal_principal"}
    project = {"capex": 200, "life": 2, "revenues": {"sales": 150}, "costs": {"upkeep": 30}}
    config = {"discount": FLAT | {"rate": 0.2}, "project": project, "start_year": 2030}
    result = roval.value(config | {"financing": {"equity_rate": 0.1, "debt": debt}})
    table, _ = plan_table(result, result.cashflows)
    assert table.headings == ["Year", "t", "Investment", "Revenues", "Costs", "Net", "Present value"]
    assert table.rows[2:] == [
        ["2031", "2", "", "150.0", "-30.0", "120.0", "83.3"],
        ["Total", "", "-200.0", "300.0", "-60.0", "40.0", "-16.7"],
    ]
    loan, _ = debt_table(result)
    assert loan.rows[-1] == ["2031", "2", "", "50.0", "120.0", "5.0", "50.0", "65.0", "2.18"]
    (cover,) = drawn(cover_chart(result).figure(), "dscr")
    assert cover.get_xydata() == pytest.approx(np.array([[0, 2], [1, 120 / 55]]))


def test_a_fan_follows_its_curve_to_the_last_payment_and_a_quantity_has_a_row(drawn):
    """The normal law's 90th percentile is 1.2816 standard deviations up."""
    factors = {
        "price": {"process": "gbm", "expected": "50 + 10 * t", "volatility": 0.2},
        "wind": {"process": "normal", "mean": 100, "sd": 10},
    }
    result = roval.value(
        {
            "start_year": 2030,
            "series": {"share": {"values": {"2030": 0.9, "2031": 0.5}, "after": 0}},
            "factors": factors,
            "discount": FLAT,
            "project": {"capex": 1, "life": 3, "revenues": {"sales": "price * wind * share"}},
        }
    )
    figure = price_chart(result).figure()
    assert drawn(figure, "mean")[0].get_xydata()[-1] == pytest.approx([3, 80])
    assert drawn(figure, "series")[0].get_data().values[[0, -1]] == pytest.approx([0.9, 0.5])
    table, _ = unknowns_table(result)
    assert table.rows == [["wind", "after the investment", "87.2", "100", "113"]]
