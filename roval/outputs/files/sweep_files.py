"""Running a sweep into a CSV file, which only a finished run replaces.

Beside NAME.csv lie NAME.csv.partial, the journal, while the sweep is unfinished, and NAME.sweep.json,
which says what the finished file holds. Rows that other code valued are never mixed with new ones: they
are set aside, and their cases are valued again.
"""

import csv
import hashlib
import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

from roval.analysis.sweep.journal import Journal, Origin, open_journal
from roval.analysis.sweep.ranges import read_decimal, tidy
from roval.analysis.sweep.sweep import SweepJob
from roval.analysis.sweep.table import FAILURE, WARNINGS, Cell, Row, columns_of
from roval.code_digest import code_digest
from roval.errors import Fault, InputError, RovalError
from roval.files import all_or_none, replacing
from roval.outputs.files.csv_files import cell_text
from roval.outputs.files.run_files import run_folder
from roval.outputs.terminal.console import tell, warn
from roval.version import __version__

_FROM_OTHER_CODE = "comes from another release or build of roval, so every case is valued again"


@dataclass(frozen=True)
class Saved:
    path: Path
    failed: int
    warned: int
    first_failure: str | None


def default_path(job: SweepJob) -> Path:
    """Return a path that is named after what is swept, so that no other sweep has the same."""
    return run_folder(job.base) / f"sweep-{job.fingerprint[:10]}.csv"


def save_sweep(job: SweepJob, path: Path, resume: bool, draw: Callable[[Iterator[Row]], None]) -> Saved:
    """Run a sweep into a file. `draw` gets the finished rows, and its plot is replaced with the table."""
    journal_path = path.with_name(f"{path.name}.partial")
    origin = Origin(job.fingerprint, code_digest())
    with open_journal(journal_path) as journal:
        record = _record(path)
        is_same = record.get("fingerprint") == origin.fingerprint
        is_outdated = path.exists() and is_same and record.get("roval_code") != origin.code
        if resume and journal.origin is None and path.exists():
            if not is_same:
                raise _not_this_sweep(path)
            if is_outdated:
                warn(f"{path} {_FROM_OTHER_CODE}")
                resume = False
            elif record.get("sha256") == _digest(path):
                tell("The sweep was already finished.")
                saved = _summary(path, read_rows(path))
                if saved.failed < job.case_list.count:
                    draw(read_rows(path))
                return saved
        done = _rows_done(journal, journal_path, origin, job.case_list.count, resume)
        try:
            with closing(job.rows(done)) as rows:
                for row in rows:
                    journal.add(row)
            saved = _summary(path, journal.rows())
            if path.exists() and saved.failed == job.case_list.count:
                warn(f"every case failed, so {path} is left as it was")
                saved = _summary(path.with_suffix(".failed.csv"), journal.rows())
            elif path.exists() and not is_same:
                warn(f"replacing {path}, which held other results")
            with all_or_none():
                table = _write(job, journal, saved.path)
                aside = _set_table_aside(path) if is_outdated and saved.path == path else None
                if saved.failed < job.case_list.count:
                    draw(read_rows(table))
        except (KeyboardInterrupt, RovalError):
            if saved_rows := journal.recover():
                tell(
                    f"Stopped with {saved_rows:,} of {job.case_list.count:,} cases saved. "
                    "Add --resume to go on."
                )
            raise
        journal.begin(origin)  # An empty journal is removed.
    if aside:
        warn(f"the table that the other release or build of roval wrote is kept in {aside}")
    return saved


def read_rows(path: Path) -> Iterator[Row]:
    """Read the rows of a finished sweep."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            yield {name: _cell(text) for name, text in row.items()}


def _cell(text: str) -> Cell:
    number = read_decimal(text)
    return text or None if number is None else tidy(float(number))


def _rows_done(journal: Journal, path: Path, origin: Origin, cases: int, resume: bool) -> int:
    """Make the journal ready for new rows, and return how many of its rows stay."""
    stored = journal.origin
    if resume and stored == origin:
        done = journal.recover()
        tell(f"Resuming after {done:,} of {cases:,} cases.")
        return done
    if resume and stored and stored.fingerprint != origin.fingerprint:
        raise _not_this_sweep(path)
    if stored:
        names = (path.with_name(f"{path.name}{mark}") for mark in _marks_of_old_files())
        aside = next(name for name in names if not name.exists())
        with replacing(aside) as scratch:
            journal.copy_to(scratch)
        cause = f"{path} {_FROM_OTHER_CODE}" if resume else "starting afresh, as there is no --resume"
        warn(f"{cause}. The rows of an unfinished sweep are kept in {aside}")
    elif resume:
        tell("There is nothing to resume, so the sweep starts from its first case.")
    journal.begin(origin)
    return 0


def _set_table_aside(path: Path) -> Path:
    """Copy a finished table and its record to names that no file has, and return the table's."""
    names = (path.with_name(f"{path.stem}{mark}{path.suffix}") for mark in _marks_of_old_files())
    aside = next(name for name in names if not name.exists() and not _record_path(name).exists())
    for source, copy in ((path, aside), (_record_path(path), _record_path(aside))):
        with replacing(copy) as scratch:
            shutil.copyfile(source, scratch)
    return aside


def _marks_of_old_files() -> Iterator[str]:
    yield ".old"
    yield from (f".old-{number}" for number in count(2))


def _not_this_sweep(path: Path) -> InputError:
    message = (
        "cannot resume: it comes from a different config or sweep. "
        "Repeat the first command exactly, choose another --out, or drop --resume to start afresh"
    )
    return InputError(Fault(message, str(path)))


def _summary(path: Path, rows: Iterator[Row]) -> Saved:
    failed, warned, first = 0, 0, None
    for row in rows:
        failed, warned = failed + bool(row.get(FAILURE)), warned + bool(row.get(WARNINGS))
        first = first or row.get(FAILURE)
    return Saved(path, failed, warned, str(first) if first else None)


def _write(job: SweepJob, journal: Journal, path: Path) -> Path:
    """Write the table row by row, so that memory does not grow, and return its scratch path."""
    columns = columns_of(job.case_list.paths, journal.rows())
    texts = (cell for row in journal.rows() for cell in row.values() if isinstance(cell, str))
    encoding = "ascii" if all(map(str.isascii, chain(columns, texts))) else "utf-8-sig"
    with replacing(path) as scratch:
        with scratch.open("w", encoding=encoding, errors="backslashreplace", newline="") as file:
            rows = chain([columns], (map(row.get, columns) for row in journal.rows()))
            csv.writer(file, lineterminator="\n").writerows(map(cell_text, row) for row in rows)
        record = {
            "roval": __version__,
            "roval_code": code_digest(),
            "config": str(job.variant.source.path),
            "scenarios": job.variant.scenarios,
            "overrides": job.variant.overrides,
            "varied": job.case_list.paths,
            "cases": job.case_list.count,
            "fingerprint": job.fingerprint,
            "sha256": _digest(scratch),
        }
    with replacing(_record_path(path)) as beside:
        beside.write_text(json.dumps(record, indent=2) + "\n", encoding="ascii")
    return scratch


def _record_path(path: Path) -> Path:
    return path.with_suffix(".sweep.json")


def _record(path: Path) -> dict[str, object]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(_record_path(path).read_bytes()))
    return {}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
