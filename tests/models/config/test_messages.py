"""Each slip gets a message with its line, its key and its cause."""

import pytest

DECISIONS = (
    "decisions:\n  start: idle\n  states: {idle: , built: }\n  actions:\n    go: {from: idle, to: built}\n"
)
DEFER = "options:\n  defer: {}\n"
FACTOR = "factors:\n  gas: {process: gbm, initial: 1, drift: 0, volatility: 1%}\n"


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        ("  life", "\tlife", "10", "a tab is used for indentation"),
        ("life: 20", "life:20", "10", "a colon, a space"),
        ("life: 20", "life = 20", "10", "a colon, a space"),
        ("life: 20", "life：20", "11", "full-width colon"),
        ("70,", "70，", "5", "full-width comma"),
        ("70,", "70", "5", "put a comma between"),
        ("initial: 70", "initial:70", "5: factors.price.initial:70", "colon and a space"),
        ("name: Plant", "```yaml", "1", "``` marks"),
        ("name: Plant", "name: Phase 2: plant", "1", "'single quotes'"),
        ("name: Plant", "name: a\x7f", "1", "control character"),
        ("name: Plant", "name: !!python/object a", "1: name", "tags are not read"),
        ("name: Plant", "name: *title", "1", "not an anchor"),
        ("name: Plant", "name: a\n---", "3", "second YAML document"),
        ("name: Plant", "name: [a]", "1: name", "expected text"),
        ("name: Plant", "roval: 2", "1: roval", "format 1, not 2"),
        ("name: Plant", "start_year: 20.5", "1: start_year", "whole number"),
        ("name: Plant", "engine: {paths: 5}", "1: engine.paths", "at least 100"),
        ("50_000", "0,56", "9: project.capex", "decimal comma. Write 0.56"),
        ("50_000", "1,000,000", "9: project.capex", "Write 1_000_000"),
        ("50_000", "", "9: project.capex", "it is empty"),
        ("50_000", "age", "9: project.capex", "cannot use age here"),
        ("0.2}", "0,2}", "5: factors.price.volatility", "decimal comma. Write 0.2"),
        ("70", "1,000,000", "5: factors.price.initial", "Write 1_000_000"),
        ("70", "max(60, 65, 70)", "5: factors.price.initial", "split at 'max(60'. Put it in quotes"),
        ("70", "70 + t", "5: factors.price.initial", "must be constant"),
        ("70", "-12.5", "5: factors.price.initial", "use process: ou"),
        ("0.2}", "-0.2}", "5: factors.price.volatility", "at least 0"),
        ("gbm", "gmb", "5: factors.price.process", "Did you mean gbm?"),
        ("process: gbm, ", "", "5: factors.price.process", "is missing"),
        ("volatility", "volatilty", "5: factors.price.volatilty", "unknown key. Did you mean volatility?"),
        ("name: Plant", "seed: 1", "1: seed", "belongs in engine"),
        ("  life: 20\n", "", "8: project.life", "is missing"),
        ("life: 20", "life: 20\n  life: 25", "11: project.life", "repeated key, first on line 10"),
        ("annual", "yearly", "6: discount.compounding", "'continuous' or 'annual'"),
        ("{years: 5}", "5", "7: horizon", "Its keys are years, decisions_per_year"),
        ("{years: 5}", "", "7: horizon.years", "is missing"),
        ("years: 5", "years: forever", "7: horizon.years", "the word perpetual"),
        ("years: 5", "years: 2.5", "7: horizon.years", "not a whole number of periods"),
        ("years: 5", "years: 5, decisions_per_year: 1e-9", "7: horizon.decisions_per_year", "at least 0.001"),
        ("output: 100", "output: a\n  a: output", "4: params.a", "cycle: output -> a -> output"),
        ("output: 100", "output: 1\n  my cost: 2", "4: params.my cost", "letters, digits and _"),
        ("output: 100", "output: 1\n  t: 2", "4: params.t", "always the time"),
        ("output: 100", "output: 1\n  price: 2", "4: params.price", "already in factors"),
        ("output: 100", "output: 1\n  npv: 2", "4: params.npv", "the project defines npv"),
        ("output: 100", "output: age\n  age: 2", "13: project.revenues.electricity", "Rename yours"),
        ("* price", "* prize", "12: project.revenues.electricity", "Did you mean price?"),
        (
            "life: 20",
            "life: 20\n  tax: {rate: 25, losses: refund}",
            "11: project.tax.rate",
            "Did you mean 25%?",
        ),
        ("life: 20", "life: 20\n  tax: {rate: 25%}", "11: project.tax.losses", "is missing"),
        ("defer: {}", "defer: true", "16: options.defer", "write {}"),
        ("defer: {}", "defer: false", "16: options.defer", "remove the key"),
        ("defer: {}", "defer: {earliest: 6}", "16: options.defer.earliest", "past the horizon"),
        ("defer: {}", "defer: {earliest: 3, latest: 2}", "16: options.defer", "is after latest"),
        ("defer: {}", "defer: {earliest: 1.2, latest: 1.8}", "16: options.defer", "no decision date"),
        ("defer: {}", "stages: [{name: a, duration: 6}]", "16: options.stages", "take 6 years"),
        ("defer: {}", "stages: [{name: invest}]", "16: options.stages.0.name", "already names"),
        ("name: Plant", "choices: {n: {min: 1}}", "1: choices.n", "either min and max, or values"),
        ("name: Plant", "choices: {n: {values: [1,5, 2]}}", "1: choices.n.values", "Write 1.5"),
        ("name: Plant", "choices: {n: {values: [1,000]}}", "1: choices.n.values", "Write 1_000"),
        ("name: Plant", "correlations: [[price, prize, 0.5]]", "1: correlations.0", "Did you mean price?"),
        ("factors:\n", f"correlations: [[price, gas, 0,5]]\n{FACTOR}", "4: correlations.0", "Write 0.5"),
        ("factors:\n", f"correlations: [[price, gas, 2]]\n{FACTOR}", "4: correlations.0.2", "at most 1"),
        (DEFER, DEFER + DECISIONS, "17: decisions", "not both"),
        (
            DEFER,
            DECISIONS.replace("to: built", "to: bilt"),
            "19: decisions.actions.go.to",
            "Did you mean built?",
        ),
        (DEFER, DECISIONS.replace("go:", "wait:"), "19: decisions.actions.wait", "another name"),
    ],
)
def test_one_slip_gives_one_message(faults, old, new, place, cause):
    (fault,) = faults({old: new})
    assert str(fault).startswith(f"plant.yaml:{place}: ")
    assert cause in fault.message


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("params.outpt=3", "params.outpt: there is no such param. Did you mean output?"),
        ("output=3", "Did you mean params.output?"),
        ("price.drift=0", "Did you mean factors.price?"),
        ("factors.prce.drift=0", "Did you mean price?"),
        ("factors.price.drfit=0", "Did you mean drift?"),
        ("project.revenues.electricty=3", "Did you mean electricity?"),
        ("project.capex.x=3", "is a single value"),
        ("options.abandon=null", "there is no 'abandon' in options"),
        ("params.output=0,5", "decimal comma"),
        ("params.output", "is not PATH=VALUE"),
        ('name="\udcff"', "control character"),
    ],
)
def test_a_mistyped_setting(faults, setting, message):
    (fault,) = faults({}, setting)
    assert "--set" in str(fault)
    assert message in str(fault)


