"""The outcome of a check, on the terminal and as JUnit XML."""

import re
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

from roval.analysis.check import Check, Study, Tally
from roval.analysis.figures import Figure
from roval.errors import Fault
from roval.files import replacing
from roval.outputs.console import say, show, table
from roval.outputs.numbers import level

_MOST_FAILURES_SHOWN = 20  # of one study
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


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
        show(f"- {first.name}{f' and {count - 1} more' if count > 1 else ''}. {_difference(first)}")


def _difference(figure: Figure) -> str:
    ours = level(figure.actual, 6) if isinstance(figure.actual, int | float) else figure.actual or "none"
    return f"Printed {level(figure.published or 0.0, 12)}, ours {ours}. {figure.why}"


def _show_failures(study: Study) -> None:
    failed = [figure for figure in study.figures if figure.outcome == "failed"]
    if failed:
        say(f"\n{study.name} failed:")
    for figure in failed[:_MOST_FAILURES_SHOWN]:
        say(_failure(figure))
    if len(failed) > _MOST_FAILURES_SHOWN:
        say(f"and {len(failed) - _MOST_FAILURES_SHOWN:,} more, which --json and --junit list.")


def _failure(figure: Figure) -> str:
    return str(Fault(str(figure.failure), figure.file, figure.line, figure.name))


def write_junit(check: Check, path: Path) -> None:
    """A suite to a study and a test to a figure. One that differs from print passes, with its reason."""
    root = ElementTree.Element("testsuites", _attributes("roval check", check.tally))
    for study in check.studies:
        suite = ElementTree.SubElement(root, "testsuite", _attributes(study.name, Tally.of(study.figures)))
        for figure in study.figures:
            group = f"{study.name}.{figure.group}" if figure.group else study.name
            test = ElementTree.SubElement(suite, "testcase", name=figure.name, classname=group)
            if figure.failure:
                ElementTree.SubElement(test, "failure", message=figure.failure).text = _failure(figure)
            elif figure.why:
                ElementTree.SubElement(test, "system-out").text = _difference(figure)
    ElementTree.indent(root)
    text = _NOT_IN_XML.sub(" ", ElementTree.tostring(root, encoding="unicode"))
    with replacing(path) as scratch:
        scratch.write_text(f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n', encoding="utf-8")


def _attributes(name: str, tally: Tally) -> dict[str, str]:
    return {"name": name, "tests": str(tally.total), "failures": str(tally.failed), "errors": "0"}
