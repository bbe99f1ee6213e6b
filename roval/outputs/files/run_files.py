"""The files of one run, and the folder that they go to."""

import hashlib
import json
import re
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from roval.code_digest import code_digest
from roval.models.case import Case
from roval.models.config.data_files import DataFile
from roval.models.config.traversal import resolved
from roval.outputs.files.csv_files import csv_bytes
from roval.outputs.files.result_tables import TABLES, result_tables
from roval.valuation.result import Result
from roval.version import __version__

# A folder's name must be safe on any file system, even one that ignores case or reserves device names.
_PLAIN_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9_]{1,60}")


def run_folder(case: Case, *, bounds: bool = False) -> Path:
    """Return `outputs/<config>/`, or a folder inside it for this run's scenarios and overrides."""
    folder = Path("outputs", (case.source.path.stem.strip(". ") if case.source.path else "") or "config")
    changes = [f"{path.rpartition('.')[2]}={value}" for path, value in case.overrides.items()]
    parts = [*case.scenarios, *changes, *["bounds"] * bounds]
    if not parts:
        return folder
    if len(parts) == len(case.scenarios) == 1 and _PLAIN_NAME.fullmatch(parts[0]):
        return folder / parts[0]
    identity = json.dumps([case.scenarios, case.overrides, bounds]).encode()
    label = re.sub(r"[^\w=.-]+", "_", "-".join(parts))[:50].lstrip(".-")
    return folder / f"{label}-{hashlib.sha256(identity).hexdigest()[:10]}".lstrip("-")


def run_files(result: Result, folder: Path) -> dict[Path, bytes | None]:
    """Return each file's content, or None if it does not apply and an earlier run's must be removed."""
    files: dict[Path, bytes | None] = {folder / f"{name}.csv": None for name in TABLES}
    for name, table in result_tables(result).items():
        files[folder / f"{name}.csv"] = csv_bytes(table.columns, table.rows)
    record = json.dumps(run_record(result), indent=2, allow_nan=False)
    return files | {folder / "run.json": f"{record}\n".encode()}


FORMAT = 1


def run_record(result: Result) -> dict[str, Any]:
    case = result.case
    return {
        "format": FORMAT,
        "config": str(case.source.path) if case.source.path else None,
        "scenarios": list(case.scenarios),
        "overrides": dict(case.overrides),
        "seed": case.config.engine.seed,
        "versions": versions(),
        "inputs": resolved(case.config),
        "data_files": [
            {"key": file.key, "path": str(file.path), "outside": str(file.outside) if file.outside else None}
            for file in files_read(case)
        ],
        "series": {name: each.record() for name, each in case.binding.series.items()},
        "result": result.to_dict(),
    }


def files_read(case: Case) -> list[DataFile]:
    """Return the data files that valuing `case` reads."""
    return [file for file in case.data_files if file.is_series]


def file_names(case: Case) -> list[str]:
    """Name each data file once, as the config does. One outside its folder has its real path."""
    written = {f"series.{name}.file": series.file for name, series in case.config.series.items()}
    names = (
        f"{file.outside} (outside the config's folder)" if file.outside else str(written[file.key])
        for file in files_read(case)
    )
    return list(dict.fromkeys(names))


def versions() -> dict[str, str | None]:
    return {
        "roval": __version__,
        "roval_code": code_digest(),
        "python": sys.version.split()[0],
        "numpy": np.__version__,
        "numba": version("numba"),
    }
