"""A valuation in the terminal: the decision in words, then the tables that apply."""

from roval.engines.result import Result
from roval.outputs.console import show
from roval.outputs.value_sections import Sections
from roval.outputs.wording import changes, recommendation


def show_result(result: Result) -> None:
    case = result.case
    changed = ", ".join(changes(case))
    heading = [line for line in (case.config.name, changed and f"With {changed}") if line]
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
