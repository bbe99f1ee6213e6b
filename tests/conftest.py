import os
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from roval.cli.app import main


def pytest_configure(config):
    config.addinivalue_line("markers", "needs(tool, found): the test checks roval against another program")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """Skip a test whose tool is missing. In CI, which sets ROVAL_REQUIRE_TOOLS, fail it instead."""
    for tool, found in (mark.args for mark in item.iter_markers("needs")):
        if not found:
            stop = pytest.fail if os.environ.get("ROVAL_REQUIRE_TOOLS") else pytest.skip
            stop(f"{tool} is not installed")


@pytest.fixture
def roval(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in an empty folder. `text` is stdout with its lines joined."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["roval", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        # Whichever test first needs a kernel is told that it is being compiled.
        err = re.sub(r"Compiling numerical kernels.*\n", "", err)
        return SimpleNamespace(status=ending.value.code, out=out, err=err, text=" ".join(out.split()))

    return run


@pytest.fixture
def widget(tmp_path):
    """Writes a problem small enough to value by hand, with any sections replaced.

    The price is 200, and next year 300 or 100 with even odds. Investing 1,600 earns 11 times the price.
    So the NPV is 600, and at 10% waiting a year is worth 0.5 · 1,700 / 1.1 = 772.73. Investing today is as
    good at the price p where 11 p − 1,600 = 0.5 · (16.5 p − 1,600) / 1.1, which is 249.35.
    """

    def written(**sections):
        content = {
            "name": "Widgets",
            "currency": "USD",
            "params": {"cost": 1600},
            "factors": {
                "price": {"process": "binomial", "initial": 200, "up": 1.5, "down": 0.5, "probability": 0.5}
            },
            "discount": {"rate": 0.1, "compounding": "annual"},
            "horizon": {"years": 1},
            "project": {"capex": "cost", "life": 1, "timing": "start", "revenues": {"sales": "11 * price"}},
            "options": {"defer": {}},
        } | sections
        path = Path(tmp_path, "widget.yaml")
        path.write_text(yaml.safe_dump(content, allow_unicode=True, sort_keys=False), encoding="utf-8")
        return path

    return written
