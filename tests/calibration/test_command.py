"""`roval calibrate` as a user or a script sees it."""

import json
from math import log
from statistics import stdev

import pytest
import yaml
from pytest import approx
from typer.testing import CliRunner

from roval.cli.app import app
from roval.errors import InputError


def run(*arguments):
    command = ["calibrate", *map(str, arguments)]
    return CliRunner().invoke(app, command, env={"COLUMNS": "80"}, catch_exceptions=False)


def test_json_has_the_promised_keys_and_warnings_go_to_stderr(tmp_path):
    path = tmp_path / "long.csv"
    rows = [
        f"0{day}/02/2022 06:00;{zone};{price}"
        for day, price in [(1, 10), (2, "12,5"), (3, 11)]
        for zone in "AB"
    ]
    path.write_text("\n".join(["Time;Zone;Price", *rows]))
    result = run(path, "--json", "--date-order", "DMY", "--where", "zone=b", "--process", "gbm")
    data = json.loads(result.stdout, parse_constant=pytest.fail)
    assert (data["observations"], data["first"], data["last"]) == (3, "2022-02-01 06:00", "2022-02-03 06:00")
    assert (data["last_value"], data["log_return_sd"]) == approx((11, stdev([log(1.25), log(11 / 12.5)])))
    assert list(data["factor"]) == ["process", "initial", "drift", "volatility"]
    assert "warning: only 3 observations" in result.stderr


def test_a_negative_price_has_no_log_return(write):
    assert json.loads(run(write(Price=[3, -1, 2, 4]), "--json").stdout)["log_return_sd"] is None


def test_the_block_to_paste_is_the_fit(write, normals):
    path = write(**{"[bold]Gas :fire:": 50 + normals(300).cumsum(), "碳价 (元)": 80 + normals(300).cumsum()})
    arguments = [path, "--column", "[bold]Gas :fire:", "--column", "碳价"]
    text, data = run(*arguments).stdout, json.loads(run(*arguments, "--json").stdout)
    pasted = yaml.safe_load(text[text.index("factors:") :])
    assert list(pasted["factors"]) == ["gas_fire", "碳价"]
    for name, factor in data["factors"].items():
        assert pasted["factors"][name].pop("process") == factor.pop("process")
        assert pasted["factors"][name] == approx(factor, rel=1e-4)
    assert pasted["correlations"] == [approx(data["correlations"][0], abs=1e-4)]
    assert "[bold]Gas :fire:" in text
    assert "\x1b" not in text
    assert all(len(line) <= 80 and line == line.rstrip() for line in text.splitlines())


def test_seasons_and_curves(data):
    seasonal = [data / "wind_monthly_output.csv", "--process", "seasonal"]
    assert "gwh_sd: 10.2718" in run(*seasonal).stdout
    assert json.loads(run(*seasonal, "--json").stdout)["seasonal"]["observed_sd"] == approx(20.81, abs=5e-3)
    curve = [data / "wind_farm_costs.csv", "--curve", "exponential", "--x", "output", "--y", "investment"]
    assert "kappa * exp(alpha * output_gwh)" in run(*curve).stdout
    assert json.loads(run(*curve, "--json").stdout)["kappa"] == approx(246.7, abs=0.05)
    with pytest.raises(InputError, match="a curve takes one file"):
        run(*curve, "--since", "2020")
