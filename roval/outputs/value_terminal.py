"""A valuation in the terminal: the decision in words, then the tables that apply."""

from roval.engines.result import Result
from roval.outputs.console import show
from roval.outputs.value_sections import Sections
from roval.outputs.wording import recommendation


def show_result(result: Result) -> None:
    case = result.case
    changes = [*case.scenarios, *(f"{path}={value}" for path, value in case.overrides.items())]
    heading = [*filter(None, [case.config.name]), *([f"With {', '.join(changes)}"] if changes else [])]
    if heading:
        show(*heading, "", style="dim")
    lead, *more = recommendation(result)
    show(lead, style="bold")
    for sentence in more:
        show(sentence)
    for table, *notes in Sections(result).all():
        show("", table)
        for note in notes:
            show(note, style="dim")
