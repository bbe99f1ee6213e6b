"""Each input moved down and up with the others held, ranked by what that does to the value."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

from roval.analysis.inputs import current_value, independent_inputs
from roval.analysis.parallel.workers import in_processes, reported
from roval.analysis.variant import Changes, Variant, reason
from roval.errors import Fault, InputError
from roval.models.config.load import Case, ConfigInput


@dataclass(frozen=True)
class Move:
    """The results with one input at `value`. They are None where `refused` says why there are none."""

    value: float
    option_value: float | None = None
    npv: float | None = None
    error: float | None = None
    decision: str | None = None
    refused: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Effect:
    """`down` is the lower value of the input, whatever its sign.

    A swing is the range of a result over the base case and the moves, and None if neither could be valued.
    """

    path: str
    base: float
    down: Move
    up: Move
    option_value_swing: float | None
    npv_swing: float | None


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


def sensitivity(
    config: ConfigInput,
    scenarios: Sequence[str] = (),
    overrides: Changes | None = None,
    engine: str | None = None,
    *,
    by: float = 0.1,
    inputs: Sequence[str] = (),
    jobs: int | None = None,
) -> Sensitivity:
    """Move each input by the share `by` of its size. Without `inputs`, every stated assumption is moved."""
    if not 0 < by <= 1:
        raise InputError(Fault(f"must be above 0 and at most 100%, not {by:g}. Write 10% or 0.1", key="--by"))
    variant = Variant.of(config, scenarios, overrides, engine)
    case = variant.load()
    numbers = {path: current_value(case, path) for path in inputs} or independent_inputs(case)
    base = variant.value()
    steps = [(path, number, sign * by) for path, number in numbers.items() for sign in (-1, 1)]
    # With `auto`, a move could otherwise change the engine, and show the gap between two as an effect.
    work = partial(_move, variant.changed({"engine.method": base.engine}))
    moves = list(reported("Moving inputs", in_processes(work, steps, jobs), len(steps)))
    effects = [
        Effect(
            path,
            number,
            down,
            up,
            _swing(base.option_value, down.option_value, up.option_value),
            _swing(base.npv, down.npv, up.npv),
        )
        for (path, number), down, up in zip(numbers.items(), moves[::2], moves[1::2], strict=True)
    ]
    effects.sort(key=_rank)
    known = base.warnings_about()
    warnings = known + tuple(
        f"with {path} = {move.value:g}: {warning}"
        for (path, _, _), move in zip(steps, moves, strict=True)
        for warning in move.warnings
        if warning not in known
    )
    return Sensitivity(
        by, base.engine, base.option_value, base.npv, base.error, base.decision, tuple(effects), warnings,
        case,
    )  # fmt: skip


def _move(variant: Variant, step: tuple[str, float, float]) -> Move:
    path, number, share = step
    if number == 0:
        return Move(0.0, refused="it is 0, and no share of 0 moves it. Sweep it instead")
    moved = float(f"{number + share * abs(number):.15g}")
    try:
        result = variant.changed({path: moved}).value()
    except InputError as error:
        return Move(moved, refused=reason(error).removeprefix(f"{path}: "))
    return Move(
        moved, result.option_value, result.npv, result.error, result.decision, None, result.warnings_about()
    )


def _swing(*figures: float | None) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return max(known) - min(known) if len(known) > 1 else None


def _rank(effect: Effect) -> tuple[float, ...]:
    """Rounded, so that inputs with the same effect stay in the file's order."""
    swings = (effect.option_value_swing, effect.npv_swing)
    return tuple(1.0 if swing is None else -float(f"{swing:.9g}") for swing in swings)
