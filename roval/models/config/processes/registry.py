"""Every process that a config may name. To add one, add its module to the import below."""

from collections.abc import Iterator
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, get_args

from pydantic import BeforeValidator, Field

from roval.models.config.fields import as_keyword
from roval.models.config.processes import diffusions, discrete, quantities  # noqa: F401
from roval.models.config.processes.factor import Factor


def _named(section: Any) -> Iterator[tuple[str, type[Factor]]]:
    # Sorted, as their own order depends on which module was imported first.
    for child in sorted(
        section.__subclasses__(), key=lambda x: (x.__module__ != section.__module__, x.__module__)
    ):
        if "process" in child.model_fields:
            yield get_args(child.model_fields["process"].annotation)[0], child
        yield from _named(child)


def _process_in_any_case(written: Any) -> Any:
    if isinstance(written, dict) and "process" in written:
        return written | {"process": as_keyword(str(written["process"]))}
    return written


PROCESSES = dict(_named(Factor))
if TYPE_CHECKING:
    FactorConfig = Factor
else:
    FactorConfig = Annotated[
        reduce(or_, PROCESSES.values()), Field(discriminator="process"), BeforeValidator(_process_in_any_case)
    ]
