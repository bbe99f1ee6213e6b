"""All that can be checked in a config and its scenarios without valuing it. Nothing here imports NumPy."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from roval.errors import Fault, InputError
from roval.models.config.input_ranges import input_ranges
from roval.models.config.load import ConfigInput, as_source, load
from roval.models.config.source import Source
from roval.valuation.engine_fit import fitting_engines


def validate_config(
    config: ConfigInput, scenarios: Sequence[str], overrides: Mapping[str, Any]
) -> tuple[list[str], list[str]]:
    """The engines that fit the case asked for, and any warnings. Each scenario must load too."""
    source = as_source(config)
    engines, faults, warnings = _trial(source, scenarios, overrides)
    _, base_faults, base_warnings = (
        _trial(source, (), {}) if scenarios or overrides else ([], faults, warnings)
    )
    shared = {*base_faults, *base_warnings, *faults, *warnings}
    defined = source.content.get("scenarios")
    for name in defined if isinstance(defined, dict) else ():
        _, own_faults, own_warnings = _trial(source, [name], {})
        faults += [
            replace(fault, key=f"in scenario {name}: {fault.key}")
            for fault in own_faults
            if fault not in shared
        ]
        warnings += [f"{warning} (in scenario {name})" for warning in own_warnings if warning not in shared]
    if faults:
        raise InputError(faults)
    return engines, warnings


def _trial(
    source: Source, scenarios: Sequence[str], overrides: Mapping[str, Any]
) -> tuple[list[str], list[Fault], list[str]]:
    try:
        case = load(source, scenarios, overrides)
        return fitting_engines(case), [], [*case.warnings, *input_ranges(case).warnings]
    except InputError as error:
        return [], list(error.faults), []
