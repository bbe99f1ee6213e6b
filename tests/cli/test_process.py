"""What only a process of its own can show: its imports, its streams and its signals."""

import os
import subprocess
import sys

import pytest

LISTING_MODULES = """
import atexit, sys
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
from roval.cli.app import main
main()
"""
HEAVY = {"scipy", "numba", "matplotlib"}


@pytest.mark.parametrize(
    ("command", "unwanted"),
    [
        ("--help", HEAVY | {"numpy", "rich.console", "pydantic", "importlib.metadata"}),
        ("validate widget.yaml", {"numba", "matplotlib", "rich.console"}),
        ("init starter", HEAVY | {"numpy"}),
        ("value widget.yaml", {"numba", "matplotlib"}),
    ],
)
def test_start_up_imports_only_what_it_needs(widget, tmp_path, command, unwanted):
    widget(options={})  # with nothing to decide, it needs no kernel
    run = subprocess.run(
        [sys.executable, "-c", LISTING_MODULES, *command.split()],
        capture_output=True,
        text=True,
        cwd=tmp_path,
    )
    assert run.returncode == 0
    assert "typer" in run.stderr.split()
    assert not unwanted & set(run.stderr.split())


def test_a_closed_pipe_ends_quietly(widget):
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run(
        [sys.executable, "-m", "roval", "validate", widget()], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")


def test_a_terminal_without_unicode_or_colour(widget):
    environment = os.environ | {"PYTHONIOENCODING": "ascii", "NO_COLOR": "1"}
    command = [sys.executable, "-m", "roval", "value", widget(name="风电", currency="€"), "--no-files"]
    run = subprocess.run(command, capture_output=True, env=environment)
    assert run.returncode == 0
    assert run.stdout.startswith(rb"\u98ce\u7535")
    assert b"772.73" in run.stdout
    assert b"####" in run.stdout
    assert b"\x1b" not in run.stdout
