"""The report as a page and as a command."""

import re
from base64 import b64decode
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

import roval
from roval.analysis.report.valuations import ReportValuations, value_for_report
from roval.analysis.report.value_curve import moving_factors
from roval.analysis.sensitivity import Sensitivity
from roval.cli.report import report
from roval.outputs.plots.chart import Chart
from roval.outputs.report.contents import parts_of
from roval.shipped import shipped_configs
from tests.problems import quickly


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, *names):
        return [attributes[name] for _, attributes in self.tags for name in names if name in attributes]

    def pictures(self):
        return [b64decode(address.partition(",")[2]).decode() for address in self.values("src", "srcset")]


@pytest.mark.parametrize("name", shipped_configs())
def test_every_shipped_config_has_three_plots_even_without_those_that_take_many_valuations(name):
    result = roval.value(shipped_configs()[name], overrides=quickly(name) | {"engine.tolerance": 0.2})
    factor = next((p.factor for p in result.boundary if p.trigger), next(iter(moving_factors(result)), None))
    unmoved = Sensitivity(0.1, result.engine, result.option_value, None, 0, "", (), (), result.case)
    parts = parts_of(ReportValuations(result, factor, {}, unmoved, {}, {}, result.risk_over(200)))
    charts = [block for part in parts for block in part.blocks if isinstance(block, Chart)]
    # The storage's third is its value by price, and with nothing uncertain there is only the plan to draw.
    assert len(charts) >= (3 if not result.stocks else 2 if factor else 1)
    for chart in charts:
        assert chart.caption
        assert chart.alt
        assert chart.figure().axes[0].has_data(), chart.title


@pytest.mark.parametrize(("npv", "count"), [("abs(price - 100) - 5", 2), ("price - 100", 1)])
def test_every_region_in_which_to_act_is_drawn(call, drawn, npv, count):
    config = call(params={"npv": npv}, engine={"steps": 2})
    (when,) = (
        p
        for p in parts_of(value_for_report(config, overrides={"factors.price.drift": 0}))
        if p.name == "when"
    )
    assert len(drawn(when.blocks[0].figure(), "region")) == count


def test_nothing_is_fetched_from_elsewhere(hostile_report):
    page = Page(hostile_report)
    assert len(page.pictures()) >= 6
    assert all(address.startswith(("data:", "#")) for address in page.values("src", "srcset", "href"))
    for text in (hostile_report, *page.pictures()):
        assert not re.search(r"url\((?!#)|@import|href=\"(?!#|data:)", text)


def test_users_text_stays_text_in_the_page_and_its_plots(hostile_report, hostile):
    page = Page(hostile_report)
    assert {"script", "b"}.isdisjoint(tag for tag, _ in page.tags)
    assert hostile in page.text
    assert any(hostile in alt for alt in page.values("alt"))
    plots = [ElementTree.fromstring(picture) for picture in page.pictures()]
    assert not any(element.tag.endswith("script") for plot in plots for element in plot.iter())
    words = " ".join(text for plot in plots for text in plot.itertext())
    assert all(part in words for part in ("<b>$€$", "风电", "\u200b_<script>"))


def test_a_scenario_that_cannot_be_valued_is_listed_with_the_reason(hostile_report):
    assert "Not valued: factors.price.initial: must be above 0" in Page(hostile_report).text


@pytest.fixture
def certain(tmp_path, monkeypatch):
    """A project with no factor and no option, whose NPV is 110 / 1.1 − cost."""
    monkeypatch.chdir(tmp_path)
    config = {
        "discount": {"rate": 0.1, "compounding": "annual"},
        "project": {"capex": 60, "life": 1, "revenues": {"sales": 110}},
    }
    Path("plant.yaml").write_text(yaml.safe_dump(config))
    return Path("plant.yaml")


def test_other_settings_get_a_report_of_their_own_with_only_the_parts_that_apply(certain):
    report(certain)
    report(certain, settings=["project.capex=125"])
    (changed,) = Path("outputs/plant").glob("*/report.html")
    first, second = (Page(path.read_text("utf-8")) for path in (Path("outputs/plant/report.html"), changed))
    assert "gains 40" in first.text
    assert "loses 25" in second.text
    assert "project.capex = 125" in second.text
    assert first.values("id") == ["cash", "worth", "drivers", "assumptions", "method"]


@pytest.mark.parametrize("options", [{"out": Path("plant.yaml")}, {"settings": ["project.life=x"]}])
def test_bad_input_writes_nothing(certain, options):
    before = certain.read_text()
    with pytest.raises(roval.InputError):
        report(certain, **options)
    assert list(Path().iterdir()) == [certain]
    assert certain.read_text() == before
