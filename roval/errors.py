"""Every error that roval raises on purpose."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input: where it is, and what to do about it."""

    message: str
    file: str | None = None
    line: int | None = None
    key: str | None = None
    excerpt: str | None = None

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        text = ": ".join(part for part in (place, self.key, self.message) if part)
        return "\n    ".join([text, *(self.excerpt or "").splitlines()])


class RovalError(Exception):
    """The root of roval's errors. The command line prints one and exits with status 2."""


class InputError(RovalError):
    """Bad input, with every fault that was found."""

    def __init__(self, faults: Fault | Iterable[Fault]) -> None:
        self.faults = (faults,) if isinstance(faults, Fault) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class RefusedError(InputError):
    """A well-formed problem that cannot be valued correctly as asked."""
