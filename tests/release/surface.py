"""What a user of roval can rely on, read through public names alone."""

import csv
import dataclasses
import gc
import inspect
import io
import json
import os
import re
import runpy
import shutil
import sys
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import openpyxl
import yaml

import roval
from roval.calibration import api

HERE = Path(__file__).parent
CONFIGS = HERE / "configs"
STARTER, PRICES = CONFIGS / "starter.yaml", CONFIGS / "prices.csv"
CURVE = {"x": "output_gwh", "y": "investment_million_cny"}
SWEEP = ("sweep", "starter.yaml", "--vary", "factors.price.initial=60:90:10", "--jobs", "1")
SERIES_SWEEP = ("sweep", "solar_farm.yaml", "--vary", "series.forecast.column=Low,High")
SERIES_SWEEP += ("--results", "npv,financing.debt", "--jobs", "1")
FINANCED = {"financing": {"equity_rate": "9%", "debt": {"share": "60%", "rate": "5%", "years": 12}}}
FEW_LIVES = {"engine.paths": 4000}
# Between them, these have every sheet that a workbook with financing or with stocks adds.
WITH_WORKBOOK = ("solar_farm", "mine")
CHECKED = {
    "params": {"npv": 1},
    "discount": {"rate": 0, "compounding": "annual"},
    "expect": [{"result": "npv", "value": 1, "tolerance": 0.1}],
}
# These are reachable from a result, but what they hold is the package's own business.
OPAQUE = {"case", "market", "clock", "plan"}
# The steps by which a history is built, which no page offers.
UNOFFERED = {"between", "label", "refusal"}


