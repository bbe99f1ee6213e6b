"""Every input that the tornado does not show, and why."""

from collections.abc import Iterator

from roval.analysis.moved_inputs import LeftOut
from roval.analysis.report.valuations import ReportValuations
from roval.analysis.sensitivity import Sensitivity
from roval.outputs.numbers import money
from roval.outputs.plots.tornado import MOST_BARS
from roval.outputs.report.html_tables import HtmlTable
from roval.outputs.sensitivity_wording import by_reason, input_name, level_text, measure, telling_effects


def left_out_table(valuations: ReportValuations) -> Iterator[HtmlTable]:
    sensitivity, config = valuations.sensitivity, valuations.result.case.config
    reasons = by_reason([*_not_drawn(sensitivity), *sensitivity.left_out])
    rows = [
        [
            ", ".join(input_name(valuations.result.case, path) for path in paths),
            why[0].upper() + why[1:].rstrip(".") + ".",
        ]
        for why, paths in reasons.items()
    ]
    if valuations.estimates:
        sized = (
            f"{input_name(valuations.result.case, path)} ({money(swing, config.currency, digits=2)})"
            for path, swing in valuations.estimates.items()
        )
        why = (
            "Not valued, as this case is slow to value. Beside each is the range of the option value in a "
            "rough model, which ranked it below those that were valued. "
            "They are rough, so do not compare them with the bars. "
            "`roval sensitivity` values them all."
        )
        rows.insert(0, [", ".join(sized), why])
    if rows:
        yield HtmlTable(["Input", "Why"], rows, 2, "Left out of the tornado")


def _not_drawn(sensitivity: Sensitivity) -> Iterator[LeftOut]:
    telling, name = telling_effects(sensitivity), f"{measure(sensitivity)}_swing"
    drawn, smaller = {effect.path for effect in telling[:MOST_BARS]}, telling[MOST_BARS:]
    most = money(getattr(smaller[0], name), sensitivity.case.config.currency, digits=2) if smaller else ""
    for effect in sensitivity.effects:
        refused = [move for move in (effect.down, effect.up) if move.refused]
        if len(refused) == 2:
            yield LeftOut(effect.path, str(refused[0].refused))
            continue
        for move in refused:
            at = level_text(sensitivity.case, effect, move.value)
            yield LeftOut(effect.path, f"no value at {at}: {move.refused}")
        if drawn.isdisjoint((effect.path, effect.same_as)):
            is_smaller = any(each.path in (effect.path, effect.same_as) for each in smaller)
            why = (
                f"a smaller effect: the value ranges over {most} at most"
                if is_smaller
                else "next to no effect"
            )
            yield LeftOut(effect.path, why)
