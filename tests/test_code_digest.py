"""The digest follows roval's code, and nothing else about an install."""

import json
import shutil
from pathlib import Path

import pytest

from roval import code_digest


@pytest.fixture
def package(tmp_path):
    installed = Path(code_digest.__file__).parent
    return shutil.copytree(installed, tmp_path / "roval", ignore=shutil.ignore_patterns("__pycache__"))


def test_a_wheel_and_a_checkout_on_windows_have_the_same_digest(package):
    before = code_digest.digest_of(package)
    for module in package.rglob("*.py"):
        module.write_bytes(module.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    for name in ("configs/starter.yaml", "__pycache__/errors.pyc", "._errors.py", "errors.py~"):
        (package / name).parent.mkdir(exist_ok=True)
        (package / name).write_text("other")
    assert code_digest.digest_of(package) == before


def test_each_change_to_a_module_changes_the_digest(package):
    module, digests = package / "numerics" / "added.py", {code_digest.digest_of(package)}
    for text in ("RATE = 1\n", "RATE = 2\n"):
        module.write_text(text)
        digests.add(code_digest.digest_of(package))
    module.rename(package / "engines" / "added.py")
    assert len({*digests, code_digest.digest_of(package)}) == 4


def test_a_run_records_the_digest(roval, widget):
    assert roval("value", widget(), "--out", "run").status == 0
    record = json.loads(Path("run/run.json").read_bytes())
    assert record["versions"]["roval_code"] == code_digest.code_digest()
