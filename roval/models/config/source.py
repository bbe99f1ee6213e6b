"""A config's raw content, and the place that each key came from."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from roval.errors import Fault, InputError, RefusedError
from roval.models.series.calendar import OutsideCalendar

Found = Iterator[tuple[str, str]]  # keys, each with what is amiss there
Key = tuple[str, ...]
Place = tuple[str | None, int | None]


@dataclass(frozen=True)
class Source:
    """A config's raw content: nested mappings and lists whose scalars are still as they were written."""

    content: Mapping[str, Any]
    path: Path | None = None
    places: Mapping[Key, Place] = field(default_factory=dict)
    # These were found in reading, and are reported with those that validation finds.
    faults: tuple[Fault, ...] = ()
    cautions: tuple[Fault, ...] = ()  # These are about overrides that may do more than was meant.
    # the contents of those series' files that are already read
    files: Mapping[str, bytes] = field(default_factory=dict)

    @property
    def folder(self) -> Path:
        """Where the files that it names are looked for."""
        return self.path.parent if self.path else Path()

    def fault(self, key: Key | str, message: str, excerpt: str | None = None) -> Fault:
        """Return a fault at `key`, placed at the nearest enclosing key that was written down."""
        parts = tuple(key.split(".")) if isinstance(key, str) else key
        known = (parts[:length] for length in range(len(parts), 0, -1) if parts[:length] in self.places)
        file, line = self.places.get(next(known, ()), (str(self.path) if self.path else None, None))
        return Fault(message, file, line, ".".join(parts) or None, excerpt)

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Give a file and line to faults raised by code that knows only the key.

        Where an absurd number has broken the arithmetic, raise a fault that names the number.
        """
        try:
            yield
        except OutsideCalendar as error:
            start = "start_date" if self.content.get("start_date") else "start_year"
            raise InputError(self.fault(start, error.faults[0].message)) from None
        except InputError as error:
            placed = [
                fault
                if fault.file
                else replace(self.fault(fault.key or (), fault.message), excerpt=fault.excerpt)
                for fault in error.faults
            ]
            if any("not finite" in fault.message for fault in placed):
                placed = list(dict.fromkeys([*placed, *self._absurd_number()]))
            raise type(error)(placed) from None
        except (ArithmeticError, ValueError, IndexError, MemoryError) as error:
            faults = self._absurd_number()
            if not faults and isinstance(error, OverflowError):
                message = "the amounts grow too large to compute with. Check the series, drifts and rates"
                faults = [self.fault((), message)]
            if not faults:  # With sane numbers this is a bug, or a job too large, and must not be hidden.
                raise
            raise RefusedError(faults) from error

    def _absurd_number(self) -> list[Fault]:
        from roval.models.config.checks.magnitudes import most_absurd

        found = most_absurd(self.content)
        return [self.fault(*found)] if found else []
