"""The report on several assets, against portfolios valued by hand."""

from dataclasses import replace

import numpy as np
import pytest

import roval
from roval.analysis.moved_inputs import select_inputs
from roval.analysis.report.budget import largest_inputs, roughened
from roval.analysis.report.valuations import ReportValuations, value_for_report
from roval.analysis.sensitivity import Sensitivity
from roval.analysis.variant import Variant
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.lifetimes import lifetime_charts
from roval.outputs.plots.style import NARROW
from roval.outputs.plots.tornado import tornado_chart
from roval.outputs.report.contents import parts_of
from roval.outputs.report.first_page import first_page
from roval.outputs.report.html_tables import HtmlTable, assumptions
from roval.outputs.report.likely_triggers import likely_triggers
from roval.outputs.report.page import report_html
from roval.outputs.sensitivity_wording import input_name

FLAT = {"rate": 0, "compounding": "annual"}
COIN = {"process": "binomial", "initial": 100, "up": 1.5, "down": 0.5, "probability": 0.5}


def plant(capex, sales, life=2, **more):
    return {"capex": capex, "life": life, "revenues": {"sales": sales}, **more}


def site(capex, sales, **more):
    return plant(capex, sales, options={"defer": {}}, **more)


def tossed(assets, **more):
    """Return a config in which the price is 150 or 50 next year, which is the last date to invest."""
    return {"factors": {"price": COIN}, "discount": FLAT, "horizon": {"years": 1}, "assets": assets, **more}


def without_tornado(config):
    result = roval.value(config)
    unmoved = Sensitivity(0.1, result.engine, result.option_value, None, 0, "", (), (), result.case)
    return ReportValuations(result, None, {}, unmoved, {}, {}, result.risk_over(2000))


def by_title(valuations):
    blocks = (block for part in parts_of(valuations) for block in part.blocks)
    return {block.title: block for block in blocks if not isinstance(block, str)}


def test_the_first_page_names_the_assets_and_the_budget():
    """The budget has room for one site. Waiting is worth (300 − 190) / 2 with north, and 25 with south."""
    sites = {"north": site(190, "price"), "south": site(100, "0.5 * price")}
    valuations = value_for_report(tossed(sites, budget={"total": 200}))
    page = first_page(valuations)
    figures = {figure.label: figure for figure in page.figures}
    assert page.recommendation[0].startswith("Wait with north, and reject south.")
    assert [figures[label].text for label in ("Option value", "NPV", "Budget")] == ["55.0", "10.0", "200"]
    assert figures["NPV"].meaning.startswith("of north,")
    assert figures["Budget"].meaning == "of capex in all; it binds"
    assert [row[:2] for row in page.assets[0].rows] == [("north", "wait"), ("south", "reject")]
    assert not any("payoff is fixed" in sentence for sentence in page.risk)
    assert "<td" in report_html(valuations).partition("<nav")[0].partition("south</td>")[0]
    labels = tornado_chart(valuations.sensitivity).figure(NARROW).axes[0].get_yticklabels()
    assert "north\ncapex\n171 to 209" in [label.get_text() for label in labels]


def test_a_replaced_asset_closes_in_the_lives_that_build_its_successor(drawn):
    """The new plant is built next year if the price rises. Otherwise the old one runs its four years."""
    assets = {"old": plant(0, 1, life=4), "new": site(500, "price", life=5, replaces="old")}
    valuations = without_tornado(tossed(assets))
    (chart,) = lifetime_charts(valuations.result, valuations.risk)
    assert "new: a chance of 50%, built year 1, closed year 6" in chart.alt
    old, new = (band.get_paths()[0] for band in drawn(chart.figure(), "band"))

    def height(band, row, time):
        shares = np.linspace(0.005, 0.995, 100)
        return band.contains_points([(time, row + 0.33 - 0.66 * share) for share in shares]).mean()

    assert [height(old, 0, t) for t in (0.5, 2, 5)] == pytest.approx([1, 0.5, 0], abs=0.05)
    assert [height(new, 1, t) for t in (0.5, 2, 5, 6.1)] == pytest.approx([0, 0.5, 0.5, 0], abs=0.05)


