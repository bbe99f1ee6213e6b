"""Each input moved down and up with the others held, ranked by what that does to the value."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from roval.analysis.moved_inputs import Kind, LeftOut, Level, MovedInput, Selection, select_inputs
from roval.analysis.parallel.workers import in_processes, reported
from roval.analysis.variant import Changes, Variant, reason
from roval.errors import Fault, InputError
from roval.models.case import Case, ConfigInput
from roval.valuation.result import Result

USUAL_SHARE = 0.1


@dataclass(frozen=True)
class Move:
    """The results with one input at `value`. If they are None, `refused` says why."""

    value: Level
    option_value: float | None = None
    npv: float | None = None
    error: float | None = None
    decision: str | None = None
    refused: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Effect:
    """What moving one input does. `down` is the lower value of the input, whatever its sign.

    By `kind`, `base` and the moves' values are the input's own, multipliers of it, or columns of its file.
    A swing is the range of a result over the base case and the moves, and None if neither could be valued.
    """

    path: str
    base: Level
    down: Move
    up: Move
    option_value_swing: float | None
    npv_swing: float | None
    kind: Kind = "value"
    own_range: bool = False  # from the config's `sensitivity`, and not from `by`
    same_as: str | None = None  # for one worked out from others: an input with the very same effect


@dataclass(frozen=True)
class Sensitivity:
    """The base case's results, and the effects from the largest swing in option value to the smallest."""

    by: float
    engine: str
    option_value: float
    npv: float | None
    error: float
    decision: str
    effects: tuple[Effect, ...]
    warnings: tuple[str, ...]
    case: Case = field(repr=False, compare=False)
    left_out: tuple[LeftOut, ...] = ()


def sensitivity(
    config: ConfigInput,
    scenarios: Sequence[str] = (),
    overrides: Changes | None = None,
    engine: str | None = None,
    *,
    by: float = USUAL_SHARE,
    inputs: Sequence[str] = (),
    jobs: int | None = None,
) -> Sensitivity:
    """Move each input over its own range, or by the share `by` of its size. By default all are moved."""
    if not 0 < by <= 1:
        raise InputError(Fault(f"must be above 0 and at most 100%, not {by:g}. Write 10% or 0.1", key="--by"))
    variant = Variant.of(config, scenarios, overrides, engine)
    selection = select_inputs(variant.load(), by, inputs)
    return effects_of(selection, variant, variant.value(), by, jobs)


def effects_of(
    selection: Selection, variant: Variant, base: Result, by: float, jobs: int | None = None
) -> Sensitivity:
    """Value each input's moves, and rank them. `base` is the value of `variant` as it stands."""
    steps = [(each, level) for each in selection.moved for level in (each.low, each.high)]
    # With `auto`, a move could otherwise change the engine, and show the gap between two as an effect.
    work = partial(value_move, variant.changed({"engine.method": base.engine_setting}))
    moves = list(reported("Moving inputs", in_processes(work, steps, jobs), len(steps)))
    pairs = list(zip(selection.moved, moves[::2], moves[1::2], strict=True))
    effects: list[Effect] = []
    for each, down, up in sorted(pairs, key=lambda pair: pair[0].is_derived):
        option_value = swing(base.option_value, down.option_value, up.option_value)
        npv = swing(base.npv, down.npv, up.npv)
        effect = Effect(each.path, each.base, down, up, option_value, npv, each.kind, each.own_range)
        twins = [other for other in effects if each.is_derived and _are_alike(effect, other)]
        effects.append(replace(effect, same_as=twins[0].path) if twins else effect)
    known = base.warnings_about()
    warnings = (
        f"with {setting_text(each.path, each.kind, level)}: {warning}"
        for (each, level), move in zip(steps, moves, strict=True)
        for warning in move.warnings
        if warning not in known
    )
    return Sensitivity(
        by, base.engine, base.option_value, base.npv, base.error, base.decision,
        tuple(sorted(effects, key=_rank)), (*known, *selection.warnings, *warnings), base.case,
        tuple(selection.left_out),
    )  # fmt: skip


def setting_text(path: str, kind: Kind, level: Level) -> str:
    if isinstance(level, str):
        return f"{path} from column {level}"
    return f"{path} {'*' if kind == 'scale' else '='} {level:g}"


def value_move(variant: Variant, step: tuple[MovedInput, Level]) -> Move:
    moved, level = step
    if moved.base == 0 and not moved.own_range:
        return Move(0.0, refused="it is 0, and no share of 0 moves it. Give it a range under `sensitivity`")
    try:
        result = variant.changed(moved.at(level)).value()
    except InputError as error:
        return Move(level, refused=reason(error).removeprefix(f"{moved.path}: "))
    return Move(
        level, result.option_value, result.npv, result.error, result.decision, None, result.warnings_about()
    )


def swing(*figures: float | None) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return max(known) - min(known) if len(known) > 1 else None


def _are_alike(one: Effect, other: Effect) -> bool:
    """Whether two inputs have the same effect, to a millionth of the swing."""
    margin = 1e-6 * max(one.option_value_swing or 0.0, one.npv_swing or 0.0)
    return margin > 0 and all(
        a == b or (a is not None and b is not None and math.isclose(a, b, rel_tol=0, abs_tol=margin))
        for x, y in ((one.down, other.down), (one.up, other.up))
        for a, b in ((x.option_value, y.option_value), (x.npv, y.npv))
    )


def _rank(effect: Effect) -> tuple[float, ...]:
    """Return a sort key, rounded so that inputs with the same effect stay in the file's order."""
    swings = (effect.option_value_swing, effect.npv_swing)
    return tuple(1.0 if each is None else -float(f"{each:.9g}") for each in swings)
