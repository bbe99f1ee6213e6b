"""A digest of roval's source, which tells apart two installs that have the same version number."""

import hashlib
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_DIGITS = 16


@cache
def code_digest() -> str:
    """Return the digest of the installed package. It is read once in each process."""
    return digest_of(Path(__file__).parent)


def digest_of(package: Path) -> str:
    """Return a digest of the names and text of a package's modules.

    Data files and line endings are left out, so a wheel and a checkout agree on every system.
    """
    digest = hashlib.sha256()
    for name, path in sorted(_modules(str(package))):
        source = Path(path).read_bytes().replace(b"\r\n", b"\n")
        digest.update(b"%b\0%b\0" % (name.encode(), source))
    return digest.hexdigest()[:_DIGITS]


def _modules(folder: str, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each module's dotted name and path. An editor's backup cannot be imported, so it is no module."""
    with os.scandir(folder) as entries:
        for entry in entries:
            name = entry.name.removesuffix(".py")
            if not name.isidentifier() or name == "__pycache__":
                continue
            if entry.is_dir():
                yield from _modules(entry.path, f"{prefix}{name}.")
            elif name != entry.name:
                yield prefix + name, entry.path