def test_many_assets_leave_the_first_page_short_and_are_all_shown_later():
    assets = {f"s{number}": plant(10, 6 + number) for number in range(32)}
    valuations = without_tornado({"discount": FLAT, "assets": assets})
    assert [row[0] for row in first_page(valuations).assets[0].rows] == [f"s{x}" for x in range(31, 23, -1)]
    table, *_, first, second = parts_of(valuations)[0].blocks
    assert [row[0] for row in table.rows] == list(assets)
    assert [x.title[-8:] for x in (first, second)] == ["(1 of 2)", "(2 of 2)"]
    nets = by_title(valuations)["Expected cash flows, net for each asset"]
    assert nets.headings[-3:] == ["27 others", "All assets", "Present value"]
    assert nets.rows[0][-3:] == ["-270.0", "-320.0", "-320.0"]


def test_cash_flows_are_by_asset_with_the_pooled_tax_apart(drawn):
    """The new plant deducts 100 in its first year, against 70 of sales. The loss of 30 waits a year."""
    new = plant(100, 50, tax={"depreciation": {"years": 1}})
    assets = {"owned": {"life": 2, "revenues": {"rent": 20}}, "new": new}
    config = {"discount": FLAT, "tax": {"rate": 0.5, "losses": "carry_forward"}, "assets": assets}
    blocks = by_title(without_tornado(config))
    nets = blocks["Expected cash flows, net for each asset"]
    assert nets.headings == ["t", "owned", "new", "Tax on losses", "All assets", "Present value"]
    assert nets.rows[1:3] == [
        ["1", "10.0", "75.0", "-15.0", "70.0", "70.0"],
        ["2", "10.0", "25.0", "15.0", "50.0", "50.0"],
    ]
    total = blocks["Expected cash flows, owned and new, with no flexibility"].rows[-1]
    assert total == ["Total", "-100.0", "140.0", "-20.0", "20.0", "20.0"]
    (net,) = drawn(blocks["Expected cash flows, by asset"].figure(), "net")
    assert net.get_ydata() == pytest.approx([-100, 70, 50])


def test_each_loan_has_its_own_cover_and_an_unplanned_asset_is_kept_apart(drawn):
    """A loan of 100 at 10% in two equal parts costs 60 and then 55."""
    loan = {
        "equity_rate": 0.1,
        "debt": {"share": 0.5, "rate": 0.1, "years": 2, "repayment": "equal_principal"},
    }
    assets = {"good": plant(200, 120, financing=loan), "poor": site(200, 90, financing=loan)}
    valuations = without_tornado({"discount": FLAT, "horizon": {"years": 1}, "assets": assets})
    blocks, cover = by_title(valuations), first_page(valuations).figures[-1]
    assert (cover.text, cover.meaning) == ("1.50", "DSCR of poor on expected cash flows")
    for name, sales in (("good", 120), ("poor", 90)):
        (line,) = drawn(blocks[f"{name}: earnings against debt service"].figure(), "dscr")
        assert line.get_ydata() == pytest.approx([sales / 60, sales / 55])
        assert blocks[f"{name}: the loan by year"].rows[-1][-1] == f"{sales / 55:.2f}"
    assert "Expected cash flows of good" in blocks
    assert blocks["Each asset outside that plan, if it were built"].rows == [
        ["poor", "-200.0", "180.0", "-20.0", "-20.0"]
    ]


def test_triggers_name_their_asset_and_say_what_they_assume(drawn):
    """On the last date the lone site breaks even at 110, and so does the store, as its farm pays by then."""
    assets = {
        "farm": site(200, "price"),
        "store": site(220, "price", after="farm"),
        "lone": site(220, "price"),
        "far": site(900, "price"),
        "now": site("160 + 60 * t", "price"),
    }
    config = tossed(assets)
    config["factors"] = {"price": {"process": "gbm", "initial": 100, "drift": 0, "volatility": 0.2}}
    *charts, today, note = likely_triggers(roval.value(config), "price")
    charts = {chart.title: chart for chart in charts}
    farm, store, lone = (charts.pop(f"{name}: the trigger for invest") for name in ("farm", "store", "lone"))
    assert not charts
    assert "nothing is done after today's steps" in farm.note
    assert "comes after farm" in store.note
    assert "today's steps" not in lone.note
    ends = [drawn(chart.figure(), "trigger")[-1].get_xydata()[-1] for chart in (farm, lone, store)]
    assert np.array(ends) == pytest.approx(np.array([[1, 100], [1, 110], [1, 110]]), rel=0.01)
    assert "far.invest" in note
    assert today.endswith("settled today: now.invest.")


