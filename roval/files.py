"""Writing files so that a reader sees the old ones or the new ones, never half of a file or of a set."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from roval.errors import Fault, InputError

_IF_OPEN = ". If it is open, close it in Excel or whatever shows it, and try again. No file was replaced"
_staged: ContextVar[dict[Path, Path] | None] = ContextVar("staged", default=None)  # each file's scratch path


@contextmanager
def all_or_none() -> Iterator[dict[Path, Path]]:
    """Put all the files written in the block in place at its end, or none if any cannot be."""
    if (staged := _staged.get()) is not None:
        yield staged
        return
    token = _staged.set(staged := {})
    try:
        yield staged
        _put_in_place(staged)
    finally:
        _staged.reset(token)
        for scratch in staged.values():
            _discard(scratch)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path`. Leaving it unwritten removes `path`."""
    with all_or_none() as staged, writing(path):
        if path.is_dir():
            raise IsADirectoryError("a folder has that name")
        path.parent.mkdir(parents=True, exist_ok=True)
        yield staged.setdefault(path, _beside(path))


@contextmanager
def writing(path: Path, if_denied: str = "") -> Iterator[None]:
    """Turn the system's refusal into a message that names the file."""
    try:
        yield
    except OSError as error:
        advice = if_denied if isinstance(error, PermissionError) else ""
        raise InputError(Fault(f"cannot write it: {error.strerror or error}{advice}", str(path))) from error


def _put_in_place(staged: dict[Path, Path]) -> None:
    """Windows will not move a file that is open, so the old ones are kept until the last new one is in.

    The file that was staged first goes last, and in one step, so it is never missing.
    """
    kept = []
    with ExitStack() as undo:
        for count, (path, scratch) in enumerate(reversed(staged.items()), 1):
            with writing(path, _IF_OPEN):
                is_last = count == len(staged) and scratch.exists()
                if path.exists() and not is_last:
                    kept.append(path.replace(_beside(path)))
                    undo.callback(kept[-1].replace, path)
                if scratch.exists():
                    scratch.replace(path)
                    if not is_last:
                        undo.callback(_discard, path)
        undo.pop_all()
    for old in kept:
        _discard(old)


def _beside(path: Path) -> Path:
    return path.parent / f".{os.urandom(4).hex()}.{path.name}"


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def write_together(files: Mapping[Path, bytes | None]) -> None:
    """Write files, or remove those given as None. A full disk leaves the old set whole."""
    with all_or_none():
        for path, content in files.items():
            if content is not None or path.is_file():
                with replacing(path) as scratch:
                    if content is not None:
                        scratch.write_bytes(content)
