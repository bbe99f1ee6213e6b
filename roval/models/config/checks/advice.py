"""Warnings about input that is valid but probably not what was meant."""

import math
import re
from collections.abc import Iterator

from roval.models.config.checks.decisions import idle_stocks
from roval.models.config.checks.dispatch import doubtful_dispatches
from roval.models.config.checks.quantities import never_known
from roval.models.config.processes.diffusions import LogOuConfig, OuConfig
from roval.models.config.schema import Config
from roval.models.config.sections.horizon import until_between_dates
from roval.models.config.source import Found
from roval.models.config.traversal import dispatch_formulas, formulas, leaves
from roval.models.formula.parser import NAME, parse
from roval.models.formula.slips import COMMA_IN_NUMBER

_NEGLIGIBLE_REST = 0.05  # A declining balance may leave this share undeducted without a warning.
# Speeds times the payment period. At the first, the s.d. of a period's mean is about half an instant's.
# At the second, periods are nearly independent.
TOO_FAST, NEARLY_INDEPENDENT = 6.0, 3.0


def advise(config: Config, used: set[str]) -> Found:
    yield from _percentages(config)
    # A param that only a scenario reads is not unused.
    used = used.union(*(re.findall(NAME, str(list(each.values()))) for each in config.scenarios.values()))
    for section in ("params", "series", "factors", "choices", "dispatch"):
        for name in getattr(config, section):
            if name not in used and name != "npv":
                yield f"{section}.{name}", "nothing uses it, so changing it changes nothing"
    yield from doubtful_dispatches(config)
    yield from idle_stocks(config)
    if config.tax and "npv" in config.params:
        yield "params.npv", "is reported as it is written, which is before tax if a payoff reads it"
    yield from until_between_dates(config.horizon, config.timeline.dates)
    yield from _commas(config)
    yield from _signs(config)
    yield from _project(config)
    yield from _fast_reversion(config)
    yield from never_known(config)


def _commas(config: Config) -> Found:
    """Warn of a comma inside a number in min or max.

    They take any number of arguments, so it silently makes one more.
    """
    for key, leaf in [*leaves({"params": config.params}), *dispatch_formulas(config), *formulas(config)]:
        found = COMMA_IN_NUMBER.search(leaf.text)
        if found and any(step.text.lower() in ("min", "max") and step.arity > 2 for step in parse(leaf.text)):
            yield key, f"'{found[0]}' is read as separate numbers. If it is one, write it without the comma"


def _signs(config: Config) -> Found:
    """Warn of a negative outflow. Spreadsheets write them so, but here they are subtracted already."""
    if project := config.project:
        for key, amount in {
            "capex": project.capex,
            "closure_cost": project.closure_cost,
            **{f"costs.{x}": y for x, y in project.costs.items()},
        }.items():
            if amount.node.is_number and amount.node.value < 0:
                yield (
                    f"project.{key}",
                    "is negative, so it counts as income. Write what is paid as a positive amount",
                )


def _percentages(config: Config) -> Found:
    """Warn of rates so high that they were probably typed as percentages."""
    rates = {"discount.rate": (config.discount.rate, 1.0)}
    if config.project and config.project.discount:
        rates["project.discount.rate"] = (config.project.discount.rate, 1.0)
    for name, factor in config.factors.items():
        rates |= {
            f"factors.{name}.{key}": (getattr(factor, key) or 0.0, most)
            for key, most in factor.usual_limits().items()
        }
    if config.financing:
        rates["financing.equity_rate"] = (config.financing.equity_rate, 1.0)
        rates["financing.debt.rate"] = (config.financing.debt.rate if config.financing.debt else 0.0, 1.0)
        rates["financing.debt.dscr"] = (getattr(config.financing.debt, "dscr", None) or 0.0, 50.0)
    if config.options.expand:
        rates["options.expand.by"] = (config.options.expand.by, 10.0)
    for key, (value, usual) in rates.items():
        if abs(value) >= usual:
            yield key, f"{value:g} means {value * 100:,.0f}%. Did you mean {value:g}%, or {value / 100:g}?"


def _project(config: Config) -> Found:
    project = config.project
    if not project:
        return
    if (
        config.options.operating
        and project.timing != "continuous"
        and (config.period or 0) < 1 / project.payments_per_year - 1e-9
    ):
        yield (
            "project.timing",
            (
                "decisions fall inside the operating periods, but each period's whole cash flow follows "
                "the state on its payment date. "
                "Raise payments_per_year, or use timing: continuous, to earn only for the time in operation"
            ),
        )
    depreciation = project.tax.depreciation if project.tax else None
    if project.tax and not depreciation and config.options.expand and config.options.expand.capex:
        yield "options.expand.capex", "is never deducted, as there is no project.tax.depreciation"
    if depreciation and project.life.node.is_number:
        years = depreciation.years or len(depreciation.schedule or ())
        left = (1 - (depreciation.declining or 1)) ** project.life.node.value
        if years > project.life.node.value or (depreciation.declining and left > _NEGLIGIBLE_REST):
            abandon = config.options.abandon
            unless = ", unless abandoning writes it off" * bool(abandon and abandon.write_off)
            yield (
                "project.tax.depreciation",
                f"runs past the project's life; the rest of the capex is not deducted{unless}",
            )


def _fast_reversion(config: Config) -> Found:
    """Warn where a period's amount reads a fast-reverting factor at an instant, and not as its mean."""
    for name, factor in config.factors.items():
        if not isinstance(factor, OuConfig | LogOuConfig):
            continue
        period = max(_periods_read(config, name), default=0.0)
        fading = factor.speed * period
        if fading < TOO_FAST:
            continue
        variance = factor.volatility**2 / (2 * factor.speed)
        of_mean = variance * 2 * (fading - 1 + math.exp(-fading)) / fading**2
        speed, lasting = NEARLY_INDEPENDENT / period, -math.expm1(-fading) / fading
        centre = ""
        if factor.mean is not None and factor.initial is not None:
            mean, initial = factor.mean, factor.mean + (factor.initial - factor.mean) * lasting
            if factor.logarithmic:  # The advice keeps the expected level as it is.
                mean = factor.mean * math.exp((variance - of_mean) / 2)
                initial = mean * (factor.initial / factor.mean) ** lasting
            centre = f"initial: {initial:.4g}, mean: {mean:.4g}, "
        span = "a year" if period == 1 else "a period"
        yield (
            f"factors.{name}",
            f"reverts with a half-life of {365 * math.log(2) / factor.speed:.2g} days, but the price at one "
            f"instant stands for {span}'s. That overstates the spread, and so misvalues floors, tax, options "
            f"and what is paid today. Model the mean over {span} instead: "
            f"{centre}speed: {speed:.4g}, volatility: {math.sqrt(2 * speed * of_mean):.4g}",
        )


def _periods_read(config: Config, factor: str) -> Iterator[float]:
    """Yield the lengths of the periods whose amounts read `factor` at one instant."""
    if project := config.project:
        # Tax on a flow is assessed at each instant, which is right only if a loss is refunded.
        is_yearly = project.timing != "continuous" or (project.tax and project.tax.losses != "refund")
        lines = [*project.revenues.values(), *project.costs.values()]
        if is_yearly and any(factor in line.node.variables for line in lines):
            yield 1 / project.payments_per_year
    states = config.decisions.states.values() if config.decisions else ()
    if config.period and any(factor in state.cashflow.node.variables for state in states):
        yield config.period
