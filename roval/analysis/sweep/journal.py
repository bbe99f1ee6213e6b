"""A sweep's rows, saved as they come: one line of JSON each, in order, under a line of heading.

The heading holds the sweep's fingerprint, and then the digest of the code that valued the rows.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from filelock import FileLock, Timeout

from roval.analysis.sweep.table import Row
from roval.errors import Fault, InputError
from roval.files import writing


class Origin(NamedTuple):
    """What a sweep's rows came from."""

    fingerprint: str  # of the inputs
    code: str  # The digest of roval's code is empty for version 0.1.0, which stored none.


class Journal:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    @property
    def origin(self) -> Origin | None:
        """Return what the rows came from, or None if there are no rows."""
        self._file.seek(0)
        fingerprint, _, code = self._file.readline().strip().decode(errors="replace").partition(" ")
        return Origin(fingerprint, code) if self._file.read(1) else None

    def begin(self, origin: Origin) -> None:
        self._file.truncate(0)
        self._write(" ".join(origin))

    def recover(self) -> int:
        """Drop a line that a kill tore, and whatever follows it. Returns the number of rows kept."""
        self._file.seek(0)
        end, count = len(self._file.readline()), 0
        for line in self._file:
            try:
                if not line.endswith(b"\n") or not isinstance(json.loads(line), dict):
                    break
            except ValueError:
                break
            end, count = end + len(line), count + 1
        self._file.truncate(end)
        return count

    def add(self, row: Row) -> None:
        self._write(json.dumps(row))

    def rows(self) -> Iterator[Row]:
        self._file.seek(0)
        self._file.readline()
        yield from map(json.loads, self._file)

    def copy_to(self, path: Path) -> None:
        self._file.seek(0)
        with path.open("wb") as copy:
            copy.writelines(self._file)

    def _write(self, line: str) -> None:
        self._file.write(f"{line}\n".encode())
        self._file.flush()


@contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    """Open or create it, for this process alone. One that is left without rows is removed."""
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with _locked(path), path.open("a+b") as file:
            journal = Journal(file)
            try:
                yield journal
            finally:
                if journal.origin is None:
                    file.close()  # Windows cannot remove an open file
                    path.unlink(missing_ok=True)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold the lock on a journal. Its file stays afterwards, and any user of the folder may lock it.

    If it were deleted, a sweep that had just opened it could lock it while another locked a new file.
    """
    lock = FileLock(path.with_name(f"{path.name}.lock"), timeout=0, mode=0o666)
    try:
        lock.acquire()
    except Timeout:
        message = "another sweep is writing here. Wait for it, or choose another --out"
        raise InputError(Fault(message, str(path))) from None
    except (OSError, NotImplementedError):
        pass  # some network file systems have no locks
    try:
        yield
    finally:
        lock.release()
