"""How many valuations a report has time for, and which inputs deserve them."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from roval.analysis.inputs import locate
from roval.analysis.moved_inputs import LeftOut, MovedInput, Selection
from roval.analysis.parallel.workers import in_processes, reported
from roval.analysis.report.value_curve import POINTS
from roval.analysis.sensitivity import swing, value_move
from roval.analysis.variant import Variant
from roval.errors import InputError
from roval.models.config.asset_keys import as_a_project
from roval.valuation.result import Result

TORNADO_SECONDS, CURVE_SECONDS = 8.0, 3.0  # These are seconds of processor time.
# The parts at full accuracy are paid first from this time, which shrinks the two above.
_ALL_SECONDS, _LEAST_SHARE = 7.0, 0.25
_LEAST_INPUTS, _LEAST_POINTS = 5, 7
_ROUGH = {"engine.paths": 2000, "engine.tolerance": 0.1}
_UNKNOWN = (-1.0, -1.0)
_CURVED = 0.25  # A move that takes off this share of the value says little of the opposite move.


@dataclass(frozen=True)
class Budget:
    inputs: int  # of the tornado
    points: int  # of the value curve; 0 if too few to draw

    @classmethod
    def timing(cls, variant: Variant, spent: float) -> tuple[Result, "Budget"]:
        """Time one valuation. Return its value, and the budget for more once `spent` seconds have gone."""
        started = time.process_time()
        result = variant.value()
        result.warnings_about()
        seconds = max(time.process_time() - started, 1e-3)
        seconds /= max(1 - spent / _ALL_SECONDS, _LEAST_SHARE)
        points = min(int(CURVE_SECONDS / seconds), POINTS)
        inputs = max(int(TORNADO_SECONDS / seconds / 2), _LEAST_INPUTS)
        return result, cls(inputs, points if points >= _LEAST_POINTS else 0)


class _RoughModel(NamedTuple):
    """A variant for ranking inputs, with its figures before any input is moved."""

    variant: Variant
    option_value: float
    npv: float | None


def carries_losses(result: Result) -> bool:
    return bool(_carrying_keys(result))


def _carrying_keys(result: Result) -> list[str]:
    """Return the config keys that say to carry tax losses forward."""
    plan = result.case.plan
    carrying = [x for x in plan.members or [plan] if x.tax and x.tax.losses == "carry_forward"]
    if locate(result.case, "tax")[1]:
        return ["tax.losses"] * bool(carrying)
    return [f"{each.asset.key}.tax.losses" for each in carrying if each.asset]


def roughened(variant: Variant, result: Result) -> Variant:
    """Return a quick variant that is good only for ranking inputs. It refunds losses that were carried."""
    return variant.changed(_ROUGH | dict.fromkeys(_carrying_keys(result), "refund"))


def largest_inputs(selection: Selection, rough: Variant, count: int) -> tuple[Selection, dict[str, float]]:
    """Return the `count` inputs with the largest swings in `rough`, and the swings of the others."""
    moved = selection.moved
    if 2 * len(moved) <= 3 * count:  # ranking would save no time
        return selection, {}
    try:
        base = rough.value()
    except InputError:
        return selection, {}
    whole, parts = _RoughModel(rough, base.option_value, base.npv), _models_by_asset(rough, base)
    jobs = [(parts.get(".".join(each.path.split(".")[:2]), whole), each) for each in moved]
    swings = dict(
        zip(moved, reported("Ranking inputs", in_processes(_swings, jobs), len(moved)), strict=True)
    )
    sizes = {each: tuple(-float(f"{swing:.6g}") for swing in swings[each]) for each in moved}
    first: dict[tuple[float, ...], MovedInput] = {}
    kept, left_out, others = list[MovedInput](), list(selection.left_out), {}
    for each in sorted(moved, key=lambda each: (sizes[each], each.is_derived)):
        twin = first.setdefault(sizes[each], each)
        # A reader looks for the capex by name, even where another input moves the value alike.
        is_repeat = each.is_derived and twin in kept and swings[each][0] > 0
        if is_repeat and as_a_project(each.path) != "project.capex":
            left_out.append(LeftOut(each.path, f"as large an effect as {twin.path}, in a rough model"))
        elif len(kept) < count or swings[each] == _UNKNOWN:  # its valuation will say why it is refused
            kept.append(each)
        else:
            others[each.path] = swings[each][0]
    return replace(selection, moved=[each for each in moved if each in kept], left_out=left_out), others


def _models_by_asset(rough: Variant, base: Result) -> dict[str, _RoughModel]:
    """Return for each asset's key a model of only the assets that it touches, which is far quicker to value.

    A budget is left whole, as a moved capex can make it tie assets that were apart.
    """
    portfolio, models = base.case.plan.portfolio, dict[str, _RoughModel]()
    if not portfolio or portfolio.budget or len(groups := portfolio.apart()) == 1:
        return models
    for group in groups:
        alone = rough.changed({f"assets.{x}": None for x in portfolio.members if x not in group.members})
        with suppress(InputError):  # Another section may name an asset that was dropped.
            result = alone.value()
            model = _RoughModel(alone, result.option_value, result.npv)
            models |= {f"assets.{name}": model for name in group.members}
    return models


def _swings(job: tuple[_RoughModel, MovedInput]) -> tuple[float, float]:
    """Return an input's swings in the option value and the NPV, from one side alone where that will do."""
    (rough, worth, npv), moved = job
    up = value_move(rough, (moved, moved.high))
    if up.option_value is not None and not moved.own_range and worth - up.option_value < _CURVED * abs(worth):
        return 2 * abs(up.option_value - worth), 2 * (swing(npv, up.npv) or 0.0)
    down = value_move(rough, (moved, moved.low))
    found = swing(worth, down.option_value, up.option_value)
    return _UNKNOWN if found is None else (found, swing(npv, down.npv, up.npv) or 0.0)
