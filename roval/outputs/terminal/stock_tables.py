"""The tables of a valuation with stocks: where each action is best, and how the stocks are likely to run."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from rich.console import RenderableType

from roval.engines.figures import Regions
from roval.outputs.numbers import date, last_place, level, rounded
from roval.outputs.terminal.console import table
from roval.valuation.result import Result

Rule = Callable[[float | None, str | None, Regions | None], str]  # a trigger in words
_MOST_ACTIONS, _DATES_SHOWN = 4, 7


def trigger_tables(result: Result, rule: Rule) -> Iterator[RenderableType]:
    plan, points = result.case.plan, result.stock_triggers or ()
    turning = dict.fromkeys((p.action, p.factor, p.t) for p in points if p.trigger is not None)
    actions = [name for name in result.actions or () if any(name == key[0] for key in turning)][
        :_MOST_ACTIONS
    ]
    if not actions:
        return
    cells: dict[tuple[str, float], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for point in points:
        texts = cells[point.stock, point.level][point.action]
        if point.trigger is not None:
            texts.append(f"{point.factor} {rule(point.trigger, point.direction, point.regions)}")
    opens = {action: f", in {date(t, None)}" if t else "" for action, _, t in turning}
    made = table(
        "With", *(f"Best to {action}{opens[action]}" for action in actions), text_columns=len(actions) + 1
    )
    for (stock, held), by_action in cells.items():
        made.add_row(f"{stock} at {level(held)}", *("\n".join(by_action[action]) for action in actions))
    yield made
    others = ", with all else at today's levels" * (len(plan.moving) > 1 or len(plan.stocks) > 1)
    yield (
        f"The rule on each action's first date{others}. A blank means that no likely level turns it: "
        "the action is closed, never best or always best."
    )


def stock_table(result: Result) -> Iterator[RenderableType]:
    if not (rows := result.stocks):
        return
    count, plan = len(result.case.plan.stocks), result.case.plan
    shown = np.unique(np.linspace(0, len(rows.rows) // count - 1, _DATES_SHOWN).round().astype(int))
    is_random = rows.column("p10") != rows.column("p90")
    if not is_random and len(rows.rows) > 100 * count:
        return  # a few dates of one long plan would say nothing of it
    headings = [
        f"{name}, {part}" if is_random else name
        for name in plan.stocks
        for part in ("mean", "p10 to p90")[: 1 + is_random]
    ]
    largest = {
        name: max(abs(float(row[4] or 0)) for row in rows.rows if row[1] == name) for name in plan.stocks
    }
    made = table("After the action", *headings)
    for index in shown.tolist():
        cells = []
        for _, name, *figures in rows.rows[index * count : (index + 1) * count]:
            place = last_place(largest[str(name)], 3)
            mean, low, high = (rounded(float(x or 0), place) for x in figures)
            cells += [mean, f"{low} to {high}"][: 1 + is_random]
        made.add_row(date(float(rows.rows[index * count][0] or 0), None), *cells)
    yield made
    if is_random:
        yield "From simulated paths, of which 80% lie between p10 and p90. stocks.csv has every date."
