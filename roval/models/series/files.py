"""The file that a series names."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from roval.errors import Fault, InputError
from roval.models.config.source import Source
from roval.reading.limits import MAX_FILE_BYTES
from roval.reading.tabular.cells import Row
from roval.reading.text import read_bytes
from roval.spelling import closest

_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_MOST_NAMES_LISTED = 10


def path_of(file: str, folder: Path) -> Path:
    """Return the path that a config in `folder` means, also if it was written on Windows."""
    return folder / file.replace("\\", "/")


def read_file(name: str, file: str, folder: Path) -> bytes:
    """Return the content of the file of the series called `name`."""
    path = path_of(file, folder)
    try:
        return read_bytes(path, MAX_FILE_BYTES)
    except InputError as error:
        missing = isinstance(error.__cause__, FileNotFoundError)
        cause = f"no such file. {_near_names(path)}" if missing else error.faults[0].message
        raise InputError(Fault(f"{path}: {cause}", key=f"series.{name}.file")) from error


def holds_table(path: Path) -> bool:
    """Whether a file is named like a table, most of its rows have several cells, and a third have numbers."""
    from roval.reading.options import DETECT_EVERYTHING
    from roval.reading.tabular.number_columns import is_number
    from roval.reading.tabular.table_files import read_rows

    def is_table(rows: list[Row]) -> bool:
        wide = [cells for row in rows if len(cells := row.filled()) > 1]
        return 2 * len(wide) > len(rows) and 3 * sum(any(map(is_number, x)) for x in wide) >= len(rows)

    # A .txt file is as likely to hold notes, whose words and numbers can pass for columns.
    if path.suffix.lower() in _TABLE_SUFFIXES - {".txt"}:
        with suppress(InputError):
            return is_table(read_rows(read_bytes(path, MAX_FILE_BYTES), "", DETECT_EVERYTHING, is_table)[0])
    return False


def _near_names(path: Path) -> str:
    names = None
    with suppress(OSError):
        names = sorted(each.name for each in path.parent.iterdir() if each.suffix.lower() in _TABLE_SUFFIXES)
    if names is None:
        return "Its folder is not there either. The path starts from the config's folder."
    if not names:
        return "Its folder holds no CSV files or workbooks. The path starts from the config's folder."
    near = closest(path.name, names)
    listed = ", ".join(names[:_MOST_NAMES_LISTED]) + ", ..." * (len(names) > _MOST_NAMES_LISTED)
    return f"{f'Did you mean {near}? ' if near else ''}Its folder holds {listed}."


def named_files(content: Any, path: str = "") -> Iterator[str]:
    """Yield the name of every series' file in a config or overrides, even under scenarios or `expect`."""
    if isinstance(content, str) and re.search(r"(^|\.)series\.[^.]+\.file$", path):
        yield content
    elif isinstance(content, Mapping):
        for name, item in content.items():
            yield from named_files(item, f"{path}.{name}")
    elif isinstance(content, list | tuple):
        for item in content:
            yield from named_files(item, path)


def with_files(source: Source, *changes: Any) -> Source:
    """Return a source with the files that it and the changes name read in.

    A missing file is reported only when it is used.
    """
    files = dict(source.files)
    for file in dict.fromkeys(named_files([source.content, *changes])):
        with suppress(InputError):
            files[file] = files.get(file) or read_file("", file, source.folder)
    return replace(source, files=files)
