"""Faults that lie between fields that are each valid alone."""

import math
from itertools import combinations

from roval import limits
from roval.models.config.checks.decisions import check_decisions, check_tax
from roval.models.config.checks.dispatch import check_dispatch
from roval.models.config.checks.quantities import check_quantities
from roval.models.config.schema import Config
from roval.models.config.sections.horizon import check_until
from roval.models.config.source import Found
from roval.models.config.traversal import formulas
from roval.models.formula import tree
from roval.spelling import suggestion

OPTION_ACTIONS = ("invest", "abandon", "expand", "contract", "mothball", "restart", "wait", "reject")


def check_names(config: Config) -> Found:
    seen: dict[str, str] = {}
    for section in ("factors", "series", "choices", "dispatch", "params"):
        for name in getattr(config, section):
            if name in seen:
                yield f"{section}.{name}", f"'{name}' is already in {seen[name]}. Rename one of them"
            elif name in ("pv", "npv") and config.project:
                yield f"{section}.{name}", f"the project defines {name}. Rename this, and use it in a payoff"
            seen[name] = section


def check_correlations(config: Config) -> Found:
    pairs: dict[frozenset[str], float] = {}
    for index, (a, b, rho) in enumerate(config.correlations):
        if a not in config.factors or b not in config.factors:
            continue
        kinds = {config.factors[name].kind for name in (a, b)}
        if a == b or frozenset((a, b)) in pairs:
            yield f"correlations.{index}", f"{a} and {b} must be two factors, given once"
        elif rho and "quantity" in kinds:
            yield (
                f"correlations.{index}",
                "a quantity cannot be correlated. Write what two share as a third one",
            )
        elif rho and kinds not in ({"diffusion"}, {"binomial"}):
            yield (
                f"correlations.{index}",
                "an event has no shock to correlate, "
                "and a binomial factor can only be correlated with another",
            )
        else:
            pairs[frozenset((a, b))] = rho
    names = [name for name in config.factors if any(name in pair for pair in pairs)]
    if _semidefinite(names, pairs):
        return
    for name in list(names):  # Shrink the set to a smallest one that is still impossible.
        if not _semidefinite([other for other in names if other != name], pairs):
            names.remove(name)
    listed = ", ".join(f"{a} and {b} {pairs.get(frozenset((a, b)), 0):g}" for a, b in combinations(names, 2))
    yield (
        "correlations",
        f"these cannot all hold, as their matrix is not positive semidefinite: {listed}. Move some towards 0",
    )


def _semidefinite(names: list[str], pairs: dict[frozenset[str], float]) -> bool:
    rows = [[1 + 1e-10 if a == b else pairs.get(frozenset((a, b)), 0.0) for b in names] for a in names]
    while rows:
        (pivot, *top), *rest = rows
        if pivot <= 0:
            return False
        rows = [[x - row[0] * y / pivot for x, y in zip(row[1:], top, strict=True)] for row in rest]
    return True


def check_flexibility(config: Config) -> Found:
    options = config.options
    if config.decisions and options.names:
        yield "decisions", "give options or decisions, not both"
    if options.operating and not config.project:
        yield f"options.{options.operating[0]}", "needs a project, whose cash flows it changes"
    has_payoff = config.project or "npv" in config.params or (options.defer and options.defer.payoff)
    if not config.decisions and not has_payoff:
        yield "project", "is missing. Describe the cash flows in project, or define npv in params"
    if "npv" in config.params and any(
        name.startswith(tree.AT_START) for name in config.params["npv"].node.variables
    ):
        yield "params.npv", "at_start() may stand only in a project"
    names = [stage.name for stage in options.stages]
    for index, name in enumerate(names):
        if name in names[:index] or name in OPTION_ACTIONS:
            yield (
                f"options.stages.{index}.name",
                f"'{name}' already names a stage or an action. Choose another",
            )
    if config.decisions and "wait" in config.decisions.actions:
        yield "decisions.actions.wait", "wait is the decision to take no action. Choose another name"
    if config.decisions and len(config.decisions.states) > limits.STATES:
        yield "decisions.states", f"more than the limit of {limits.STATES:,} states"


def check_option_terms(config: Config) -> Found:
    """Check the options that name the project's own lines or depreciation."""
    if not (project := config.project):
        return
    lines, options = project.yearly_lines, config.options
    for index, name in enumerate(options.mothball.continues if options.mothball else ()):
        if name not in lines:
            yield (
                f"options.mothball.continues.{index}",
                f"there is no line '{name}'. {suggestion(name, lines)}",
            )
    if options.abandon and options.abandon.write_off and "depreciation" not in lines:
        yield "options.abandon.write_off", "there is nothing to write off. Give project.tax.depreciation"


def check_calendar(config: Config) -> Found:
    if config.start_date and config.start_year not in (None, config.start_date.year):
        yield (
            "start_year",
            f"is {config.start_year}, but start_date is {config.start_date}. Remove one of them",
        )


