"""The report as HTML. Each plot is drawn twice, so that its text is as legible on a phone as on paper."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from roval.analysis.report.valuations import ReportValuations
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import NARROW, WIDE
from roval.outputs.report.contents import parts_of
from roval.outputs.report.first_page import first_page
from roval.outputs.report.tables import Table, as_written


def report_html(valuations: ReportValuations) -> str:
    case = valuations.result.case
    environment = Environment(
        loader=PackageLoader("roval.outputs.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"wide": lambda c: _embedded(c, WIDE), "narrow": lambda c: _embedded(c, NARROW)}
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    environment.tests["table"] = lambda block: isinstance(block, Table)
    parts = parts_of(valuations)  # first, as reading a result can add to its warnings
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
