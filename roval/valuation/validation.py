"""All that can be checked in a config and its scenarios without finding the value."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from roval.errors import Fault, InputError
from roval.models.case import Case, ConfigInput, as_source, load
from roval.models.config.data_files import DataFile
from roval.models.config.source import Source
from roval.models.input_ranges import input_ranges
from roval.models.plan.portfolio import groups_of
from roval.valuation.checks.curve_checks import check_curves
from roval.valuation.figures.cashflow_table import cashflow_table
from roval.valuation.portfolio.plans import LinkedPlans
from roval.valuation.portfolio.valuation import case_of_group
from roval.valuation.solving import engine_choice
from roval.valuation.solving.engine_fit import fitting_engines
from roval.valuation.solving.outcome_grid import OutcomeGrids


class Validated(NamedTuple):
    engines: list[str]  # the engines that fit the case that was asked for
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
            for plan in groups_of(case.plan):
                group = case_of_group(case, plan) if case.plan.portfolio else case
                _preflight(group, fitting_engines(group))
        return Validated(fitting, warnings, list(case.data_files)), []
    except InputError as error:
        return Validated([], [], []), list(error.faults)


def _preflight(case: Case, fitting: list[str]) -> None:
    """Take the steps of a valuation that need no policy, so that they refuse what they would refuse there."""
    plan, settings = case.plan, case.config.engine
    model = OutcomeGrids(plan, settings).first
    if plan.portfolio:
        (plans := LinkedPlans(case, model)).check()
        for name in plan.portfolio.members:
            plans.financed(name)
    else:
        check_curves(case, model)
    if plan.has_flexibility:
        problem = model.problem()
        engine_choice.check(engine_choice.best_engine(fitting, problem, settings), problem, settings)
    if model.commitment and not model.commitment.reads_the_past:
        model.commitment.value()
    if plan.asset and not plan.choices:  # With choices, the cash flows depend on what the policy picks.
        statement = model.statement({})
        cashflow_table(statement, case, model.market)
        if financed := model.financed(statement, {}):
            financed.figures()