def check_financing(config: Config) -> Found:
    if config.financing and not config.project:
        yield "financing", "needs a project, whose cash flows repay it"
    elif config.financing and config.financing.debt and config.project and config.project.life.node.is_number:
        years, life = config.financing.debt.years, config.project.life.node.value
        if years > life + 1e-9:
            yield "financing.debt.years", f"{years} years is longer than the project's life of {life:g}"


def check_ranges(config: Config) -> Found:
    """Check the ranges of fields that may be formulas.

    Those that do vary are checked again when they are evaluated.
    """
    for key, formula in formulas(config):
        field = key.rpartition(".")[2]
        most = 1 if field == "success" or key in ("project.tax.rate", "tax.rate") else None
        most = limits.YEARS if key in ("project.life", "project.build_time") else most
        if (
            key.startswith(("project.revenues.", "project.costs.", "project.tax.credits."))
            or ".changes." in key
        ):
            continue
        if most and formula.node.is_number and not 0 <= formula.node.value <= most:
            value = formula.node.value
            hint = f". Did you mean {value:g}%?" if most == 1 and 1 < value <= 100 else ""
            yield key, f"must be from 0 to {most:,}, not {value:g}{hint}"


def check_dates(config: Config) -> Found:
    if faults := list(check_until(config.horizon, config.calendar)):
        yield from faults
        return
    period, years = config.period, config.years
    rate = config.horizon.decisions_per_year
    if isinstance(rate, float) and rate < 1 / limits.YEARS:
        yield "horizon.decisions_per_year", f"must be at least {1 / limits.YEARS:g}, not {rate:g}"
    elif config.timeline.years is None and (config.options.defer or config.decisions):
        yield "horizon.years", "is missing. Say how long the decision stays open: a number, or perpetual"
    elif period is None and any(factor.kind == "binomial" for factor in config.factors.values()):
        yield (
            "horizon",
            "a binomial factor moves once a decision period, "
            "so it needs a number of years and of decisions_per_year",
        )
    elif period and math.isfinite(years) and years / period > limits.DATES:
        yield "horizon", f"{years / period:,.0f} decision dates are more than the limit of {limits.DATES:,}"
    elif period and math.isfinite(years) and abs(years / period - round(years / period)) > 1e-6:
        remedy = f"Change it, or set decisions_per_year to {math.ceil(years / period)} / {years:g}"
        if config.horizon.until or config.horizon.every:
            remedy = "For dates on the calendar, give until and every, as in `every: month`"
        yield (
            "horizon.until" if config.horizon.until else "horizon.years",
            f"{years:g} years is not a whole number of periods at {1 / period:g} a year. {remedy}",
        )
    else:
        yield from _check_windows(config)


def _check_windows(config: Config) -> Found:
    for key, written in config.windows.items():
        window = config.on_timeline(written)
        latest = min(config.years, math.inf if window.latest is None else window.latest)
        if window.earliest > config.years + 1e-9:
            yield f"{key}.earliest", f"{window.earliest:g} is past the horizon of {config.years:g} years"
        elif window.latest is not None and window.latest > config.years + 1e-9 and key == "options.defer":
            yield (
                f"{key}.latest",
                f"{window.latest:g} is past the horizon of {config.years:g} years. Raise horizon.years",
            )
        elif config.in_whole_periods(window.earliest) > latest + 1e-9:
            yield (
                key,
                f"no decision date lies from {window.earliest:g} to {latest:g}. Raise decisions_per_year",
            )
    # Each optional stage must fit beside the required ones, but they need not all fit together.
    lengths = [(config.in_whole_periods(stage.duration), stage.optional) for stage in config.options.stages]
    needed = sum(years for years, optional in lengths if not optional)
    needed += max((years for years, optional in lengths if optional), default=0.0)
    defer = config.options.defer
    available = defer.latest if defer and defer.latest is not None else config.years
    if needed > available + 1e-9:
        yield (
            "options.stages",
            f"the stages take {needed:g} years, but the investment must be made within {available:g}",
        )


# Each check, and the sections that must be valid before it can run.
CHECKS = [
    (check_names, {"factors", "choices", "params"}),
    (check_correlations, {"factors", "correlations"}),
    (check_flexibility, {"options", "decisions", "project", "params"}),
    (check_quantities, {"factors", "options", "decisions", "project", "params"}),
    (check_decisions, {"decisions", "factors", "series", "choices", "params"}),
    (check_tax, {"tax", "decisions", "project"}),
    (check_option_terms, {"options", "project"}),
    (check_calendar, set()),
    (check_financing, {"project"}),
    (check_dispatch, set()),
    (check_ranges, set()),
    (check_dates, {"horizon", "options", "decisions", "start_year", "start_date"}),
]
