"""All that can be checked in a config and its scenarios without finding the value."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from roval.errors import Fault, InputError
from roval.models.config.data_files import DataFile
from roval.models.config.input_ranges import input_ranges
from roval.models.config.load import Case, ConfigInput, as_source, load
from roval.models.config.source import Source
from roval.valuation import dispatch
from roval.valuation.cashflow_table import cashflow_table
from roval.valuation.curve_checks import check_curves
from roval.valuation.engine_fit import fitting_engines
from roval.valuation.outcome_grid import OutcomeGrids
from roval.valuation.statement import statement_of


class Validated(NamedTuple):
    engines: list[str]  # that fit the case asked for
    warnings: list[str]
    data_files: list[DataFile]  # of that case and of every scenario


def validate_config(config: ConfigInput, scenarios: Sequence[str], overrides: Mapping[str, Any]) -> Validated:
    """Check the case asked for. Each of the config's scenarios must pass too."""
    source = as_source(config)
    (engines, warnings, files), faults = _trial(source, scenarios, overrides)
    shared = {*faults, *warnings}
    defined = source.content.get("scenarios")
    if defined and (scenarios or overrides):
        base, base_faults = _trial(source, (), {})
        shared |= {*base_faults, *base.warnings}
    for name in defined if isinstance(defined, dict) else ():
        own, own_faults = _trial(source, [name], {})
        faults += [
            replace(fault, key=f"in scenario {name}: {fault.key}")
            for fault in own_faults
            if fault not in shared
        ]
        warnings += [f"{warning} (in scenario {name})" for warning in own.warnings if warning not in shared]
        files += own.data_files
    if faults:
        raise InputError(faults)
    return Validated(engines, warnings, files)


def _trial(
    source: Source, scenarios: Sequence[str], overrides: Mapping[str, Any]
) -> tuple[Validated, list[Fault]]:
    try:
        case = load(source, scenarios, overrides)
        fitting, warnings = fitting_engines(case), [*case.warnings, *input_ranges(case).warnings]
        with case.source.locating(), np.errstate(all="ignore"):
            _preflight(case, fitting)
        return Validated(fitting, warnings, list(case.data_files)), []
    except InputError as error:
        return Validated([], [], []), list(error.faults)


def _preflight(case: Case, fitting: list[str]) -> None:
    """Take the steps of a valuation that need no policy, so that they refuse what they would refuse there."""
    config, model = case.bound, OutcomeGrids(case.bound).first
    check_curves(case, model)
    if model.has_flexibility:
        problem = model.problem()
        dispatch.check(dispatch.best_engine(fitting, problem, config.engine), problem, config.engine)
    plan = model.commitment
    if plan and not plan.reads_the_past:
        plan.value()
    if config.project and not config.choices:  # the cash flows depend on the choices that the policy makes
        statement = statement_of(model, {})
        cashflow_table(statement, case, model.market)
        if config.financing:
            from roval.valuation.financing import FinancedPlan  # which is slow to import

            FinancedPlan(model, statement, {}).figures()
