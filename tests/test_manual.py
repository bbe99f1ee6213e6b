"""The manual's commands run, its quoted output is real, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import roval

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.S | re.M)


def run(folder, *command):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "COLUMNS": "80"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Warning:" not in done.stderr  # Python's own, which a user should never see
    return done.stdout


def test_the_readmes_commands_run_in_an_empty_folder(tmp_path):
    printed = run(tmp_path, "sh", "-ec", "".join(blocks("README.md", "sh")))
    assert "131 of 131" in printed
    assert {"sweep.png", "report.html"} <= {file.name for file in tmp_path.iterdir()}


def test_the_readme_quotes_what_its_config_prints(tmp_path):
    (config,), (quoted,) = blocks("README.md", "yaml"), blocks("README.md", "text")
    (tmp_path / "plant.yaml").write_text(config, encoding="utf-8")
    assert run(tmp_path, "roval", "value", "plant.yaml").startswith(quoted)


@pytest.mark.parametrize("recipe", blocks("docs/recipes.md", "yaml"), ids=lambda text: str(len(text)))
def test_a_recipe_changes_the_starter_without_a_warning(recipe, monkeypatch):
    monkeypatch.chdir(ROOT / "configs")  # where the recipes find their curves
    starter = yaml.safe_load((ROOT / "configs" / "starter.yaml").read_text(encoding="utf-8"))
    config = {key: x for key, x in (starter | yaml.safe_load(recipe)).items() if x is not None}
    result = roval.value(config)
    assert result.option_value != pytest.approx(roval.value(starter).option_value, rel=1e-3)
    assert [text for text in result.warnings_about() if "params.output" not in text] == []


def test_the_tutorial_runs_and_says_what_happens(tmp_path):
    printed = run(tmp_path, "sh", "-ec", "".join(blocks("docs/tutorial.md", "sh")))
    assert run(tmp_path, sys.executable, "-c", *blocks("docs/tutorial.md", "python")).startswith(
        ("wait ", "invest ")
    )
    assert {"risk.png", "tornado.png", "map.png", "plant.html", "plant.xlsx"} <= {
        file.name for file in tmp_path.iterdir()
    }
    reverting, lasting = (roval.value(tmp_path / "plant.yaml", names) for names in ([], ["lasting_shocks"]))
    assert lasting.option_value > reverting.option_value
    pasted = reverting.case.config.factors["price"]
    for field in ("process", "speed", "volatility"):
        assert f"{field}: {getattr(pasted, field)}\n" in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_pages_and_headings(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", text).lower().replace(" ", "-") for text in headings]
