"""Files that belong together, written as one."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from roval.errors import Fault, InputError
from roval.files import replacing


def write_together(files: Mapping[Path, bytes | None]) -> None:
    """None removes a file. Nothing changes until all are written, so a full disk leaves the old set whole."""
    with ExitStack() as stack:
        for path, content in files.items():
            if content is not None:
                scratch = stack.enter_context(replacing(path))
                if path.is_dir():
                    raise InputError(Fault("cannot write it: a folder has that name", str(path)))
                scratch.write_bytes(content)
        for path, content in files.items():
            if content is None and path.is_file():
                path.unlink()