def test_a_fault_in_a_scenario_is_placed_in_the_scenario(faults):
    edits = {"name: Plant": "scenarios:\n  low:\n    params.outpt: 5"}
    assert str(faults(edits, scenarios=["low"])[0]).startswith("plant.yaml:3: params.outpt: ")
    assert "Did you mean low?" in faults(edits, scenarios=["loww"])[0].message


def test_every_fault_is_reported_at_once_in_the_order_of_the_file(faults):
    found = faults(
        {
            "name: Plant": "nmae: Plant",
            "volatility": "volatilty",
            "annual": "yearly",
            "50_000": "50,000",
            "life: 20": "life: 20\n  life: 25",
            "* price": "* prize",
            "defer: {}": "defer: {earliest: 6}",
        }
    )
    assert [fault.line for fault in found] == [1, 5, 6, 9, 11, 13, 17]


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("0.2}", "35}", "5: factors.price.volatility: 35 means 3,500%. Did you mean 35%"),
        ("0.07", "8", "6: discount.rate: 8 means 800%. Did you mean 8%"),
        ("0.01", "2", "5: factors.price.drift: 2 means 200%"),
        ("output: 100", "output: 100\n  spare: 1", "4: params.spare: nothing uses it"),
        ("1_500", "-1_500", "14: project.costs.operation: is negative"),
        (
            "* price",
            "* max(price, 0,5)",
            "12: project.revenues.electricity: '0,5' is read as separate numbers",
        ),
    ],
)
def test_warnings(edited, old, new, warning):
    (found,) = edited({old: new}).warnings
    assert found.startswith(f"plant.yaml:{warning}")


def test_replacing_a_section_warns_of_what_it_drops(edited):
    (warning,) = edited({}, "project.costs={rent: 5}").warnings[:1]
    assert "drops operation" in warning
    assert "project.costs.rent" in warning


def test_sound_input_gets_no_warning(edited):
    assert not edited({"* price": "* max(price,0) * curve(t, [[0,1],[5,2]])"}).warnings
