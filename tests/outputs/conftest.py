import pytest
import yaml

from roval.analysis.report.valuations import value_for_report
from roval.outputs.report.page import report_html

HOSTILE = "_<script>alert(1)</script> $\\x^{$ & 风电 \"'"


@pytest.fixture(scope="session")
def call():
    """An American call on a price with no dividend, which is the European one of Black and Scholes."""

    def config(**sections):
        return {
            "currency": "USD",
            "params": {"cost": 100, "npv": "price - cost"},
            "factors": {"price": {"process": "gbm", "initial": 100, "drift": 0.05, "volatility": 0.2}},
            "discount": {"rate": 0.05, "compounding": "continuous"},
            "horizon": {"years": 1},
            "options": {"defer": {}},
        } | sections

    return config


@pytest.fixture(scope="session")
def widgets():
    """Dixit and Pindyck (1994), chapter 2: the price is 200, then 300 or 100; 1,600 buys 11 times the price.

    The NPV is 600 and waiting is worth 0.5 · 1,700 / 1.1. The trigger is 9,600 / 38.5 today and 1,600 / 11
    next year.
    """

    def config(**sections):
        price = {"process": "binomial", "initial": 200, "up": 1.5, "down": 0.5, "probability": 0.5}
        return {
            "currency": "USD",
            "params": {"cost": 1600},
            "factors": {"price": price},
            "discount": {"rate": 0.1, "compounding": "annual"},
            "horizon": {"years": 1},
            "project": {"capex": "cost", "life": 1, "timing": "start", "revenues": {"sales": "11 * price"}},
            "options": {"defer": {}},
        } | sections

    return config


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def hostile_report(widgets, tmp_path_factory):
    """A whole report, with awkward text wherever a user can put any."""
    config = widgets(name=HOSTILE, description="x" * 200, source=HOSTILE, currency="<b>$€$")
    del config["options"]
    config["decisions"] = {
        "start": HOSTILE,
        "states": {HOSTILE: {}, "built": {}},
        "actions": {HOSTILE: {"from": HOSTILE, "to": "built", "payoff": "npv"}},
    }
    config["scenarios"] = {HOSTILE: {"params.cost": 1000}, "broken": {"factors.price.initial": -1}}
    path = tmp_path_factory.mktemp("hostile") / "plant.yaml"
    path.write_text(yaml.safe_dump(config, allow_unicode=True, sort_keys=False), encoding="utf-8")
    return report_html(value_for_report(path))


@pytest.fixture(scope="session")
def drawn():
    """What a chart draws under an id."""
    return lambda figure, gid: figure.findobj(lambda artist: artist.get_gid() == gid)
