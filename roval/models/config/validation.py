"""From a config's raw content to a validated Config, with every fault reported at once."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

from pydantic import ValidationError

from roval import limits
from roval.errors import Fault, InputError
from roval.models.config.as_projects import as_projects
from roval.models.config.asset_keys import in_asset
from roval.models.config.checks.advice import advise
from roval.models.config.checks.assets import check_assets, doubtful_links
from roval.models.config.checks.consistency import CHECKS
from roval.models.config.checks.imitated_keys import imitated_keys
from roval.models.config.messages import faults_of
from roval.models.config.overrides import written_at
from roval.models.config.schema import Config
from roval.models.config.sections.project import Discount
from roval.models.config.settings import Settings
from roval.models.config.source import Found, Key, Source
from roval.models.formula.parser import NAME
from roval.models.formula.scope import Scope
from roval.spelling import closest, suggestion

SECTIONS = tuple(Config.model_fields)


def settings_in(content: Mapping[str, Any], scope: Scope) -> Settings:
    """Validate each section by itself, and leave pydantic's errors for the caller to place."""
    return Config.model_validate(content, context=scope)


def validated(original: Source, source: Source, scenarios: Sequence[str]) -> tuple[Config, list[Any]]:
    """Return the config in `source`, and its warnings as keys and messages.

    `source` is `original` with the scenarios and overrides applied.
    """
    scope = _scope(source.content)
    faults = list(islice(_dangling_references(source), limits.FAULTS))
    broken: set[str] = set()
    try:
        valid = Config.model_validate(source.content, context=scope)
    except ValidationError as error:
        faults += faults_of(error, source)
        broken = {str(detail["loc"][0]) for detail in error.errors(include_url=False)}
        valid = _without(broken, source)
        # A section whose key is misspelt is not also faulted for being absent.
        broken = {
            closest(name, Config.model_fields) or name for name in islice(broken, limits.FAULTS)
        } | broken
    with source.locating():
        faults += [source.fault(*found) for found in _inconsistencies(valid, broken)]
    known = _section(original.content, "params")
    for name in scope.params:
        if name not in known and name not in scope.used and name != "npv" and not broken:
            faults.append(
                source.fault(("params", name), f"there is no such param. {suggestion(name, known)}")
            )
    if faults or source.faults:
        raise InputError(_in_order(faults, source))
    used = scope.used | _replaced_series(original, valid, scenarios) if scenarios else scope.used
    with source.locating():
        warnings = [
            *_by_project(valid, lambda each: chain(advise(each, used), imitated_keys(each))),
            *doubtful_links(valid),
            *_added_lines(original, source),
        ]
        _check_dates(valid)
    return valid, warnings


def _inconsistencies(config: Config, broken: set[str]) -> Found:
    """Run each check between sections, unless one that it needs is `broken`."""
    if "assets" in broken or (config.assets and "tax" in broken):
        broken, config = broken | {"project", "options"}, config.model_copy(update={"assets": {}})
    elif broken.isdisjoint(("factors", "choices")) and (faults := list(check_assets(config))):
        yield from faults
        return
    checks = [check for check, needed in CHECKS if broken.isdisjoint(needed)]
    yield from _by_project(config, lambda each: chain.from_iterable(check(each) for check in checks))


def _by_project(config: Config, find: Callable[[Config], Iterable[tuple[str, str]]]) -> Found:
    """Yield what `find` sees in the config, or with assets in each of them as if it were the project."""
    if not config.assets:
        yield from find(config)
    for name, project in as_projects(config).items():
        restated = partial(in_asset, name, is_one_company=config.tax is not None)
        yield from ((restated(key), restated(message)) for key, message in find(project))


def _check_dates(config: Config) -> None:
    """Refuse a start whose first year is not all in the calendar, where dates must be worked out from it."""
    if config.calendar and (config.start_date or config.series):
        config.calendar.anniversary(1)


def _replaced_series(original: Source, config: Config, scenarios: Sequence[str]) -> set[str]:
    """Return the series that the config reads in places where a scenario has put something else."""
    paths = [path for name in scenarios for path in config.scenarios.get(name, ())]
    replaced = str([written_at(original.content, path)[1] for path in paths])
    return config.series.keys() & re.findall(NAME, replaced)


