"""The result of a valuation, under the same names in Python, JSON and CSV."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from roval.engines.figures import Distribution, Timing
from roval.errors import Fault, InputError, RefusedError
from roval.models.accounts.financing import Financing
from roval.models.accounts.metrics import Metrics
from roval.models.case import Case, ConfigInput, load
from roval.models.market.market import Market
from roval.numerics.arrays import Values
from roval.numerics.threads import in_parallel
from roval.rows import Rows
from roval.spelling import suggestion
from roval.valuation.checks import cross_checks
from roval.valuation.committed import CommittedValuation, Figures
from roval.valuation.figures.cashflow_table import cashflow_table
from roval.valuation.figures.option_worth import OptionWorths, option_worths
from roval.valuation.figures.stage_worth import StageWorths
from roval.valuation.figures.workbook_figures import WorkbookFigures
from roval.valuation.intent.checks import doubts_about
from roval.valuation.intent.dispatch_units import multiplied_margins, odd_stores
from roval.valuation.intent.doubt import Doubt, Kind
from roval.valuation.lazy import on_first_access
from roval.valuation.result_names import ALL_NAMES, NAMES, as_plain, flattened
from roval.valuation.result_parts import (
    Action,
    BoundaryPoint,
    BudgetEffect,
    Choice,
    Interaction,
    OptionWorth,
    PolicyMap,
    StageWorth,
    StockTrigger,
    Threshold,
    html_table,
)
from roval.valuation.risk import Risk, risk_of
from roval.valuation.valuation import Valuation

if TYPE_CHECKING:
    from roval.valuation.figures.dispatch_results import DispatchResult
    from roval.valuation.portfolio.asset_result import AssetResult

Part = TypeVar("Part")
_COSTLY = ("actions", "options", "interaction", "stages", "risk", "intrinsic", "stock_triggers")
_CROSS_CHECKS = {
    "timing": cross_checks.of_the_timing,
    "thresholds": cross_checks.of_the_thresholds,
    "financing": cross_checks.of_the_financing,
    "actions": cross_checks.of_the_actions,
    "intrinsic": cross_checks.of_the_intrinsic,
    "extrinsic": cross_checks.of_the_intrinsic,
    "stock_triggers": cross_checks.of_the_stock_triggers,
}


def _is_checked_in_assets(name: str) -> bool:
    top, *path = name.split(".")
    return top == "assets" and (len(path) < 2 or path[1] not in ("npv", "decision", "probability", "timing"))


def _frozen(entries: Mapping[str, Part]) -> Mapping[str, Part] | None:
    return MappingProxyType(dict(entries)) if entries else None


@dataclass(frozen=True, eq=False)
class Result:
    """The result of a valuation.

    A figure that does not apply is None, and the costly ones are computed on first access.
    """

    engine: str
    method: str
    option_value: float
    npv: float | None
    flexibility_value: float | None
    error: float
    upper_bound: float | None
    upper_error: float | None
    decision: str
    states: Mapping[str, float] | None
    case: Case = field(repr=False)
    _figures: Figures = field(repr=False)
    _notes: tuple[str, ...] = field(default=(), repr=False)

    @property
    def _valuation(self) -> Valuation:
        assert isinstance(self._figures, Valuation)
        return self._figures

    @property
    def market(self) -> Market:
        return self._valuation.model.market

    @property
    def npv_error(self) -> float:
        return self._figures.npv_error

    @property
    def rounding(self) -> float:
        """An amount below this is only the rounding of floating-point sums."""
        return self._figures.noise()

    @property
    def engine_setting(self) -> str:
        """The `engine.method` under which a slightly changed config is valued as this one was."""
        return self.engine

    @property
    def todays_action(self) -> str | None:
        """The name of the action that is taken today. Where `decision` is invest, it may be a stage."""
        move = self._valuation.solution.move
        return move.action if move else None

    @property
    def is_close_call(self) -> bool:
        """Whether the error could change today's decision."""
        return self._valuation.is_close_call

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings so far.

        Those about costly results, such as `actions` and `risk`, join once those are read.
        """
        read = [name for name in _COSTLY if name in vars(self)]
        return self.warnings_about("timing", "thresholds", "financing", *read)

    def warnings_about(self, *names: str) -> tuple[str, ...]:
        """Return the warnings about the value and the named results, computing no more than those need."""
        parts = {name.partition(".")[0] for name in names}
        found = [*self.case.warnings, *self._notes, *self._value_warnings]
        # An asset's own NPV and decision come from the value, and need none of the costlier checks.
        if not any(map(_is_checked_in_assets, names)):
            parts.discard("assets")
        for part in (*_CROSS_CHECKS, "assets"):
            # A result that is refused reports that when it is read, so it need not here.
            with suppress(InputError), np.errstate(all="ignore"):
                found += self._cross_checks(part) if part in parts else ()
        if parts & {"options", "interaction"} and self._worths:
            found += self._worths.warnings
        if "stages" in parts and self.stages:
            found += self._stage_worths.warnings
        if "risk" in parts:
            found += self.risk.warnings
        return tuple(dict.fromkeys(found))

    def _cross_checks(self, part: str) -> list[str]:
        """Return the warnings from the cross-checks of the `value`, or of one of the other results."""
        parts = ("timing", "thresholds", "financing") if part == "assets" else (part,)
        checks = [cross_checks.of_the_value if x == "value" else _CROSS_CHECKS[x] for x in parts]
        return [text for check in checks for text in check(self._valuation)]

    @on_first_access
    def _value_warnings(self) -> tuple[str, ...]:
        doubts = (
            str(self.case.source.fault(doubt.key, doubt.warning))
            for doubt in (*self._doubts, *self._dispatch_doubts)
        )
        return (*doubts, *self._cross_checks("value"))

    @on_first_access
    def _doubts(self) -> tuple[Doubt, ...]:
        return tuple(doubts_about(self._valuation))

    @property
    def _dispatch_doubts(self) -> list[Doubt]:
        if not self.dispatch:
            return []
        return [*odd_stores(self.dispatch.values()), *multiplied_margins(self.case.binding.written)]

    @property
    def caveat(self) -> str | None:
        """A clause for the first sentence, if a likelier reading of the config could change the answer."""
        return next((doubt.caveat for doubt in self._doubts if doubt.caveat), None)

    @on_first_access
    def timing(self) -> Timing | None:
        return self._valuation.timing

    @on_first_access
    def thresholds(self) -> Mapping[str, Threshold] | None:
        return _frozen(self._valuation.thresholds.by_factor())

    @on_first_access
    def choices(self) -> Mapping[str, Choice] | None:
        return _frozen(self._valuation.choices() if self.case.plan.choices else {})

    @on_first_access
    def actions(self) -> Mapping[str, Action] | None:
        valuation = self._valuation
        names = valuation.solution.graph.actions if valuation.model.plan.has_flexibility else ()
        amount = valuation.stocks.amount if valuation.stocks else lambda name: None
        return _frozen(
            {name: replace(valuation.thresholds.action(name), amount=amount(name)) for name in names}
        )

    @on_first_access
    def intrinsic(self) -> float | None:
        """The value if every factor followed its expectation. It is given only with stocks."""
        return self._valuation.stocks.intrinsic if self._valuation.stocks else None

    @property
    def intrinsic_error(self) -> float:
        return self._valuation.stocks.solution.intrinsic.error if self._valuation.stocks else 0.0

    @property
    def extrinsic(self) -> float | None:
        return None if self.intrinsic is None else self.option_value - self.intrinsic

    @on_first_access
    def stocks(self) -> Rows | None:
        """Each stock's mean and percentiles after each date's action."""
        return self._valuation.stocks.fan() if self._valuation.stocks else None

    @on_first_access
    def stock_triggers(self) -> tuple[StockTrigger, ...] | None:
        return self._valuation.stocks.triggers() if self._valuation.stocks else None

    def policy_map(self, factor: str, stock: int, share: float) -> PolicyMap | None:
        """Map the best action over a factor and one stock, at some share of the way to the horizon."""
        # A formula may be undefined so far from today's levels.
        with suppress(InputError), np.errstate(all="ignore"):
            return self._valuation.stocks.policy_map(factor, stock, share) if self._valuation.stocks else None
        return None

    @on_first_access
    def _worths(self) -> OptionWorths | None:
        return option_worths(self._valuation)

    @on_first_access
    def options(self) -> Mapping[str, OptionWorth] | None:
        return _frozen(self._worths.by_name if self._worths else {})

    @on_first_access
    def interaction(self) -> Interaction | None:
        return self._worths.interaction if self._worths else None

    @on_first_access
    def _stage_worths(self) -> StageWorths:
        return StageWorths(self._valuation)

    @on_first_access
    def stages(self) -> Mapping[str, StageWorth] | None:
        """What each optional stage is worth."""
        return _frozen(self._stage_worths.by_name)

    @on_first_access
    def metrics(self) -> Metrics | None:
        valuation, statement = self._valuation, self._valuation.statement
        return valuation.model.metrics(statement, valuation.planned_choices) if statement else None

    @on_first_access
    def distribution(self) -> Distribution | None:
        return self._valuation.solution.distribution()

    @on_first_access
    def financing(self) -> Financing | None:
        return self._valuation.financed.figures() if self._valuation.financed else None

    @on_first_access
    def financing_by_year(self) -> Rows | None:
        return self._valuation.financed.table(self.case.config.calendar) if self._valuation.financed else None

    @on_first_access
    def assets(self) -> "Mapping[str, AssetResult] | None":
        """Each asset's own results, if the config has `assets`."""
        if not (asset := self.case.plan.asset) or not asset.name:
            return None
        from roval.valuation.portfolio.asset_result import AssetResult
        from roval.valuation.portfolio.lone import LoneAsset

        group = LoneAsset(asset.name, self._valuation)
        return _frozen({asset.name: AssetResult(asset.name, group, self.case, self.decision)})

    @on_first_access
    def budget(self) -> BudgetEffect | None:
        return None

    @property
    def _own_plans(self) -> Iterable[CommittedValuation | None]:
        """Each asset with no flexibility."""
        return [self._valuation]

    @on_first_access
    def dispatch(self) -> "Mapping[str, DispatchResult] | None":
        """How each dispatch runs in its first operating year, at expected prices."""
        if not self.case.config.dispatch:
            return None
        from roval.valuation.figures.dispatch_results import dispatch_results

        found = dispatch_results(self._own_plans)
        return _frozen({name: found[name] for name in self.case.config.dispatch if name in found})

    @on_first_access
    def risk(self) -> Risk:
        return self.risk_over(self.case.config.engine.paths)

    def risk_over(self, lives: int) -> Risk:
        """Return `risk` from another number of lives, under the same policy."""
        with self.case.source.locating(), np.errstate(all="ignore"):
            return risk_of(self._valuation, lives, self.warnings_about("financing"))

    def with_boundary_of(self, actions: Sequence[str]) -> "Result":
        """Return the same result, with a `boundary` that has only these actions, in this order."""
        narrowed = copy(self)
        vars(narrowed)["boundary"] = tuple(p for name in actions for p in self.boundary if p.action == name)
        return narrowed

    def first_time(self, action: str) -> float:
        """Return when an action is first open, which is when its trigger applies."""
        return self._valuation.solution.graph.opening(action)[1].start * self._valuation.solution.graph.period

    def quoted(self, factor: str, time: Values, level: Values) -> Values:
        """Return a factor's price from a level of its process in `market`.

        The two differ if it has `expected`.
        """
        return self.case.binding.quoted(factor, time, level)

    @on_first_access
    def boundary(self) -> tuple[BoundaryPoint, ...]:
        """Each action's trigger by date, with the other factors at their initial values."""
        return self._valuation.thresholds.boundary()

    @on_first_access
    def cashflows(self) -> Rows | None:
        statement = self._valuation.statement
        return cashflow_table(statement, self.case, self.market) if statement else None

    @on_first_access
    def plan(self) -> WorkbookFigures | None:
        """The plan with no flexibility, entry by entry, as a workbook needs it."""
        return WorkbookFigures(self._valuation) if self.case.plan.asset or self.npv is not None else None

    @on_first_access
    def nodes(self) -> Rows | None:
        """Every node of a small tree."""
        return self._valuation.nodes()

    def _repr_html_(self) -> str:
        config = self.case.config
        title = ", in ".join(filter(None, [config.name or "Valuation", config.currency]))
        return html_table(title, self.scalars(), self.warnings)

    def compute_all(self, with_boundary: bool) -> None:
        """Work out every part that `to_dict` has, with the triggers on a thread beside the rest."""
        groups = [
            ("thresholds", *["boundary"] * with_boundary),
            ("timing", "options", "stages", "metrics", "financing", "dispatch"),
        ]
        in_parallel(lambda names: [getattr(self, name) for name in names], groups)
        self.to_dict()

    def to_dict(self, names: Sequence[str] = NAMES) -> dict[str, Any]:
        """Return the named results as plain values, as `--json` prints them."""
        return {name: as_plain(getattr(self, name)) for name in names}

    def scalars(self, names: Sequence[str] = NAMES) -> dict[str, float | str | None]:
        """Return every single value by its dotted name. An IRR is among them if there is exactly one."""
        return dict(flattened(self.to_dict([name for name in names if name != "warnings"]), ""))

    def named(self, names: Sequence[str]) -> dict[str, float | str | None]:
        """Return the single values that have these dotted names, or that lie below them."""
        scalars: dict[str, float | str | None] = {}
        for whole in dict.fromkeys(map(self._whole_of, names)):
            scalars |= dict(flattened(self.get(whole), whole)) if whole != "warnings" else {}
        groups = tuple(f"{name}." for name in names)
        return {name: figure for name, figure in scalars.items() if f"{name}.".startswith(groups)}

    def _whole_of(self, name: str) -> str:
        """Return the smallest part of the results that is worked out at once and holds a dotted name."""
        top, *path = name.split(".")
        asset = (self.assets or {}).get(path[0]) if top == "assets" and len(path) > 1 else None
        return ".".join([top, *path[:2]]) if asset and path[1] in asset.FIELDS else top

    def get(self, name: str) -> Any:
        """Return one result by its dotted name, such as `metrics.irr.0`, computing no more than it needs."""
        top, *path = name.split(".")
        if top not in ALL_NAMES:
            raise InputError(Fault(f"unknown result. {suggestion(top, ALL_NAMES)}", key=name))
        value = getattr(self, top)
        # Each of an asset's results can take a valuation of its own, so only the one that is named is read.
        if (
            top == "assets"
            and value
            and len(path) > 1
            and path[1] in getattr(value.get(path[0]), "FIELDS", ())
        ):
            value, path = getattr(value[path[0]], path[1]), path[2:]
        value = as_plain(value)
        for part in path:
            if isinstance(value, list) and part.isdecimal():
                value = value[int(part)] if int(part) < len(value) else None
            elif value is not None:
                known = list(value) if isinstance(value, dict) else []
                if part not in known:
                    raise InputError(Fault(f"unknown result '{part}'. {suggestion(part, known)}", key=name))
                value = value[part]
        return value


