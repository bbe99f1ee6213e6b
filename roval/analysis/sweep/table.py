"""The results of a sweep, as one tidy table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from roval.errors import Fault, InputError
from roval.models.case import Case
from roval.spelling import suggestion
from roval.valuation.result_names import ALL_NAMES

Cell = float | str | None
Row = Mapping[str, Cell]

FAILURE = "error"  # why the case failed; empty when it did not
STANDARD_ERROR = "standard_error"  # the number that a single valuation calls `error`
WARNINGS = "warnings"


@dataclass(frozen=True)
class Sweep:
    """A sweep's rows, one to a case, with the last path changing fastest. `pandas.DataFrame` takes `rows`.

    Every row has every column: the varied `paths`, each scalar result by dotted name, `warnings` and `error`.
    What does not apply is None, as are all the results of a failed case.
    """

    paths: tuple[str, ...]
    columns: tuple[str, ...]
    rows: tuple[Row, ...]
    case: Case = field(repr=False, compare=False)  # the config before anything is varied
    warnings: tuple[str, ...] = ()  # about the file of cases, such as a row of totals that was left out

    def column(self, name: str) -> tuple[Cell, ...]:
        if name not in self.columns:
            raise InputError(
                Fault(f"the sweep has no such column. {suggestion(name, self.columns)}", key=name)
            )
        return tuple(row[name] for row in self.rows)

    @property
    def failed(self) -> tuple[Row, ...]:
        return tuple(row for row in self.rows if row[FAILURE])


def columns_of(paths: tuple[str, ...], rows: Iterable[Row]) -> tuple[str, ...]:
    """Return every column that any row has, as cases may differ in their factors, states and options."""
    seen: dict[str, Cell] = {}
    for row in rows:
        seen.update(row)
    results = [name for name in seen if name not in (*paths, WARNINGS, FAILURE)]
    results.sort(
        key=lambda name: ALL_NAMES.index("error" if name == STANDARD_ERROR else name.partition(".")[0])
    )
    return (*paths, *results, WARNINGS, FAILURE)
