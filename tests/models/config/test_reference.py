"""The JSON Schema and the manual keep up with the code."""

import json
import runpy
from dataclasses import fields
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

from roval.engines import figures
from roval.models.accounts.financing import Financing
from roval.models.accounts.metrics import Metrics
from roval.models.case import load
from roval.models.config.json_schema import json_schema
from roval.shipped import shipped_configs
from roval.valuation import result_parts
from roval.valuation.result_names import NAMES

ROOT = Path(__file__).parents[3]
MINIMAL = "discount: {rate: 5%, compounding: annual}\n"


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(json.dumps(json_schema(), allow_nan=False))
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


@pytest.mark.parametrize("name", shipped_configs())
def test_the_schema_accepts_every_shipped_config(validator, name):
    validator.validate(yaml.safe_load(shipped_configs()[name].read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    "text",
    [
        "project: {life: 1, costs: , tax: }\nparams:\nfactors:\n"
        "correlations:\nengine:\nexpect:\nhorizon:\noptions:",
        "project: {life: 1}\nhorizon: {years: 1}\noptions:\n  defer:\n  abandon:\n  stages:\n"
        "scenarios: {a: }",
        "name: 2030\nhorizon: {years: 1}\ndecisions: {start: 1, states: {'1': }, actions: }",
        "params: {npv: x}\nfactors: {x: {process: Log-OU, initial: 1, mean: 1, speed: 1, volatility: 5%}}",
    ],
)
def test_the_schema_accepts_what_roval_does(validator, text):
    content = yaml.safe_load(MINIMAL + text)
    load(content)
    validator.validate(content)


@pytest.mark.parametrize(
    "text",
    [
        "name: no discount",
        MINIMAL + "horizn: {years: 1}",
        MINIMAL + "project: {capex: 1}",
        MINIMAL + "engine: {method: guess}",
        MINIMAL + "engine: {paths: 5}",
        MINIMAL + "factors: {x: {process: gbm, initial: 1, mean: 1, speed: 1, volatility: 1}}",
    ],
)
def test_the_schema_rejects_slips(validator, text):
    assert not validator.is_valid(yaml.safe_load(text))


def test_the_config_reference_is_current():
    written = runpy.run_path(str(ROOT / "scripts" / "config_reference.py"))["reference"]()
    page = (ROOT / "docs" / "config.md").read_text(encoding="utf-8")
    assert page == written, "run: python scripts/config_reference.py"


def test_every_result_is_in_the_manual():
    page = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    parts = (
        "Timing",
        "Threshold",
        "Choice",
        "Action",
        "OptionWorth",
        "Interaction",
        "Metrics",
        "Distribution",
    )
    accounts = {"Metrics": Metrics, "Financing": Financing}
    inner = [
        f".{field.name}"
        for part in parts
        for field in fields((vars(figures) | vars(result_parts) | accounts)[part])
    ]
    assert [name for name in [*(f"`{name}" for name in NAMES), *inner] if name not in page] == []