def value(
    config: ConfigInput,
    scenarios: Sequence[str] = (),
    overrides: Mapping[str, Any] | None = None,
    engine: str | None = None,
    *,
    bounds: bool = False,
) -> Result:
    """Value a config, given as a path or a mapping. `bounds` adds an upper bound to an lsm value."""
    case = load(config, scenarios, {**(overrides or {}), **({"engine.method": engine} if engine else {})})
    with case.source.locating(), np.errstate(all="ignore"):
        if bounds and case.config.engine.method == "auto" and not case.plan.is_perpetual:
            return value(config, scenarios, overrides, "lsm", bounds=True)
        if case.plan.portfolio:
            from roval.valuation.portfolio.result import PortfolioResult
            from roval.valuation.portfolio.valuation import PortfolioValuation

            return PortfolioResult.of(_finite(PortfolioValuation(case)), bounds)
        valuation = _finite(Valuation(case))
        solution, worth, error = valuation.solution, valuation.option_value, valuation.error
        gap = solution.gap() if bounds else None
        upper, upper_error, notes = upper_bound_of(worth, error, gap, valuation.engine, bounds)
        return Result(
            engine=valuation.engine,
            method=solution.method,
            option_value=worth,
            npv=valuation.npv,
            flexibility_value=None if valuation.baseline is None else worth - valuation.baseline,
            error=error,
            upper_bound=upper,
            upper_error=upper_error,
            decision=valuation.decision,
            states=_frozen(solution.states),
            case=case,
            _figures=valuation,
            _notes=notes,
        )


def _finite(valuation: Kind) -> Kind:
    if not math.isfinite(valuation.option_value + valuation.error):
        raise RefusedError(Fault("the value is not finite. Check the drifts, volatilities and discount rate"))
    return valuation


def upper_bound_of(
    worth: float, error: float, gap: tuple[float, float] | None, engine: str, is_asked: bool
) -> tuple[float | None, float | None, tuple[str, ...]]:
    """Return the upper bound and its error, and a note if one was asked for and there is none."""
    if gap:
        return worth + gap[0], math.hypot(error, gap[1]), ()
    return (
        None,
        None,
        (f"--bounds is for lsm; the {engine} value is no lower bound, so see `error`",) * is_asked,
    )
