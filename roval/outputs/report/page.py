"""The report as HTML. Each plot is drawn twice, so that its text is as legible on a phone as on paper."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from roval.analysis.parallel.background import in_background
from roval.analysis.report.valuations import ReportValuations
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import NARROW, WIDE
from roval.outputs.report.contents import parts_of
from roval.outputs.report.first_page import first_page
from roval.outputs.report.html_tables import HtmlTable, as_written


def report_html(valuations: ReportValuations) -> str:
    case = valuations.result.case
    environment = Environment(
        loader=PackageLoader("roval.outputs.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    environment.tests["table"] = lambda block: isinstance(block, HtmlTable)
    parts = parts_of(valuations)  # first, as reading a result can add to its warnings
    charts = [block for part in parts for block in part.blocks if isinstance(block, Chart)]
    with in_background(lambda: [_embedded(chart, NARROW) for chart in charts]) as narrowed:
        wide, narrow = [_embedded(chart, WIDE) for chart in charts], narrowed()
    environment.filters["wide"] = lambda chart: wide[charts.index(chart)]
    environment.filters["narrow"] = lambda chart: narrow[charts.index(chart)]
    return environment.get_template("page.html").render(
        title=case.config.name or (case.source.path.stem if case.source.path else "Valuation"),
        config=case.config,
        changes=[
            *(f"scenario {name}" for name in case.scenarios),
            *(f"{path} = {as_written(setting)}" for path, setting in case.overrides.items()),
        ],
        first=first_page(valuations),
        parts=parts,
    )


def _embedded(chart: Chart, width: float) -> str:
    return f"data:image/svg+xml;base64,{b64encode(chart.svg(width)).decode()}"
