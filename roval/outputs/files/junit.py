"""The outcome of a check, as JUnit XML."""

import re
from pathlib import Path
from xml.etree import ElementTree

from roval.analysis.check.check import Check, Tally
from roval.files import replacing
from roval.outputs.terminal.check import difference_text, failure_text

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_junit(check: Check, path: Path) -> None:
    """A suite to a study and a test to a figure. One that differs from print passes, with its reason."""
    root = ElementTree.Element("testsuites", _attributes("roval check", check.tally))
    for study in check.studies:
        suite = ElementTree.SubElement(root, "testsuite", _attributes(study.name, Tally.of(study.figures)))
        for figure in study.figures:
            group = f"{study.name}.{figure.group}" if figure.group else study.name
            test = ElementTree.SubElement(suite, "testcase", name=figure.name, classname=group)
            if figure.failure:
                ElementTree.SubElement(test, "failure", message=figure.failure).text = failure_text(figure)
            elif figure.why:
                ElementTree.SubElement(test, "system-out").text = difference_text(figure)
    ElementTree.indent(root)
    text = _NOT_IN_XML.sub(" ", ElementTree.tostring(root, encoding="unicode"))
    with replacing(path) as scratch:
        scratch.write_text(f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n', encoding="utf-8")


def _attributes(name: str, tally: Tally) -> dict[str, str]:
    return {"name": name, "tests": str(tally.total), "failures": str(tally.failed), "errors": "0"}
