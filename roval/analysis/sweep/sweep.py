"""Valuing a config in many cases. They share its seed, so simulated curves come out smooth."""

import hashlib
import json
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from roval.analysis.parallel.workers import in_processes, reported, worker_count
from roval.analysis.sweep.cases import CaseList, Cases, Variations, applied
from roval.analysis.sweep.table import FAILURE, STANDARD_ERROR, WARNINGS, Cell, Row, Sweep, columns_of
from roval.analysis.variant import Changes, Variant, reason
from roval.errors import Fault, InputError
from roval.models.case import Case, ConfigInput
from roval.models.series.files import with_files
from roval.spelling import suggestion
from roval.valuation.result_names import ALL_NAMES

# Every stored fingerprint begins with this, which was roval's version. Changing it would orphan them all.
_FINGERPRINT_FORMAT = "0.1.0"


@dataclass(frozen=True)
class SweepJob:
    """A sweep that has been checked and is ready to run. No `results` means all of them."""

    variant: Variant
    case_list: CaseList
    results: tuple[str, ...]
    base: Case
    jobs: int | None
    scheduler: str | None

    @classmethod
    def of(
        cls,
        variant: Variant,
        case_list: CaseList,
        results: Sequence[str],
        jobs: int | None,
        scheduler: str | None,
    ) -> "SweepJob":
        if jobs is not None and scheduler is not None:
            raise InputError(Fault("give --jobs for this machine or --scheduler for a cluster, not both"))
        worker_count(jobs)
        variant = replace(variant, source=with_files(variant.source, case_list.table, case_list.grid))
        base = case_list.check(variant)
        wanted = [results] if isinstance(results, str) else results
        names = tuple("error" if name == STANDARD_ERROR else name for name in wanted)
        _check_results(applied(variant, next(case_list.cases())), names)
        return cls(variant, case_list, names, base, jobs, scheduler)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the inputs. Two jobs that share it get the same rows from the same code."""
        variant, case_list = self.variant, self.case_list
        inputs = [
            variant.source.content,
            variant.scenarios,
            variant.overrides,
            case_list.paths,
            case_list.table,
            case_list.grid,
        ]
        inputs += [
            {file: hashlib.sha256(content).hexdigest()} for file, content in variant.source.files.items()
        ]
        return hashlib.sha256(
            json.dumps([_FINGERPRINT_FORMAT, *inputs, self.results], default=repr).encode()
        ).hexdigest()

    def rows(self, start: int = 0) -> Generator[Row, None, None]:
        """Yield the rows in order, from case `start` on. A row leaves out what its case does not have."""
        work, cases = partial(_row, self.variant, self.results), self.case_list.cases(start)
        if self.scheduler is None:
            rows = in_processes(work, cases, self.jobs)
        else:
            from roval.analysis.parallel.cluster import on_cluster

            rows = on_cluster(work, cases, self.scheduler)
        with closing(rows):
            yield from reported(f"Valuing {self.case_list.count:,} cases", rows, self.case_list.count, start)

    def table(self, rows: Iterable[Row]) -> Sweep:
        kept = list(rows)
        columns = columns_of(self.case_list.paths, kept)
        full = tuple({name: row.get(name) for name in columns} for row in kept)
        return Sweep(self.case_list.paths, columns, full, self.base, self.case_list.warnings)


def sweep(
    config: ConfigInput,
    vary: Variations | None = None,
    scenarios: Sequence[str] = (),
    overrides: Changes | None = None,
    engine: str | None = None,
    *,
    cases: Cases | None = None,
    results: Sequence[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Sweep:
    """Value every combination of `vary` with each of `cases`.

    `vary` has values by path, or texts such as "40:60:5". `cases` is a table's path, or mappings of
    overrides. A case that fails has its reason in the column `error`.
    """
    variant = Variant.of(config, scenarios, overrides, engine)
    job = SweepJob.of(variant, CaseList.of(vary or {}, cases, variant), results, jobs, scheduler)
    return job.table(job.rows())


def _row(variant: Variant, names: tuple[str, ...], case: Changes) -> Row:
    row = {path: _as_cell(setting) for path, setting in case.items()}
    try:
        result = applied(variant, case).value()
        figures = result.named(names) if names else result.scalars()
        found = result.warnings_about(*names) if names else result.warnings
    except InputError as error:
        return row | {FAILURE: reason(error)}
    except Exception as error:  # one case's crash must not cost the others
        return row | {FAILURE: f"roval failed on this case: {error!r}"}
    # Without the file's path, the table is the same wherever the config lies.
    warnings = "; ".join(found).replace(str(variant.source.path or "\0"), "config")
    renamed = {STANDARD_ERROR if name == "error" else name: figure for name, figure in figures.items()}
    return row | renamed | {WARNINGS: warnings or None}


def _check_results(first: Variant, names: tuple[str, ...]) -> None:
    for name in names:
        if name.partition(".")[0] not in ALL_NAMES:
            raise InputError(
                Fault(f"unknown result '{name}'. {suggestion(name, ALL_NAMES)}", key="--results")
            )
    if not (dotted := [name for name in names if "." in name]):
        return
    try:
        result = first.value()
        known = result.named([name.partition(".")[0] for name in dotted])
    except InputError:
        return  # the case's own row will say why
    for name in dotted:
        if not result.named([name]):
            message = f"this config has no result '{name}'. {suggestion(name, known)}"
            raise InputError(Fault(message, key="--results"))


def _as_cell(setting: Any) -> Cell:
    return setting if isinstance(setting, str | int | float) else json.dumps(setting, ensure_ascii=False)
