"""The outcome of a check, on the terminal and as JUnit XML."""

from collections import Counter

from roval.analysis.check.check import Check, Study, Tally
from roval.analysis.check.figures import Figure
from roval.errors import Fault
from roval.outputs.numbers import level
from roval.outputs.terminal.console import say, show, table

_MOST_FAILURES_SHOWN = 20  # of one study


def show_check(check: Check) -> None:
    summary = table("Study", "Figures", "Reproduced", "Differ", "Failed", text_columns=2)
    for study in check.studies:
        for group, figures in study.groups.items():
            summary.add_row(study.name, group, *_counts(Tally.of(figures)))
    show(summary)
    if check.totals:
        say("")
    for total in check.totals:
        say(f"{' and '.join(total.studies)} together, {total.group or 'figures'}: {_counts(total.tally)[0]}")
    for study in check.studies:
        _show_differences(study)
    for study in check.studies:
        _show_failures(study)
    tally = check.tally
    if check.unchecked:
        show("", f"Nothing is expected of {', '.join(check.unchecked)}.")
    say(
        f"\n{'Passed' if check.passed else 'FAILED'}: {tally.reproduced:,} reproduced, "
        f"{tally.differs:,} differing from print for a recorded reason, {tally.failed:,} failed."
    )


def _counts(tally: Tally) -> list[str]:
    return [f"{tally.reproduced:,} of {tally.total:,}", f"{tally.differs:,}", f"{tally.failed:,}"]


def _show_differences(study: Study) -> None:
    differing = [figure for figure in study.figures if figure.outcome == "differs"]
    if differing:
        show("", f"{study.name} differs from print:")
    for why, count in Counter(figure.why for figure in differing).items():
        first = next(figure for figure in differing if figure.why == why)
        show(f"- {first.name}{f' and {count - 1} more' if count > 1 else ''}. {difference_text(first)}")


def difference_text(figure: Figure) -> str:
    ours = level(figure.actual, 6) if isinstance(figure.actual, int | float) else figure.actual or "none"
    return f"Printed {level(figure.published or 0.0, 12)}, ours {ours}. {figure.why}"


def _show_failures(study: Study) -> None:
    failed = [figure for figure in study.figures if figure.outcome == "failed"]
    if failed:
        say(f"\n{study.name} failed:")
    for figure in failed[:_MOST_FAILURES_SHOWN]:
        say(failure_text(figure))
    if len(failed) > _MOST_FAILURES_SHOWN:
        say(f"and {len(failed) - _MOST_FAILURES_SHOWN:,} more, which --json and --junit list.")


def failure_text(figure: Figure) -> str:
    return str(Fault(str(figure.failure), figure.file, figure.line, figure.name))
