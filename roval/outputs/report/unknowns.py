"""Tables of what is uncertain but has no path to draw, and of the stages that may be skipped."""

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from roval.models.config.processes.discrete import EventConfig
from roval.outputs.numbers import Money, chance, level, years
from roval.outputs.report.html_tables import HtmlTable
from roval.valuation.result import Result


def unknowns_table(result: Result) -> Iterator[HtmlTable | str]:
    config, plan, rows = result.case.config, result.case.plan, []
    tails = np.array([NormalDist().inv_cdf(share) for share in (0.1, 0.9)])
    for name, quantity in plan.quantities.items():
        law = quantity.distribution()
        low, high = law.of_normal(tails).tolist()
        investment = "investing in an asset that reads it" if plan.portfolio else "the investment"
        known = f"after {quantity.known_after or investment}"
        when = "never ahead: drawn each year" if quantity.drawn == "yearly" else known
        label = ", ".join(filter(None, (name, quantity.unit)))
        rows.append([label, when, *(level(x, 3) for x in (low, law.mean, high))])
    if rows:
        yield HtmlTable(["Quantity", "Known", "p10", "Mean", "p90"], rows, 2, "Fixed, but not yet known")
        yield "Each has a 10% chance of being below its p10, and 10% of being above its p90."
    for name, event in config.factors.items():
        if isinstance(event, EventConfig) and event.rate:
            within = chance(-math.expm1(-5 * event.rate), 0)
            yield (
                f"The event {name} comes once, on average after {years(1 / event.rate)}. "
                f"The chance that it comes within 5 years is {within}."
            )


def stage_table(result: Result) -> Iterator[HtmlTable | str]:
    if not (stages := result.stages):
        return
    size, error = (max(getattr(x, name) for x in stages.values()) for name in ("most_worth_paying", "error"))
    unit = Money.fitting(size, result.case.config.currency, error, digits=3)
    rows = [
        [name, "yes" if each.worth_its_cost else "no", *map(unit.figure, (each.gain, each.most_worth_paying))]
        for name, each in stages.items()
    ]
    heading = f"Optional stage ({unit.unit})" if unit.unit else "Optional stage"
    yield HtmlTable([heading, "Worth its cost", "Adds, net of its cost", "Most worth paying"], rows, 2)
