"""Projects with a dispatch on many seeds: python -m tests.differential.dispatch.audit."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

import roval

from ..audit import audit_family
from ..comparison import HARD, Miss, Verdict
from .generator import generate
from .reference import solve

ROUNDING = 1e-7  # Of the amounts of money involved.
SHOWN = Path("outputs/audit/dispatch")


def fitting_decisions(answer, noise):
    """Return the decisions that the errors cannot tell from the best."""
    worths = {"invest": answer.investing, "reject": 0}
    if answer.waiting is not None:
        worths["wait"] = answer.waiting
    best = max(worths.values())
    return {decision for decision, worth in worths.items() if worth >= best - noise}


def compare_first_year(verdict, result, answer, noise):
    """Hold the dispatch's results to those of a size that the errors cannot tell from the best."""
    found = result.dispatch["trading"]
    fitting = [each for each in answer.first_years.values() if each["npv"] >= answer.npv - noise]
    nearest = min(fitting, key=lambda each: abs(each["margin"] - found.margin))
    for name in ("margin", "daily_margin", "capture_price"):
        figure, right = getattr(found, name), nearest[name]
        if None in (figure, right):
            holds = figure is right
        else:
            holds = abs(figure - right) <= HARD * ROUNDING * (1 + abs(right))
        verdict.check(f"dispatch.trading.{name}", holds, f"{figure}, not {right}")


def compare(result, answer):
    verdict, rounding = Verdict(result.engine, result.decision, within=True), ROUNDING * answer.amounts
    allowed = {}
    for name, error, own in (
        ("option_value", result.error, answer.error),
        ("npv", result.npv_error, answer.npv_error),
    ):
        figure, right = getattr(result, name), getattr(answer, name)
        gap, allowed[name] = abs(figure - right), error + own + rounding
        verdict.within &= bool(gap <= allowed[name])
        detail = f"{figure:.10g} ± {error:.2g}, not {right:.10g} ± {own:.2g}"
        verdict.check(name, gap <= HARD * allowed[name], detail)
    fitting = fitting_decisions(answer, HARD * allowed["option_value"])
    verdict.check(
        "decision", result.decision in fitting, f"{result.decision}, not {' or '.join(sorted(fitting))}"
    )
    compare_first_year(verdict, result, answer, HARD * allowed["npv"])
    return verdict


def run(seed):
    with TemporaryDirectory() as folder:
        config = generate(seed, Path(folder))
        answer = solve(config)
        try:
            return compare(roval.value(config), answer)
        except roval.RovalError as error:
            return Verdict(misses=[Miss("refusal", str(error))])


def show(seed):
    """Print a seed's config under the reference's answer, and keep its series so that roval can read it."""
    folder = (SHOWN / str(seed)).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    config = generate(seed, folder)
    for name, figure in solve(config)._asdict().items():
        print(f"# {name}: {figure}")
    print(yaml.safe_dump(config, sort_keys=False, default_flow_style=None), end="")


if __name__ == "__main__":
    sys.exit(audit_family(__doc__, run, 100, show))