def test_assumptions_and_input_names_cover_assets_budget_and_tax():
    first = site(10, 9, tax={"depreciation": {"schedule": "macrs_5"}}, life=8)
    second = plant(10, 9, after="a", options={"defer": {}, "stages": [{"name": "permit", "cost": 1}]})
    config = tossed({"a": first, "b": second}, budget={"total": 50}, tax={"rate": 0.2, "losses": "refund"})
    case = roval.value(config).case
    tables = {table.headings[0]: dict(table.rows) for table in assumptions(case)}
    assert (tables["Budget"], tables["Tax"]) == ({"total": "50"}, {"rate": "0.2", "losses": "refund"})
    assert (tables["Asset a"]["tax.depreciation.schedule"], tables["Asset b"]["after"]) == ("macrs_5", "a")
    paths = ("assets.a.capex", "assets.b.options.stages.0.cost", "tax.rate", "budget.total")
    assert [input_name(case, x) for x in paths] == ["a.capex", "b.permit.cost", "tax.rate", "budget.total"]


@pytest.mark.parametrize("is_pooled", [True, False])
def test_the_rough_model_refunds_losses_and_ranks_every_asset(is_pooled):
    """After a tax of 50%, two years' sales are worth one year's, and their swing is a fifth of that."""
    tax = {"rate": 0.5, "losses": "carry_forward"}
    assets = {name: plant(1, x, **({} if is_pooled else {"tax": tax})) for name, x in (("a", 10), ("b", 90))}
    variant = Variant.of({"discount": FLAT, "assets": assets, **({"tax": tax} if is_pooled else {})})
    rough = roughened(variant, variant.value())
    assert [plan.tax.losses for plan in rough.load().plan.members] == ["refund", "refund"]
    paths = [f"assets.{name}.{key}" for name in assets for key in ("capex", "revenues.sales")]
    kept, others = largest_inputs(select_inputs(variant.load(), 0.1, paths), rough, 1)
    assert [each.path for each in kept.moved] == ["assets.b.revenues.sales"]
    assert others == pytest.approx({paths[0]: 0.2, paths[1]: 2, paths[2]: 0.2})


def test_one_asset_is_reported_as_the_project_is():
    tax, options = {"rate": 0.2, "losses": "refund"}, {"defer": {}, "abandon": {"salvage": 60}}
    loan = {"equity_rate": 0.1, "debt": {"share": 0.5, "rate": 0.1, "years": 2}}
    own = plant(150, "price")
    as_asset = tossed({"only": own | {"options": options, "financing": loan}}, tax=tax)
    as_project = tossed(None, project=own | {"tax": tax}, options=options, financing=loan)
    del as_project["assets"]

    def said(config):
        valuations = value_for_report(config)
        parts = [part for part in parts_of(valuations) if part.name != "assumptions"]
        blocks = [block for part in parts for block in part.blocks]
        tables = [sorted(map(tuple, x.rows)) for x in blocks if isinstance(x, HtmlTable)]
        charts = [replace(x, draw=None, alt="") for x in blocks if isinstance(x, Chart)]
        texts = map(
            repr, [first_page(valuations), *tables, *charts, *(x for x in blocks if isinstance(x, str))]
        )
        # A warning gives a key as it is written, so that the author can find it.
        return [text.replace("assets.only.", "").replace("project.life", "life") for text in texts]

    assert said(as_asset) == said(as_project)


def test_an_unbuilt_linked_assets_option_is_not_passed_off_as_that_of_a_running_one():
    grows = plant(200, "price", options={"defer": {}, "expand": {"by": 1, "cost": 210}})
    config = tossed({"farm": grows, "store": site(220, "price", after="farm")})
    config["factors"] = {"price": {"process": "gbm", "initial": 100, "drift": 0, "volatility": 0.2}}
    charts = [x for x in likely_triggers(roval.value(config), "price") if isinstance(x, Chart)]
    (chart,) = (x for x in charts if "expand" in x.title)
    assert chart.title == "farm: the trigger for expand, on the same date as investing"
    assert "earliest date" not in chart.note