def command(*arguments):
    """Runs `roval` in this process. Returns its status, stdout and stderr."""
    out, err, thresholds = io.StringIO(), io.StringIO(), gc.get_threshold()
    with (
        mock.patch.object(sys, "argv", ["roval", *map(str, arguments)]),
        mock.patch.dict(os.environ, COLUMNS="200"),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            runpy.run_module("roval", run_name="__main__")
        except SystemExit as ending:
            return ending.code, out.getvalue(), err.getvalue()
        finally:
            gc.set_threshold(*thresholds)


def printed(*arguments):
    status, out, err = command(*arguments)
    assert status == 0, err
    return out


def copy_swept_configs():
    """Copies what the stored sweeps read into the current folder."""
    Path("curves").mkdir(exist_ok=True)
    for name in ("starter.yaml", "solar_farm.yaml", "curves/power_forecast.csv"):
        shutil.copy(CONFIGS / name, name)


def leaves(data, path=""):
    """Each single value in JSON data, by dotted name."""
    if not data or not isinstance(data, dict | list):
        return {path: data}
    items = data.items() if isinstance(data, dict) else enumerate(data)
    return {name: x for key, item in items for name, x in leaves(item, f"{path}.{key}".lstrip(".")).items()}


def names_in(data):
    """The dotted names, with the places in a list taken as one."""
    return list(dict.fromkeys(re.sub(r"\.\d+(?=\.|$)", "[]", name) for name in leaves(data)))


def header(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return next(csv.reader(file))


def _arguments(function):
    """Each as `name`, `name=default` or `*name`. Those after a `*` are keywords."""
    arguments = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in arguments:
            arguments.append("*")
        may_grow = each.default and not isinstance(each.default, str | int | float)
        default = "..." if may_grow else json.dumps(each.default, default=str)
        star = "*" * (each.kind is each.VAR_POSITIONAL)
        arguments.append(star + each.name + ("" if each.default is each.empty else f"={default}"))
    return arguments


def _walk(thing, path, members, calls):
    """Notes the public members of `thing` and of all it holds, by path, as classes may be renamed."""
    if isinstance(thing, Mapping | tuple | list):
        if fields := getattr(thing, "_fields", ()):
            members[path] = list(dict.fromkeys([*members.get(path, ()), *fields]))
        for item in thing.values() if isinstance(thing, Mapping) else thing:
            _walk(item, f"{path}[]", members, calls)
    elif dataclasses.is_dataclass(thing) or isinstance(thing, roval.RovalError):
        hidden = {*UNOFFERED, *dir(Exception)}
        for name in (name for name in dir(thing) if name[0] != "_" and name not in hidden):
            member = getattr(thing, name)
            if inspect.isroutine(member):
                if getattr(member, "__self__", None) is thing:
                    calls[f"{path}.{name}"] = _arguments(member)
                continue
            if name not in members.setdefault(path, []):
                members[path].append(name)
            if name not in OPAQUE:
                _walk(member, f"{path}.{name}", members, calls)


def _returned():
    price = "factors.price.initial"
    for name in ("starter", "wind_carbon", "distributed_wind", "wind_mean_reverting"):
        yield "value()", roval.value(CONFIGS / f"{name}.yaml")
    yield "value()", roval.value(STARTER, overrides={"options.abandon": {"salvage": 5e6}})
    study = {"options.stages": [{"name": "study", "cost": 1e4, "optional": True}]}
    yield "value()", roval.value(STARTER, overrides=FINANCED | FEW_LIVES | study)
    yield "value()", roval.value(CONFIGS / "mine.yaml", overrides={"horizon.years": 2} | FEW_LIVES)
    yield "risk()", roval.risk(STARTER, overrides=FINANCED | FEW_LIVES | {"horizon.years": 1})
    yield "sweep()", roval.sweep(STARTER, {price: [60, 70]}, jobs=1)
    yield "solve()", roval.solve(STARTER, price, "npv", 0)
    yield "sensitivity()", roval.sensitivity(STARTER, inputs=[price], jobs=1)
    yield "compare()", roval.compare(STARTER, overrides={"engine.paths": 2000}, convergence=["steps"])
    yield "check()", roval.check(CHECKED, jobs=1)
    yield "calibrate()", roval.calibrate([PRICES, PRICES], name=["a", "b"], scale=2.0)
    yield "calibrate()", roval.calibrate(CONFIGS / "wind_monthly_output.csv", process="seasonal")
    yield "calibrate()", roval.calibrate(PRICES, process="two_factor")
    yield "fit_curve()", api.fit_curve(CONFIGS / "wind_farm_costs.csv", **CURVE)
    try:
        roval.value({"unknown": 1})
    except roval.InputError as error:
        yield "InputError", error


def python_names():
    offered = {f"roval.{name}": getattr(roval, name) for name in roval.__all__}
    calls = {name: _arguments(each) for name, each in offered.items() if inspect.isfunction(each)}
    for name in ("calibrate", "fit_curve", "ReadOptions"):
        calls[f"roval.calibration.api.{name}"] = _arguments(getattr(api, name))
    classes = {name: each for name, each in offered.items() if inspect.isclass(each)}
    members = {"roval": list(roval.__all__)}
    for name, each in classes.items():
        members[f"{name} is a"] = [other for other, base in classes.items() if issubclass(each, base)]
    for path, thing in _returned():
        members[f"{path} is a"] = [name for name, each in classes.items() if isinstance(thing, each)]
        _walk(thing, path, members, calls)
    return {"names": members, "calls": calls}


def command_line():
    """Each command's flags, with `=` after one that takes a value, and those that must be given."""
    commands = re.findall(r"^  (\w+)", printed("--help").partition("Commands:")[2], re.MULTILINE)
    names, required = {"commands": commands}, {}
    for name in ("", *commands):
        arguments, _, options = printed(*name.split(), "--help").partition("\nOptions:")
        title = f"roval {name}".strip()
        names[title] = []
        required[title] = [f"argument {place + 1}" for place in range(arguments.count("[required]"))]
        for entry in options.split("\n  -")[1:]:
            flags, value = re.match(r"(-[\w-]+(?:, -[\w-]+)*)( \S)?", f"-{entry}").groups()
            names[title] += [flag + "=" * bool(value) for flag in flags.split(", ")]
            required[title] += [flags] * ("[required]" in entry)
    return {"names": names, "required": required}


def config_keys():
    """From `roval schema`: the keys of each section, their defaults, and the words that they take."""
    schema = json.loads(printed("schema"))
    names, required = {}, {}

    def walk(node, path):
        if not isinstance(node, dict):
            return
        if "$ref" in node:
            walk(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        for branch in (*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())):
            walk(branch, path)
        if words := node.get("enum", [node["const"]] if "const" in node else []):
            names.setdefault(f"{path} takes", []).extend(words)
        if keys := node.get("properties"):
            if process := keys.get("process"):
                path += f"({process['anyOf'][0]['enum'][0]})"
            required[path] = node.get("required", [])
            for key, child in keys.items():
                names.setdefault(path, []).append(key)
                if child.get("default") not in (None, {}, []):
                    names[path].append(f"{key}={json.dumps(child['default'])}")
                walk(child, f"{path}.{key}")
        for child in (node.get("additionalProperties"), *node.get("patternProperties", {}).values()):
            walk(child, f"{path}.*")
        walk(node.get("items"), f"{path}[]")

    walk(schema, "config")
    return {"names": names, "required": required}


def analysis_files():
    """What the commands besides `value` write and print, and the workbook. Run it in an empty folder."""
    Path("starter.yaml").write_bytes(STARTER.read_bytes())
    Path("checked.yaml").write_text(yaml.safe_dump(CHECKED))
    price = "factors.price.initial"
    printed(*SWEEP, "--out", "sweep.csv")
    printed("value", CONFIGS / "wind_carbon.yaml", "--no-files", "--xlsx", "book.xlsx")
    as_json = {
        "sensitivity": (STARTER, "--input", price, "--jobs", 1, "--out", "sensitivity.csv"),
        "solve": (STARTER, "--for", price, "--target", "npv=0"),
        "compare": (STARTER, "--set", "engine.paths=2000", "--convergence", "steps"),
        "check": ("checked.yaml", "--jobs", 1),
        "calibrate": (PRICES, PRICES, "--name", "a", "--name", "b"),
        "calibrate --process seasonal": (CONFIGS / "wind_monthly_output.csv",),
        "calibrate --process two_factor": (PRICES,),
        "calibrate --process gbm --jumps": (PRICES,),
        "calibrate --curve power": (CONFIGS / "wind_farm_costs.csv", "--x", CURVE["x"], "--y", CURVE["y"]),
    }
    names = {
        f"{name} --json": names_in(json.loads(printed(*name.split(), *arguments, "--json")))
        for name, arguments in as_json.items()
    }
    names["sweep.sweep.json"] = names_in(json.loads(Path("sweep.sweep.json").read_bytes()))
    book = openpyxl.load_workbook("book.xlsx")
    columns = {name: header(name) for name in ("sweep.csv", "sensitivity.csv")}
    return {"names": names, "columns": columns | _first_rows(book) | {"sheets": book.sheetnames}}


def _first_rows(book):
    """A table's first row holds its columns, and that of a sheet of the model holds its title."""
    return {f"sheet {sheet.title}": [x.value for x in sheet[1] if x.value is not None] for sheet in book}


def _workbook(path):
    """The sheets, the named cells and the rows of the cash flows, and then the tables' columns."""
    book = openpyxl.load_workbook(path)
    names = {"sheets": book.sheetnames, "named cells": list(book.defined_names)}
    for sheet in (book[title] for title in ("cash", "debt", "equity") if title in book):
        names[f"rows of {sheet.title}"] = [cell.value for cell in sheet["A"][2:] if cell.value]
    return names, _first_rows(book)


def risk():
    """The names and files of `roval risk`, and its figures, each with its standard error."""
    overrides = FINANCED | FEW_LIVES
    settings = [f"--set={path}={json.dumps(setting)}" for path, setting in overrides.items()]
    result = json.loads(printed("risk", STARTER, *settings, "--json", "--out", "risk"))
    figures = leaves(result)
    # Only Python gives the standard errors.
    simulated = roval.risk(STARTER, overrides=overrides)
    # The `sd` is left out, because the error that is stated for it is only that of the mean.
    pinned = re.compile(r".*\.(mean|shortfall|chance_\w+|p10|p50|p90)")
    return {
        "names": {"--json": names_in(result | {"warnings": []})},
        "columns": {path.name: header(path) for path in sorted(Path("risk").glob("*.csv"))},
        "figures": {
            name: [x, simulated.error_of(name)] for name, x in figures.items() if pinned.fullmatch(name)
        },
    }


def valuation(name):
    """The files and figures of one config, and the values of its scenarios. Run it in an empty folder."""
    config, folder = CONFIGS / f"{name}.yaml", Path("outputs", name)
    xlsx = ("--xlsx", "book.xlsx") if name in WITH_WORKBOOK else ()
    result = json.loads(printed("value", config, "--json", *xlsx))
    book_names, book_columns = _workbook("book.xlsx") if xlsx else ({}, {})
    record = json.loads((folder / "run.json").read_bytes())
    with (folder / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        summary = dict(csv.reader(file))
    assert record["result"] == result
    scenarios = yaml.safe_load(config.read_bytes()).get("scenarios", {})
    headline = ("option_value", "npv", "error", "decision")
    return {
        "names": {
            "--json": names_in(result | {"warnings": []}),
            "summary.csv": list(summary),
            "run.json": [*record, *(f"versions.{key}" for key in record["versions"])],
            "run.json inputs": list(record["inputs"]),
            "run.json series": [f"{name}.{key}" for name, each in record["series"].items() for key in each],
            **book_names,
        },
        "columns": {path.name: header(path) for path in sorted(folder.glob("*.csv"))} | book_columns,
        "simulated": result["engine"] in ("lsm", "monte_carlo"),
        "levels": {
            key.split(".")[1]: level
            for key, level in record["inputs"].items()
            if re.fullmatch(r"factors\.\w+\.initial", key)
        },
        "figures": {
            key: figure
            for key, figure in leaves(result).items()
            if not key.startswith(("engine", "method", "warnings", "timing.distribution"))
        },
        "scenarios": {each: roval.value(config, [each]).to_dict(headline) for each in scenarios},
    }


PARTS = {part.__name__: part for part in (python_names, command_line, config_keys, analysis_files)}
