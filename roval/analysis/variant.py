"""The config under analysis, read once and valued with many changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from roval.errors import Fault, InputError
from roval.models.case import Case, ConfigInput, as_source, load
from roval.models.config.overrides import plain
from roval.models.config.source import Source
from roval.models.series.files import with_files
from roval.progress import listening
from roval.valuation.result import Result, value
from roval.valuation.result_names import is_list_of_rates

Changes = Mapping[str, Any]


@dataclass(frozen=True)
class Variant:
    """A config with its series' content, so that a worker on another machine needs no file."""

    source: Source
    scenarios: tuple[str, ...]
    overrides: Changes

    @classmethod
    def of(
        cls,
        config: ConfigInput,
        scenarios: Sequence[str] = (),
        overrides: Changes | None = None,
        engine: str | None = None,
    ) -> "Variant":
        source = with_files(as_source(config), overrides)
        # No valuation reads `expect`, and validating it for each case would cost more than a small tree.
        lean = replace(
            source,
            content={name: section for name, section in source.content.items() if name != "expect"},
            places={key: place for key, place in source.places.items() if key[:1] != ("expect",)},
        )
        variant = cls(lean, (), {}).changed(plain(overrides or {}), scenarios)
        return variant.changed({"engine.method": engine}) if engine else variant

    def changed(self, changes: Changes, scenarios: Sequence[str] = ()) -> "Variant":
        """Return the variant with more scenarios, and with overrides that apply after all the others."""
        names = (scenarios,) if isinstance(scenarios, str) else scenarios
        kept = {path: setting for path, setting in self.overrides.items() if path not in changes}
        return Variant(self.source, (*self.scenarios, *names), {**kept, **changes})

    def load(self) -> Case:
        return load(self.source, self.scenarios, self.overrides)

    def value(self) -> Result:
        with listening(None):  # the progress worth showing is that of the whole analysis
            return value(self.source, self.scenarios, self.overrides)


def reason(error: InputError) -> str:
    """Say why one case among many was refused, on one line and without the file's name."""
    return "; ".join(": ".join(filter(None, (fault.key, fault.message))) for fault in error.faults)


class NameMisuse(InputError):
    """A result's name that is wrong whatever the inputs are."""


def scalar(result: Result, name: str, highest_rate: bool = False) -> float | str | None:
    """Return one result by dotted name. An IRR is a number if there is one, or if the highest will do."""
    try:
        figure = result.get(name)
    except InputError as error:
        raise NameMisuse(error.faults) if error.faults[0].key == name else error from None
    if is_list_of_rates(name) and figure is not None:
        return figure[-1] if len(figure) == 1 or (figure and highest_rate) else None
    if isinstance(figure, dict | list):
        part = next(iter(figure), "...") if isinstance(figure, dict) else 0
        raise NameMisuse(Fault(f"is not a single value. Name a part of it, as in {name}.{part}", key=name))
    return figure


def shares_error(name: str) -> bool:
    """Whether a valuation's `error` is also that of the result `name`."""
    return name in ("option_value", "flexibility_value") or name.startswith("states.")
