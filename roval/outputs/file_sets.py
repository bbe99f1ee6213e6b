"""Files that belong together, written as one."""

from collections.abc import Mapping
from pathlib import Path

from roval.files import all_or_none, replacing


def write_together(files: Mapping[Path, bytes | None]) -> None:
    """None removes a file. Nothing changes until all are written, so a full disk leaves the old set whole."""
    with all_or_none():
        for path, content in files.items():
            if content is not None or path.is_file():
                with replacing(path) as scratch:
                    if content is not None:
                        scratch.write_bytes(content)
