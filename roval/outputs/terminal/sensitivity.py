"""The ranking of inputs, on the terminal and as CSV."""

from collections.abc import Iterator

from roval.analysis.sensitivity import Effect, Sensitivity, setting_text
from roval.outputs.numbers import Money, level
from roval.outputs.sensitivity_wording import by_reason, range_text
from roval.outputs.terminal.console import show, table

_SIDES = ("down", "up")


def show_sensitivity(sensitivity: Sensitivity) -> None:
    results = {"option_value": "Option"} | ({} if sensitivity.npv is None else {"npv": "NPV"})
    swings = [
        swing or 0.0
        for effect in sensitivity.effects
        for swing in (effect.option_value_swing, effect.npv_swing)
    ]
    size = max(abs(sensitivity.option_value), *swings, 0.0)
    unit = Money.fitting(size, sensitivity.case.config.currency, sensitivity.error)
    share = f"{sensitivity.by * 100:g}%"
    own = ", or over its own range" * any(effect.own_range for effect in sensitivity.effects)
    npv = "" if sensitivity.npv is None else f" and the NPV is {unit.text(sensitivity.npv)}"
    show(
        f"The option value is {unit.text(sensitivity.option_value)}{npv}.",
        f"Today's decision is {sensitivity.decision}.",
        f"Changes{f' in {unit.unit}' if unit.unit else ''}, with each input {share} down and up{own}:",
        "",
    )
    ranking = table("Input", "Now", *(f"{name}\n{side}" for name in results.values() for side in _SIDES))
    ranking.columns[0].no_wrap = True
    for effect in sensitivity.effects:
        changes = [
            _change(getattr(move, name), getattr(sensitivity, name), unit)
            for name in results
            for move in (effect.down, effect.up)
        ]
        ranking.add_row(effect.path, _now(effect), *changes)
    show(ranking)
    if notes := [note for effect in sensitivity.effects for note in _notes(sensitivity, effect)]:
        show("", *notes)
    if left_out := by_reason(sensitivity.left_out):
        show(
            "",
            "Left out:",
            *(f"  {', '.join(paths)}: {why}." for why, paths in left_out.items()),
            style="dim",
        )


def _now(effect: Effect) -> str:
    if isinstance(effect.base, str):
        return effect.base
    return "scaled" if effect.kind == "scale" else level(effect.base, 6)


def _change(figure: float | None, base: float, unit: Money) -> str:
    if figure is None:
        return "n/a"
    text = unit.figure(figure - base)
    return f"+{text}" if figure > base and text.strip("0.") else text


def _notes(sensitivity: Sensitivity, effect: Effect) -> Iterator[str]:
    if effect.own_range:
        yield f"{effect.path} goes from {range_text(sensitivity.case, effect)}."
    elif effect.base == 0:
        yield f"{effect.path} was not moved: {effect.down.refused}."
        return
    for move in (effect.down, effect.up):
        setting = setting_text(effect.path, effect.kind, move.value)
        if move.refused:
            yield f"{setting} is refused: {move.refused.rstrip('.')}."
        elif move.decision != sensitivity.decision:
            yield f"With {setting} the decision is {move.decision}."
