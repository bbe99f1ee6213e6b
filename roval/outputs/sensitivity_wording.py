"""A sensitivity's inputs in words."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Literal

from roval.analysis.inputs import locate
from roval.analysis.moved_inputs import LeftOut, Level
from roval.analysis.sensitivity import Effect, Sensitivity
from roval.models.case import Case
from roval.models.config.asset_keys import as_a_project
from roval.models.formula.parser import NUMBER
from roval.outputs.numbers import level

_NEGLIGIBLE = 1e-3  # of the largest swing
_KEPT_SECTIONS = ("discount", "horizon", "engine", "financing", "tax", "budget")


def input_name(case: Case, path: str) -> str:
    """Return an input's short name. In a portfolio, that of an asset's input begins with the asset."""
    asset, plan = asset_of(case, path), case.plan
    plan, path = plan.portfolio.members[asset] if asset and plan.portfolio else plan, as_a_project(path)
    section, _, rest = path.partition(".")
    is_kept = section in _KEPT_SECTIONS or (rest.startswith("discount.") and not asset)
    name = path if is_kept else rest.removeprefix("actions.").removeprefix("states.")
    if section == "correlations" and (index := rest.partition(".")[0]).isdecimal():
        name = "corr({}, {})".format(*case.config.correlations[int(index)])
    for number, stage in enumerate(plan.stages):
        name = name.replace(f"stages.{number}.", f"{stage.name}.")
    return f"{asset}.{name}" if asset else name


def asset_of(case: Case, path: str) -> str:
    """Return the portfolio's asset that an input belongs to, or an empty string."""
    section, name, *_ = *path.split("."), ""
    portfolio = case.plan.portfolio
    return name if section == "assets" and portfolio and name in portfolio.members else ""


def level_text(case: Case, effect: Effect, at: Level) -> str:
    """Word an input's level: a value, a column, or the change by which a formula or series is scaled."""
    if isinstance(at, str):
        return at
    if effect.kind == "scale":
        return f"{100 * (at - 1):+.6g}%" if at != 1 else "as given"
    if re.fullmatch(rf"[-+]?{NUMBER}\s*%", str(locate(case, effect.path)[1])):
        return f"{level(100 * at)}%"
    if 0 < abs(at) < 1e-5:
        return f"{at:.4g}"
    return f"{level(at / 1e6)} million" if 1e6 <= abs(at) < 1e12 else level(at)


def range_text(case: Case, effect: Effect) -> str:
    return f"{level_text(case, effect, effect.down.value)} to {level_text(case, effect, effect.up.value)}"


def measure(sensitivity: Sensitivity) -> Literal["option_value", "npv"]:
    """Choose the result to show. The NPV stands in for an option that is worthless whatever is moved."""
    is_flat = not any(effect.option_value_swing for effect in sensitivity.effects)
    return "npv" if is_flat and any(effect.npv_swing for effect in sensitivity.effects) else "option_value"


def telling_effects(sensitivity: Sensitivity) -> list[Effect]:
    """Return the effects that move the value, largest first, without those that repeat another."""
    swings = [getattr(effect, f"{measure(sensitivity)}_swing") or 0.0 for effect in sensitivity.effects]
    least = _NEGLIGIBLE * max(swings, default=0.0)
    pairs = zip(sensitivity.effects, swings, strict=True)
    return [effect for effect, swing in pairs if swing > least and not effect.same_as]


def by_reason(left_out: Iterable[LeftOut]) -> dict[str, list[str]]:
    paths = defaultdict(list)
    for each in left_out:
        paths[each.reason].append(each.path)
    return paths