def _in_order(found: list[Fault], source: Source) -> list[Fault]:
    """Sort the faults by line. A value that could not be read is not also faulted for what was left of it."""
    unread = {(fault.key, fault.line) for fault in source.faults}
    faults = [
        *source.faults,
        *source.cautions,
        *(fault for fault in found if (fault.key, fault.line) not in unread),
    ]
    faults = sorted(dict.fromkeys(faults), key=lambda fault: fault.line or 0)
    more = [source.fault((), "and more faults. Mend these first")] * (len(faults) > limits.FAULTS)
    return faults[: limits.FAULTS] + more


def _section(content: Any, *key: str) -> dict[str, Any]:
    for name in key:
        content = content.get(name) if isinstance(content, dict | Mapping) else None
    return content if isinstance(content, dict) else {}


def _scope(content: Mapping[str, Any]) -> Scope:
    actions, projects = _section(content, "decisions", "actions").values(), _projects(content)
    is_agreed = projects and all(_section(content, *key).get("capex") == "capex" for key in projects)
    return Scope(
        params=_section(content, "params"),
        factors=frozenset(_section(content, "factors")),
        choices=frozenset(_section(content, "choices")),
        series=frozenset(_section(content, "series")),
        stocks=frozenset(_section(content, "decisions", "stocks")),
        has_amounts=any(isinstance(action, dict) and "amount" in action for action in actions),
        has_project=bool(projects),
        agreed=frozenset(["capex"] if is_agreed else []),
        assets=frozenset(_section(content, "assets")),
        dispatches=_section(content, "dispatch"),
    )


def _projects(content: Mapping[str, Any]) -> list[Key]:
    """Return the keys of the sections that describe a plant."""
    assets: list[Key] = [("assets", name) for name in _section(content, "assets")]
    return assets if content.get("project") is None else [("project",), *assets]


def _without(broken: set[str], source: Source) -> Config:
    """Return a config of the valid sections alone, so that the checks between them can still run."""
    content = {name: section for name, section in source.content.items() if name not in broken}
    stand_in = Discount.model_construct(rate=0.0, compounding="annual")
    return Config.model_validate({"discount": stand_in} | content, context=_scope(source.content))


def _dangling_references(source: Source) -> Iterator[Fault]:
    """Report names of factors, states and stocks that do not exist.

    They are read from the raw content, so that they are found beside any other fault.
    """
    content = source.content
    decisions = _section(content, "decisions")
    references: list[tuple[Key, Any, str]] = [(("decisions", "start"), decisions.get("start"), "state")]
    for name, action in _section(decisions, "actions").items():
        if isinstance(action, dict):
            for end in ("from", "to"):
                states = action[end] if isinstance(action.get(end), list) else [action.get(end)]
                references += [(("decisions", "actions", name, end), state, "state") for state in states]
    for part in ("states", "actions"):
        for name in _section(decisions, part):
            for stock in _section(decisions, part, name, "changes"):
                references.append((("decisions", part, name, "changes", stock), stock, "stock"))
    correlations = content.get("correlations")
    for index, entry in enumerate(correlations if isinstance(correlations, list) else []):
        if isinstance(entry, list):
            references += [(("correlations", str(index)), name, "factor") for name in entry[:2]]
    known = {"state": _section(decisions, "states"), "factor": _section(content, "factors")}
    known["stock"] = _section(decisions, "stocks")
    for key, used, kind in references:
        if isinstance(used, str | int | float) and str(used) not in known[kind]:
            yield source.fault(key, f"unknown {kind} '{used}'. {suggestion(str(used), known[kind])}")


def _added_lines(original: Source, source: Source) -> Found:
    for project in _projects(source.content) if source.content is not original.content else ():
        for key in ((*project, side) for side in ("revenues", "costs")):
            for label in _section(source.content, *key).keys() - _section(original.content, *key):
                if source.fault((*key, label), "").line is None:
                    yield ".".join((*key, label)), "is not in the config, so it is added as a new line"
