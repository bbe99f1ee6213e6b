"""Small configs with several assets, and the closed forms that their figures are held to."""

import copy
from pathlib import Path

import yaml

CASES = Path(__file__).parents[2] / "cases"
RATE = 0.07
PRICE = {"process": "gbm", "initial": 60, "drift": 0, "volatility": "20%"}


def case(name):
    return yaml.safe_load((CASES / f"{name}.yaml").read_text(encoding="utf-8"))


def annuity(years):
    return (1 - (1 + RATE) ** -years) / RATE


def config(assets, years=3, factors=None, **sections):
    return {
        "factors": {"price": PRICE} if factors is None else factors,
        "discount": {"rate": RATE, "compounding": "annual"},
        "horizon": {"years": years},
        "assets": copy.deepcopy(assets),
    } | sections


def site(capex=100, sales="0.17 * price", **terms):
    """An asset that may wait, and then earns `sales` for 20 years."""
    return {"capex": capex, "life": 20, "revenues": {"sales": sales}, "options": {"defer": {}}} | terms


def as_one_asset(project_config, name="plant"):
    """Move a config's project, with its options and its financing, under `assets`."""
    own = {key: project_config[key] for key in ("options", "financing") if key in project_config}
    dropped = ("project", "options", "financing", "scenarios", "sensitivity", "expect")
    rest = {key: section for key, section in project_config.items() if key not in dropped}
    return rest | {"assets": {name: project_config["project"] | own}}
