"""`validate` refuses what `value` refuses, in the same words. `value` is the reference for each case."""

import pytest
import yaml

PRICE = {"process": "gbm", "initial": 50, "drift": 0, "volatility": 0.25}
BASE = {"factors": {"price": PRICE}, "discount": {"rate": 0.05, "compounding": "continuous"}}
OPTION = BASE | {"horizon": {"years": 4}, "params": {"npv": "price - 50"}, "options": {"defer": {}}}
PLANT = BASE | {
    "start_year": 2030,
    "series": {"output": {"values": {2030: 1, 2031: 2, 2033: 1}, "between": "step"}},
    "project": {"capex": 100, "life": 4, "revenues": {"sales": "output * price"}},
}
SWING = BASE | {
    "horizon": {"years": 4},
    "decisions": {
        "stocks": {"taken": {"max": 9, "final": 3}},
        "actions": {"take": {"changes": {"taken": 1}, "payoff": "price - 50"}},
    },
}
LSM = {"engine": {"method": "lsm", "paths": 1000}}


@pytest.mark.parametrize(
    ("config", "setting", "cause"),
    [
        (PLANT, "series.output.between=null", "There is no value for 2032"),
        (PLANT, "project.life=6", "Add `after`"),
        (PLANT, "project.energy=1 / (t - 2)", "project.energy"),
        (SWING, "decisions.stocks.taken.final=6", "cannot be reached"),
        (SWING | LSM, "decisions.stocks.taken.final=6", "cannot be reached"),
        (SWING, "engine.steps=6", "must be a multiple of the 4 decision periods"),
        (OPTION, "engine.steps=6", "must be a multiple of the 4 decision periods"),
        (OPTION | {"engine": {"steps": 4}}, "factors.price.drift=0.9", "outruns its volatility"),
        (OPTION, "params.npv=log(price - 30)", "the formula is NaN"),
        (OPTION | LSM, "params.npv=price / (t - 3)", "the formula is infinite at t = 3"),
        (
            OPTION | {"horizon": {"years": "perpetual"}},
            "factors.price.drift=0.06",
            "waiting is always better",
        ),
    ],
)
def test_it_refuses_as_value_does(roval, tmp_path, config, setting, cause):
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(config))
    assert roval("validate", "case.yaml").status == 0
    validated, valued = (roval(command, "case.yaml", "--set", setting) for command in ("validate", "value"))
    assert validated.status == valued.status == 2
    assert cause in validated.err
    assert cause in valued.err
    assert validated.err.split(": ")[:2] == valued.err.splitlines()[0].split(": ")[:2]


def test_a_gap_that_is_not_read_passes_until_a_scenario_reads_it(roval, tmp_path):
    short = PLANT | {"series": {"output": {"values": {2030: 1, 2031: 2, 2033: 1}}}}
    short["project"] = PLANT["project"] | {"life": 2}
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(short))
    assert roval("validate", "case.yaml").status == 0
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(short | {"scenarios": {"long": {"project.life": 4}}}))
    assert "in scenario long: series.output" in roval("validate", "case.yaml").err
