"""Loading a case: a config with its scenarios and overrides applied, validated and turned into a Plan."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from roval.errors import Fault, InputError
from roval.models.config.checks.rewrites import Rewrite, likely_rewrites
from roval.models.config.data_files import DataFile, data_file, data_files, outside_warnings
from roval.models.config.overrides import overridden, plain
from roval.models.config.processes.diffusions import DiffusionConfig
from roval.models.config.sections.series import SeriesConfig
from roval.models.config.settings import Settings
from roval.models.config.source import Source
from roval.models.config.traversal import dispatch_formulas
from roval.models.config.validation import validated
from roval.models.config.yaml_reader import read_source
from roval.models.formula.parser import parse
from roval.models.formula.scope import with_links_whole
from roval.models.plan.binding import Binding, bind
from roval.models.plan.lowering import plan_of
from roval.models.plan.plan import Plan
from roval.models.plan.surroundings import Surroundings, alone_in
from roval.models.series.calendar import Calendar
from roval.models.series.series import Series

ConfigInput = str | os.PathLike[str] | Mapping[str, Any] | Source


@dataclass(frozen=True)
class Case:
    config: Settings  # as it was written
    source: Source
    scenarios: tuple[str, ...]
    overrides: Mapping[str, Any]
    warnings: tuple[str, ...]
    plan: Plan  # what is valued: its formulas read the series and the curves
    binding: Binding  # holds the plan as it was written, and only the series that its formulas use
    data_files: tuple[DataFile, ...] = ()
    rewrites: tuple[Rewrite, ...] = ()  # other readings of the config that may have been meant
    bindings: Mapping[str, Binding] = field(default_factory=dict)  # of a portfolio's assets, by name

    def of_asset(self, name: str, surroundings: Surroundings, plan: Plan | None = None) -> "Case":
        """Return the case of one of a portfolio's assets as a lone project, with its own plan or another."""
        assert self.plan.portfolio
        plan = plan or self.plan.portfolio.members[name]
        binding = replace(self.bindings[name], links=surroundings.variables(plan))
        return replace(self, plan=alone_in(surroundings, plan), binding=binding, bindings={})


def as_source(config: ConfigInput) -> Source:
    """Read a config once, to load it many times."""
    if isinstance(config, Source):
        return config
    return Source(plain(config)) if isinstance(config, Mapping) else read_source(Path(config))


def load(
    config: ConfigInput, scenarios: Sequence[str] = (), overrides: Mapping[str, Any] | None = None
) -> Case:
    original = as_source(config)
    scenarios = (scenarios,) if isinstance(scenarios, str) else tuple(scenarios)
    source = overridden(original, scenarios, overrides or {})
    valid, warnings = validated(original, source, scenarios)
    files, written = data_files(valid, source), plan_of(valid)
    with source.locating():
        series = _only_used(loaded_series(valid.series, valid.calendar, source), valid, written)
        plan, binding = bind(valid, written, series)
        plan, bindings = _with_members_bound(valid, plan, series)
    found = dict.fromkeys([*outside_warnings(files), *warnings])
    cautions = [*source.cautions, *(source.fault(*each) for each in found)]
    texts = (*map(str, cautions), *(text for each in series.values() for text in each.cautions))
    rewrites = tuple(likely_rewrites(valid, source.content))
    settings = plain(overrides or {})
    return Case(valid, source, scenarios, settings, texts, plan, binding, files, rewrites, bindings)


def _with_members_bound(
    config: Any, plan: Plan, series: Mapping[str, Series]
) -> tuple[Plan, dict[str, Binding]]:
    """Bind the plan of each asset in a portfolio, and return the whole with their bindings."""
    if not plan.portfolio:
        return plan, {}
    bound = {name: bind(config, member, series) for name, member in plan.portfolio.members.items()}
    portfolio = replace(plan.portfolio, members={name: member for name, (member, _) in bound.items()})
    return replace(plan, portfolio=portfolio), {name: binding for name, (_, binding) in bound.items()}


def _only_used(series: dict[str, Series], config: Settings, plan: Plan) -> dict[str, Series]:
    """Return the series that an amount or a factor's curve names, directly or through params."""
    if not series:
        return series
    curves = [x.expected for x in config.factors.values() if isinstance(x, DiffusionConfig) and x.expected]
    named = names_written(plan, config, *(curve.text for curve in curves))
    return {name: each for name, each in series.items() if name in named}


def names_written(plan: Plan, config: Settings, *texts: str) -> set[str]:
    """Return the names in a plan's formulas as written, in any other `texts`, and in what these name."""
    # An asset's default payoff has the asset's own key, and was never written.
    unwritten = {asset.key for asset in plan.assets}
    named, waiting = set[str](), [*texts, *(x.text for x in plan.formulas if x.key not in unwritten)]
    while waiting:
        found = {step.text for step in with_links_whole(parse(waiting.pop())) if step.kind == "name"} - named
        named |= found
        waiting += [config.params[name].text for name in found & config.params.keys()]
        for name in found & config.dispatch.keys():
            waiting += [formula.text for _, formula in dispatch_formulas(config, name)]
    return named


def loaded_series(
    sections: Mapping[str, SeriesConfig], calendar: Calendar | None, source: Source
) -> dict[str, Series]:
    loaded, faults = {}, list[Fault]()
    for name, section in sections.items():
        from roval.models.series.loading import load_series

        file = data_file(f"series.{name}.file", section.file, source) if section.file else None
        try:
            with file.quoting_only_a_table() if file else nullcontext():
                loaded[name] = load_series(name, section, calendar, source.folder, source.files)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    return loaded
