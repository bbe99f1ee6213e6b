"""A config as people save it reads the same as a clean one."""

import random

import pytest

from roval.errors import InputError
from roval.models.config.traversal import resolved
from roval.shipped import shipped_configs
from roval.valuation.validation import validate_config


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Éolienne côtière à 5 €", "utf-8-sig"),
        ("Éolienne côtière à 5 €", "cp1252"),
        ("内蒙古风电场项目投资", "gbk"),
        ("内蒙古风电场项目投资", "utf-16"),
        ("Plant", "utf-16-le"),
        ("Plant", "utf-16-be"),
    ],
)
def test_encodings(edited, name, encoding):
    assert resolved(edited({"Plant": name}, encoding=encoding).config) == resolved(edited().config) | {
        "name": name
    }


@pytest.mark.parametrize(
    "edits",
    [
        {"\n": "\r\n"},
        {"\n": "\r"},
        {" ": "\u00a0"},
        {"\n": " \t\n"},
        {"life": "li\u200bfe"},
        {"life: 20": "life: 20 # pasted\u2028from a page"},
        {"gbm": "GBM", "annual": "Annual"},
        {"name: Plant": "---\nname: Plant", "defer: {}": "defer:\n..."},
        {"defer: {}": "defer:\n  stages:\nchoices:\nscenarios:\nengine:\ncorrelations:\nexpect:"},
        {"50_000": "5e4", "0.07": "7%", "life: 20": "life: 020", "1_500": "'1500'"},
        {"{process: gbm,": "{<<: &base {process: gbm, drift: 9},"},
        {"name: Plant": "name: Plant\nengine: {method: Auto, seed: !!int 0}"},
    ],
)
def test_forms_that_mean_the_same(edited, edits):
    assert resolved(edited(edits).config) == resolved(edited().config)


def test_what_yaml_alone_would_misread(edited):
    params = "output: on * no\n  on: 010\n  no: 3"
    inputs = resolved(edited({"output: 100": params, "50_000": "1.5e9", "Plant": "1.10"}).config)
    assert (inputs["params.output"], inputs["project.capex"], inputs["name"]) == (30, 1.5e9, "1.10")


def test_a_tight_list_is_as_it_seems(edited):
    assert edited({"name: Plant": "choices: {n: {values: [1,2,3]}}"}).config.choices["n"].values == [1, 2, 3]


def test_scenarios_apply_in_order_and_then_settings(edited):
    edits = {"name: Plant": "scenarios: {a: {params.output: 1, project.life: 5}, b: {params.output: 2}}"}

    def output(*settings, scenarios):
        return resolved(edited(edits, *settings, scenarios=scenarios).config)["params.output"]

    assert [output(scenarios=["a", "b"]), output(scenarios=["b", "a"])] == [2, 1]
    assert output("params.output=3", "params.output=4", scenarios=["a"]) == 4


def test_an_override_leaves_an_aliased_section_alone(edited):
    edits = {"discount: {": "discount: &rate {", "life: 20": "life: 20\n  discount: *rate"}
    config = edited(edits, "discount.rate=0.1").config
    assert (config.discount.rate, config.project.discount.rate) == (0.1, 0.07)


JUNK = [
    "",
    "~",
    "[]",
    "{}",
    "[[]]",
    "{a: }",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "t",
    "npv",
    "age",
    "true",
    "1,5",
    "*a",
]
JUNK += [
    "&a x",
    "perpetual",
    "continuous",
    "[1, 2, 3]",
    "? a",
    "|",
    "'",
    "<<: 1",
    "average(t)",
    "{<<: {a: 1}}",
]


def mutated(rng, text):
    lines = [line for line in text.split("\nexpect:")[0].splitlines() if line and not line.startswith("#")]
    for _ in range(rng.randint(1, 3)):
        row = rng.randrange(len(lines))
        line, at = lines[row], rng.randint(0, len(lines[row]))
        words = line.split(" ")
        words[rng.randrange(len(words))] = rng.choice(JUNK) + rng.choice(["", ",", ":"])
        lines[row] = rng.choice(
            [
                "",
                rng.choice(lines),
                f"{line.partition(':')[0]}: {rng.choice(JUNK)}",
                f"{line.partition(':')[0]}: {rng.choice(JUNK)}",
                " ".join(words),
                line[:at] + rng.choice(',:{}[]()\t -."#') + line[at + rng.randrange(2) :],
                line.strip(),
            ]
        )
    return "\n".join(lines)


def test_any_mutated_config_loads_or_gives_our_own_error(tmp_path):
    rng, path, loaded = random.Random(0), tmp_path / "mutant.yaml", 0
    texts = [each.read_text(encoding="utf-8") for each in shipped_configs().values()]
    for _ in range(400):
        path.write_text(mutated(rng, rng.choice(texts)), encoding="utf-8")
        try:
            validate_config(path, (), {})
            loaded += 1
        except InputError as error:
            assert error.faults
            assert all(fault.message and fault.file for fault in error.faults)
    assert 0 < loaded < 400
