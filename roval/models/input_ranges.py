"""The entries of `sensitivity`, held against the inputs that they name."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from roval.errors import Fault, InputError
from roval.models.case import Case, loaded_series
from roval.models.config.overrides import written_at
from roval.models.config.sections.sensitivity import InputRange
from roval.models.config.traversal import leaves
from roval.models.formula.scope import Formula
from roval.spelling import suggestion

_RATES = ("rate", "drift", "volatility", "after", "equity_rate")
_LIKE_POINTS = 0.03  # A change to a rate that is this small was probably meant in percentage points.
_NO_RATE = 2.0  # An input above this is not written as a percentage.
Movable = float | Formula | None  # None stands for a series.


@dataclass(frozen=True)
class InputRanges:
    """The ranges under `sensitivity`, by path with list items by number.

    `absent` are inputs that only other scenarios have.
    """

    by_path: dict[str, InputRange] = field(default_factory=dict)
    absent: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def movable_inputs(case: Case) -> dict[str, Movable]:
    """Return every number, formula and series in a case, with the defaults, by path."""
    found: dict[str, Movable] = {}
    for path, leaf in leaves(case.config):
        if isinstance(leaf, Formula):
            found[path] = leaf.node.value if leaf.node.is_number else leaf
        elif not isinstance(leaf, str | bool):
            found[path] = leaf
    return found | {f"series.{name}": None for name in case.config.series}


def input_ranges(case: Case) -> InputRanges:
    """Check and return a case's ranges.

    Only the commands that move inputs call this, so a valuation never fails for a range that it does not
    read.
    """
    inputs, ranges, faults = movable_inputs(case), InputRanges(), list[Fault]()
    changed = [*case.overrides, *(path for changes in case.config.scenarios.values() for path in changes)]
    for given, span in case.config.sensitivity.items():
        (path, written), errors = written_at(case.source.content, given), list[str]()
        key = (
            ("sensitivity", given) if ("sensitivity", given) in case.source.places else f"sensitivity.{given}"
        )
        if path in ranges.by_path:
            errors = [f"is {path}, which already has a range"]
        elif path in inputs:
            ranges.by_path[path] = span
            errors = list(_errors(case, path, inputs[path], span))
            doubts = () if errors else _doubts(path, inputs[path], str(written), span)
            ranges.warnings.extend(str(case.source.fault(key, doubt)) for doubt in doubts)
        elif written is None and any(f"{given}.".startswith(f"{other}.") for other in changed):
            ranges.absent.append(given)
        else:
            what = "there is no such input" if written is None else "is not a number, a formula or a series"
            errors = [f"{what}. {suggestion(given, inputs)}"]
        faults += [case.source.fault(key, error) for error in errors]
    if faults:
        raise InputError(faults)
    return ranges


def _errors(case: Case, path: str, now: Movable, span: InputRange) -> Iterator[str]:
    if span.kind == "changes":
        if now == 0:
            yield "is 0, and no share of 0 moves it. Give two values, with no sign on a percentage"
        elif span.numbers[0] < -1 and not isinstance(now, int | float):
            yield f"{span.ends[0]} would turn its sign. The lowest change is -100%"
    elif now is None:
        yield from _column_errors(case, path.partition(".")[2], span)
    elif isinstance(now, Formula):
        yield f"is the formula '{now.text}', which can only be scaled. Give two changes, as in [-5%, +20%]"
    elif span.kind == "words":
        yield f"is a number, so it takes two changes, as in [-5%, +20%], or two plain numbers; not {span}"
    elif span.numbers[0] > span.numbers[1]:
        yield "the low end comes first: write [{1}, {0}]".format(*span.ends)
    elif "%" in str(span) and abs(now) > _NO_RATE:
        yield (
            "with no sign, a percentage is a value: this would set {:g} to {:g} and {:g}. "
            "For changes, write them as in [-5%, +20%]".format(now, *span.numbers)
        )


def _column_errors(case: Case, name: str, span: InputRange) -> Iterator[str]:
    series = case.config.series[name]
    if series.file is None:
        yield "is typed out, so it has no columns. Give two changes, as in [-5%, +20%]"
        return
    for column in span.ends:
        other = {name: series.model_copy(update={"column": column})}
        try:
            loaded_series(other, case.config.calendar, case.source)
        except InputError as error:
            yield f"a series takes two changes, or two columns of {series.file}: {error.faults[0].message}"


def _doubts(path: str, now: Movable, written: str, span: InputRange) -> Iterator[str]:
    if not isinstance(now, int | float):
        return
    low, high = span.numbers
    is_rate = written.endswith("%") or path.rpartition(".")[2] in _RATES
    if span.kind == "values" and not low <= now <= high:
        yield f"is {now:g}, which lies outside its range {span}"
    elif span.kind == "changes" and is_rate and max(-low, high) <= _LIKE_POINTS:
        ends = (f"{100 * (now + change * abs(now)):.4g}%" for change in (low, high))
        yield (
            f"{span} are shares of {100 * now:g}%, and give {' and '.join(ends)}. "
            f"For percentage points, give the values: [{now + low:.6g}, {now + high:.6g}]"
        )
