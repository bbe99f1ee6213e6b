"""The headline figures of a few related cases, for setting side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

from roval.analysis.parallel.workers import in_processes, reported
from roval.analysis.variant import Variant, reason
from roval.errors import InputError
from roval.valuation.result import Result


@dataclass(frozen=True)
class Outcome:
    """The figures are None where `refused` says why there are none."""

    option_value: float | None = None
    npv: float | None = None
    error: float | None = None
    decision: str | None = None
    engine: str | None = None
    currency: str | None = None
    warnings: tuple[str, ...] = ()
    refused: str | None = None
    author_notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, result: Result) -> "Outcome":
        figures = (result.option_value, result.npv, result.error)
        notes, currency = result.case.warnings, result.case.config.currency
        warnings = tuple(text for text in result.warnings_about() if text not in notes)
        return cls(*figures, result.decision, result.engine, currency, warnings, None, notes)


def outcomes(task: str, subjects: Sequence[Variant]) -> list[Outcome]:
    return list(reported(task, in_processes(_outcome, subjects), len(subjects)))


def _outcome(variant: Variant) -> Outcome:
    try:
        return Outcome.of(variant.value())
    except InputError as error:
        return Outcome(refused=reason(error))
