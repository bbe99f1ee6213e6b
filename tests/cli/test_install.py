"""roval installed outside the checkout. Its dependencies are this environment's, so no network is needed."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of what a clone holds, so that the test needs no repository of its own."""
    folder = tmp_path_factory.mktemp("source")
    for name in ("roval", "configs"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


def install(requirement, folder, cache):
    """Returns a function that runs the installed command in an empty folder."""
    site, work = folder / "site", folder / "work"
    subprocess.run([*PIP, "install", *OFFLINE, "--no-compile", "--target", site, requirement], check=True)
    work.mkdir()
    assert (site / "roval" / "configs").is_dir()
    environment = {name: text for name, text in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(cache)}

    def run(*arguments):
        command = [sys.executable, site / "bin" / "roval", *arguments]
        return subprocess.run(command, capture_output=True, text=True, cwd=work, env=environment, check=True)

    return run


def value_a_study(run):
    """The trigger is 0.311384 in closed form; Yu, Huang and Zhang print 0.311."""
    run("init", "distributed_wind")
    valued = run("value", "distributed_wind.yaml", "--json", "--no-files")
    assert json.loads(valued.stdout)["thresholds"]["margin"]["trigger"] == pytest.approx(0.311384, abs=5e-7)
    return valued.stderr


@pytest.fixture(scope="module")
def read_only(source, tmp_path_factory):
    """An install from a wheel, its user's cache, and what its first run said."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, source], check=True)
    run = install(next(folder.glob("*.whl")), folder, folder / "cache")
    # Permissions do not stop root, but a file in the folder's place does.
    for module in list((folder / "site").rglob("__init__.py")):
        module.with_name("__pycache__").touch()
    return folder / "cache", value_a_study(run)


def test_a_read_only_install_from_a_wheel_says_that_it_compiles(read_only):
    cache, said = read_only
    assert "Compiling" in said
    assert list(cache.rglob("*.nbc"))


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_an_install_from_a_git_url(source, tmp_path):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"]
    environment = {name: text for name, text in os.environ.items() if not name.startswith("GIT_")}
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Add the source"]):
        subprocess.run([*git, *step], cwd=source, env=environment, check=True)
    run = install(f"git+{source.as_uri()}", tmp_path, tmp_path / "cache")
    run("init", "starter")
    assert "starter.yaml: valid" in run("validate", "starter.yaml").stdout
