"""The record of each release, and the rules by which today's roval is held to it."""

import json
import math
import re

import pytest

from tests.release import surface

COMMITS = ("d7fb057", "abfde89")
RELEASES = {commit: json.loads((surface.HERE / commit / "released.json").read_bytes()) for commit in COMMITS}
# This release missed its own accuracy here. These are the closed form's, from tests/faults/test_values.py.
RELEASES["d7fb057"]["configs"]["oil_well"]["figures"] |= {
    "thresholds.oil.trigger": 92.3204562,
    "actions.develop.trigger.oil": 92.3204562,
    "actions.shut.trigger.oil": 31.4706174,
    "actions.reopen.trigger.oil": 61.1924744,
    "states.producing": 312.1356109,
    "states.shut_in": 312.1356109 - 22,
}

ROUNDING = 1e-9
ROOT_FINDING = 1e-6
# Two simulations agree within this many of their combined standard errors, as in `roval compare`.
STANDARD_ERRORS = 4
# The accuracy of triggers in docs/methods.md and docs/stocks.md. The others are perpetual or on a small tree.
SHARE_OF_THE_TRIGGER = {
    **dict.fromkeys(("starter", "offshore_wind", "wind_mean_reverting", "offshore_cfd"), 1e-3),
    **dict.fromkeys(("gas_storage", "swing", "mine"), 5e-3),
    "solar_farm": 2e-2,
}
SHARE_OF_TODAYS_LEVEL = dict.fromkeys(("biomass", "fuel_switch", "gas_plant", "solar_floor"), 5e-3)
# Tax on carried losses is simulated. The error of `npv` is the release's own `npv_error`. It states none
# for `equity_npv`, so that is the standard deviation of the release's figure over the seeds 1 to 40.
SIMULATED_TAX = {"solar_farm": {"npv": 507, "financing.equity_npv": 1208}}
_VALUES = re.compile(r"option_value|npv|flexibility_value|intrinsic|extrinsic|states\..*")
_AFTER_TAX = re.compile(r"metrics\..*|financing\.equity_irr.*")
_EXACT_ON_ANY_ENGINE = re.compile(
    r"(metrics|financing)\..*|actions\..*\.amount|stock_triggers\.\d+\.(t|level)"
)


def split(arguments):
    """Those that may be given by position, and the keywords."""
    star = [*arguments, "*"].index("*")
    return arguments[:star], arguments[star + 1 :]


def keeps_names(released, today):
    # A group that was null may have gained members.
    groups = {name[: dot.start()] for name in today for dot in re.finditer(r"[.\[]", str(name))}
    return set(released) <= {*today, *groups}


def keeps_columns(released, today):
    return today[: len(released)] == released


def keeps_calls(released, today):
    is_optional = all("=" in each or each[0] == "*" for each in today if each not in released)
    return is_optional and keeps_columns(split(released)[0], split(today)[0]) and {*released} <= {*today, "*"}


def keeps_required(released, today):
    return set(today) <= set(released)


RULES = {"names": keeps_names, "columns": keeps_columns, "calls": keeps_calls, "required": keeps_required}


def broken(released, today):
    return [
        f"{kind} of {name}: {was} became {today[kind].get(name)}"
        for kind, keeps in RULES.items()
        for name, was in released.get(kind, {}).items()
        if name not in today[kind] or not keeps(was, today[kind][name])
    ]


def sampling_gap(*standard_errors):
    """How far apart two runs with different random numbers may be."""
    return STANDARD_ERRORS * math.hypot(*standard_errors)


def moved(config, pin, released, today):
    """The figures that differ by more than roval states as their accuracy. `pin` is the config's record."""
    errors = released["error"], today["error"]
    error = sampling_gap(*errors) if pin.get("simulated") else sum(errors)
    tax_gaps = {name: sampling_gap(each, each) for name, each in SIMULATED_TAX.get(config, {}).items()}
    differing = []
    for name, was in released.items():
        parts, share, margin = name.split("."), ROOT_FINDING, 1e-12
        if _VALUES.fullmatch(name):
            share, margin = 0, error + ROUNDING * max(abs(was or 0), abs(released["option_value"]))
        elif "trigger" in parts:
            factor = parts[1] if parts[0] == "thresholds" else parts[-1]
            share = SHARE_OF_THE_TRIGGER.get(config, ROOT_FINDING)
            margin = SHARE_OF_TODAYS_LEVEL.get(config, 0) * abs(pin["levels"].get(factor, 0))
        elif parts[0] == "stages" and parts[-1] in ("gain", "most_worth_paying"):
            margin += sum(figures.get(f"stages.{parts[1]}.error", 0) for figures in (released, today))
        elif name in tax_gaps:
            margin = tax_gaps[name]
        elif tax_gaps and _AFTER_TAX.fullmatch(name):
            # A rate or a time may move by the same share as the NPV.
            share = tax_gaps["npv"] / abs(released["npv"])
        elif name == "error" or (
            error and isinstance(was, float) and not _EXACT_ON_ANY_ENGINE.fullmatch(name)
        ):
            continue  # An approximate run states no accuracy for these.
        expected = pytest.approx(was, rel=share, abs=margin) if isinstance(was, float) else was
        if was is not None and today.get(name) != expected:
            differing.append(f"{name}: {was} became {today.get(name)}")
    return differing
