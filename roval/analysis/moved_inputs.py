"""Which inputs a sensitivity moves and how far, and why it leaves out the others."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from roval.analysis.inputs import current_value, locate
from roval.analysis.variant import Changes
from roval.models.case import Case
from roval.models.config.asset_keys import as_a_project
from roval.models.config.sections.sensitivity import InputRange
from roval.models.formula.parser import parse, read_number
from roval.models.formula.scope import Formula, with_links_whole
from roval.models.input_ranges import Movable, input_ranges, movable_inputs

Kind = Literal["value", "scale", "column"]
Level = float | str  # a value, a multiplier, or a column's heading
_SETTINGS = re.compile(r"(roval|start_year|engine\..*|series\..*|.*\.payments_per_year)")
_AMOUNTS = ("params", "project", "options", "decisions")
_NOT_MOVED = {  # An asset's keys are matched as if it were the project.
    r"financing\..*": "financing changes neither the NPV nor the option value",
    r"project\.energy": "read only by the levelised cost",
    r"horizon\..*|(options|decisions)\..*\.(earliest|latest)": "the dates of decisions are held",
    r"(options\.(stages\.)?|decisions\.actions\.)[^.]+\.when": "a condition has no size",
    r".*\.(schedule|spending|probabilities)\.\d+": "one share cannot move without the others",
    r"choices\..*": "the limits of a choice are held",
    r"decisions\..*\.changes\..*": "the count of a stock is held",
}


@dataclass(frozen=True)
class LeftOut:
    path: str
    reason: str


@dataclass(frozen=True)
class MovedInput:
    """An input that a sensitivity moves. A formula or series is scaled as a whole, so its `base` is 1."""

    path: str
    kind: Kind
    base: Level
    low: Level
    high: Level
    own_range: bool  # from the config's `sensitivity`
    is_derived: bool  # It is worked out from other inputs, one of which may have the same effect.
    key: str  # what is set to move it
    formula: str = ""  # as written

    def at(self, level: Level) -> Changes:
        if self.kind == "scale":
            return {self.key: f"{level!r} * ({self.formula})"}
        # The formula stays in, or the params that only it reads would be warned of as unused.
        return {self.key: f"{level!r} + 0 * ({self.formula})" if self.formula else level}


@dataclass(frozen=True)
class Selection:
    moved: list[MovedInput]
    left_out: list[LeftOut]
    warnings: list[str]


def select_inputs(case: Case, by: float, paths: Sequence[str] = ()) -> Selection:
    """Return the inputs named in `paths`, or else every assumption that the file states."""
    inputs, ranges, left_out = movable_inputs(case), input_ranges(case), dict[str, LeftOut]()
    chosen = list(dict.fromkeys(paths))
    for path in () if paths else inputs:
        is_stated = locate(case, path)[1] is not None and not _is_setting(path)
        if path in ranges.by_path or (is_stated and not (why := _why_not(case, path, inputs[path]))):
            chosen.append(path)
        elif is_stated and why:
            whole = re.sub(r"\.\d+$", "", path)
            left_out[whole] = LeftOut(whole, why)
    absent = [LeftOut(path, "not in this case") for path in ranges.absent if not paths]
    moved = []
    for path in chosen:
        numbered = locate(case, path)[0]
        now = inputs[numbered] if numbered in inputs else current_value(case, path)
        moved.append(_moved(case, path, now, by, ranges.by_path.get(numbered)))
    return Selection(moved, [*left_out.values(), *absent], ranges.warnings)


def by_size_of_step(selection: Selection, by: float) -> Selection:
    """Return the input, but move a binomial `up` or `down` by a share of its distance from 1."""

    def stepped(each: MovedInput) -> MovedInput:
        if each.own_range or not is_binomial_step(each.path):
            return each
        reach = by * abs(float(each.base) - 1)
        return replace(each, low=_tidy(float(each.base) - reach), high=_tidy(float(each.base) + reach))

    return replace(selection, moved=list(map(stepped, selection.moved)))


def is_binomial_step(path: str) -> bool:
    return bool(re.fullmatch(r"factors\.[^.]+\.(up|down)", path))


def _is_setting(path: str) -> bool:
    """Whether a path is a setting, and no assumption. A series' rows move only with the whole series."""
    return bool(_SETTINGS.fullmatch(path)) and not re.fullmatch(r"series\.[^.]+(\.after)?", path)


def _why_not(case: Case, path: str, now: Movable) -> str | None:
    for pattern, reason in _NOT_MOVED.items():
        if re.fullmatch(pattern, as_a_project(path)):
            return reason
    written = locate(case, path)[1]
    if now is None or not isinstance(written, str):
        return None
    steps, config, plan = with_links_whole(parse(written)), case.config, case.plan
    names = list(dict.fromkeys(step.text for step in steps if step.kind == "name"))
    if path == "params.npv" or (isinstance(now, Formula) and {"pv", "npv"} & {*names} and plan.assets):
        return "the outcome itself. To move a number in it, make that a param"
    inputs = [name for name in names if name in config.params or name in config.series]
    has_numbers = any(step.kind == "number" and read_number(step.text) not in (0, 1) for step in steps)
    is_alias = len(steps) == 1 and (as_a_project(path) != "project.capex" or written == "capex")
    if inputs and (is_alias or (path.startswith("params.") and not has_numbers)):
        return f"worked out from {', '.join(inputs)}"
    return None


def _moved(case: Case, path: str, now: Movable, by: float, span: InputRange | None) -> MovedInput:
    written, own = locate(case, path)[1], span is not None
    changes = span.numbers if span and span.kind == "changes" else (-by, by)
    low, high = (_tidy(1 + change) for change in changes)
    if now is None:
        name = path.partition(".")[2]
        if span and span.kind != "changes":
            column = case.binding.series[name].column or ""
            return MovedInput(path, "column", column, *span.ends, own, False, f"{path}.column")
        scale = str(locate(case, f"{path}.scale")[1] or 1)
        return MovedInput(path, "scale", 1.0, low, high, own, False, f"{path}.scale", scale)
    # Under its own name, a param called capex must stay equal to the project's.
    key = "params.capex" if (as_a_project(path), written) == ("project.capex", "capex") else path
    text = str(locate(case, key)[1])
    has_names = any(step.kind == "name" for step in with_links_whole(parse(text))) and written is not None
    is_derived = has_names and as_a_project(path).startswith(_AMOUNTS)
    if isinstance(now, Formula):
        return MovedInput(path, "scale", 1.0, low, high, own, is_derived, key, text)
    low, high = (
        span.numbers if span and span.kind == "values" else (_tidy(now + x * abs(now)) for x in changes)
    )
    return MovedInput(path, "value", now, low, high, own, is_derived, key, text * has_names)


def _tidy(number: float) -> float:
    return float(f"{number:.15g}")
