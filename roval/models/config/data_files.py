"""The data files that a config names, and the care taken with one that lies outside the config's folder.

A config may come from someone else, and may name any file that its user can read.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from roval.errors import InputError
from roval.models.config.schema import Config
from roval.models.config.source import Found, Source

_NOT_QUOTED = (
    "cannot be read as a table. It lies outside the config's folder, so nothing in it is quoted here. "
    "If it is the right file, copy it into that folder to see the cause"
)


@dataclass(frozen=True)
class DataFile:
    """The file of a series, or a table under `expect`."""

    key: str  # such as series.power.file or expect.0.table
    path: Path  # as it is opened
    outside: Path | None  # where it really is, with links followed, if that is outside the config's folder

    @property
    def is_series(self) -> bool:
        """Whether it is a series' file, which every command reads.

        Only `roval check` reads a table under `expect`.
        """
        return self.key.startswith("series.")

    @contextmanager
    def quoting_only_a_table(self) -> Iterator[None]:
        """Replace the faults that reading raises, if they could quote an outside file that is no table."""
        try:
            yield
        except InputError as error:
            from roval.models.series.files import holds_table

            about_it = [fault for fault in error.faults if fault.file == str(self.path)]
            if not self.outside or not about_it or holds_table(self.outside):
                raise
            raise InputError(replace(about_it[0], message=_NOT_QUOTED, key=self.key, excerpt=None)) from None


def data_file(key: str, name: str, source: Source) -> DataFile:
    """Describe the file called `name` at `key`.

    A config given as a mapping has no folder for it to be outside of.
    """
    from roval.models.series.files import path_of

    path = path_of(name, source.folder)
    try:
        real, folder = (Path(os.path.realpath(each)) for each in (path, source.folder))
    except ValueError:  # The name holds a null character, which reading it will report.
        return DataFile(key, path, None)
    return DataFile(key, path, real if source.path and not real.is_relative_to(folder) else None)


def data_files(config: Config, source: Source) -> tuple[DataFile, ...]:
    names = {f"series.{name}.file": series.file for name, series in config.series.items()}
    names |= {f"expect.{index}.table": entry.table for index, entry in enumerate(config.expect)}
    return tuple(data_file(key, name, source) for key, name in names.items() if name)


def outside_warnings(files: tuple[DataFile, ...]) -> Found:
    for file in files:
        if file.outside:
            shown = (
                "what roval writes, such as run.json and workbooks" if file.is_series else "a check's report"
            )
            yield (
                file.key,
                f"names {file.outside}, which is outside the config's folder. Its figures can appear in "
                f"{shown}, so check that it is meant",
            )
