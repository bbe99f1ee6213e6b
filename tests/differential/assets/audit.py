"""Several assets in one file on many seeds: python -m tests.differential.assets.audit."""

import math
import sys

import yaml

import roval

from ..audit import audit_family
from ..comparison import HARD, Miss, Verdict
from .generator import generate
from .reference import solve

# A declining balance is deducted whole once a millionth of it is left.
ROUNDING = 1e-6
LIVES = 4000


def at_stake(answer):
    return 10 + abs(answer.option_value) + sum(abs(npv or 0) for npv in answer.npvs.values())


def check_figure(verdict, name, figure, right, allowed):
    holds = figure is not None and abs(figure - right) <= allowed
    verdict.check(name, holds, f"{figure}, not {right:.10g} ± {allowed:.2g}")


def fitting_decisions(name, defers, answer, noise):
    """Return the decisions on one asset that the errors cannot tell from the best."""
    worth = answer.worths[name]
    if not defers:
        return {"invest", "reject"} if abs(worth) <= noise else {"invest" if worth > 0 else "reject"}
    # An asset that adds something is built on some path, so it is not rejected.
    otherwise = {"wait"} if worth > noise else {"wait", "reject"}
    if answer.lead <= noise:
        return {"invest", *otherwise}
    return {"invest"} if name in answer.begun else otherwise


def compare_assets(verdict, config, result, answer):
    for name, spec in config["assets"].items():
        asset = result.assets[name]
        npv_noise, noise = (
            HARD * x + ROUNDING * at_stake(answer) for x in (asset.npv_error, asset.worth_error)
        )
        if answer.npvs[name] is not None:
            check_figure(verdict, f"assets.{name}.npv", asset.npv, answer.npvs[name], npv_noise)
        check_figure(verdict, f"assets.{name}.worth", asset.worth, answer.worths[name], noise)
        fitting = fitting_decisions(name, "defer" in spec.get("options", {}), answer, noise)
        detail = f"{asset.decision}, not {' or '.join(sorted(fitting))}"
        verdict.check(f"assets.{name}.decision", asset.decision in fitting, detail)


def compare(config, result, answer):
    rounding = ROUNDING * at_stake(answer)
    gap = abs(result.option_value - answer.option_value)
    verdict = Verdict(result.engine, result.decision, within=gap <= result.error + rounding)
    risk = result.risk_over(LIVES)
    for name, error, side in (
        ("option_value", result.error, "flexible"),
        ("npv", result.npv_error, "committed"),
    ):
        right, lives = getattr(answer, name), getattr(risk, side)
        check_figure(verdict, name, getattr(result, name), right, HARD * error + rounding)
        allowed = HARD * math.hypot(lives.error, error) + rounding
        check_figure(verdict, f"{side}.mean", lives.mean, right, allowed)
    compare_assets(verdict, config, result, answer)
    return verdict


def run(seed):
    config = generate(seed)
    answer = solve(config)
    try:
        return compare(config, roval.value(config), answer)
    except roval.RovalError as error:
        return Verdict(misses=[Miss("refusal", str(error))])


def show(seed):
    """Print a seed's config, which `roval value` can read, under the reference's answer."""
    config = generate(seed)
    for name, figure in solve(config)._asdict().items():
        print(f"# {name}: {figure}")
    print(yaml.safe_dump(config, sort_keys=False, default_flow_style=None), end="")


if __name__ == "__main__":
    sys.exit(audit_family(__doc__, run, 500, show))
