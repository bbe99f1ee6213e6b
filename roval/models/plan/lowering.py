"""Turning a config's `project` or `assets`, with their options, and its `decisions` into one Plan."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from roval.models.config.as_projects import as_projects, names_read
from roval.models.config.asset_keys import in_asset
from roval.models.config.checks.quantities import revealed_by
from roval.models.config.schema import Config
from roval.models.config.sections.decisions import Decisions, StockConfig
from roval.models.config.sections.options import ChoiceConfig, Options
from roval.models.config.sections.project import Depreciation as DepreciationConfig
from roval.models.config.sections.project import ProjectConfig
from roval.models.formula import tree
from roval.models.formula.scope import Formula
from roval.models.plan.actions import (
    INVEST,
    Action,
    AmountTerms,
    ChoiceTerms,
    Effect,
    Forced,
    Opening,
    StateTerms,
    StockTerms,
)
from roval.models.plan.assets import Asset, Company, FinancingTerms, LoanTerms, TaxRule
from roval.models.plan.lines import Depreciation, Line, Read, Written
from roval.models.plan.plan import Plan
from roval.models.plan.portfolio import Budget, Portfolio, plan_of_portfolio
from roval.models.plan.route import WAITING, routed

_ASSETS_NPV = Written("project", "pv - capex", tree.variable(tree.PV) - tree.variable(tree.CAPEX))
_FAR_OFF = 1e300  # An asset that is never replaced closes later than this.


class _Place(NamedTuple):
    """Where one plant's sections stand in a config."""

    name: str | None = None
    is_one_company: bool = False

    def __call__(self, key: str) -> str:
        """Return the key that stands for this one of a config with a `project`."""
        return in_asset(self.name, key, self.is_one_company) if self.name else key


def plan_of(config: Config) -> Plan:
    """Return the plan as it was written: its formulas name their series, and are not yet bound to them."""
    if not config.assets:
        return _plan_of_one(config, _Place())
    is_one_company = config.tax is not None
    plans = {name: _plan_of_one(x, _Place(name, is_one_company)) for name, x in as_projects(config).items()}
    first = next(iter(plans.values()))
    if len(plans) == 1 and not config.budget:
        return first
    members = {name: _with_only_what_it_reads(plan, config, name) for name, plan in plans.items()}
    limits = {field: x for field, x in config.budget or () if x is not None}
    portfolio = Portfolio(members, Budget(**limits) if limits else None, is_one_company)
    return replace(plan_of_portfolio(portfolio, first), factors=config.factors)


def _with_only_what_it_reads(plan: Plan, config: Config, name: str) -> Plan:
    """Drop the factors and choices that are other assets' alone. A quantity that this one reveals stays."""
    read = names_read(config.assets[name]).union(x for x, each in plan.quantities.items() if each.known_after)
    return replace(
        plan,
        factors={x: factor for x, factor in plan.factors.items() if x in read},
        correlations=tuple(each for each in plan.correlations if read.issuperset(each[:2])),
        revealed={step: shown & read for step, shown in plan.revealed.items() if shown & read},
        choices={x: choice for x, choice in plan.choices.items() if x in read},
    )


def _plan_of_one(config: Config, place: _Place) -> Plan:
    npv, options = config.params.get("npv"), config.options
    own_npv = Written("params.npv", npv.text, npv.node) if npv else None
    plan = Plan(
        factors=config.factors,
        correlations=tuple(config.correlations),
        revealed=revealed_by(config),
        rate=config.discount.continuous_rate,
        years=config.years,
        period=config.period,
        companies=tuple(_companies(config, place)),
        choices={name: _choice(choice) for name, choice in config.choices.items()},
        stocks={name: _stock(name, stock) for name, stock in config.stocks.items()},
        stages=tuple(_stages(options, place("options"))),
        investment=_investment(
            config, own_npv or replace(_ASSETS_NPV, key=place("project")), place("options")
        ),
        npv=own_npv,
        start=WAITING,
        states={WAITING: StateTerms(is_reported=options.defer is not None)},
        actions=(),
        has_own_states=config.decisions is not None,
        options=options.names,
    )
    if not (decisions := config.decisions):
        return routed(plan)
    actions = tuple(_actions(config, decisions))
    return replace(plan, start=decisions.first_state, states=_states(decisions), actions=actions)


class _Formulas:
    """Reads the formulas of one section of a config, and notes each one's key."""

    def __init__(self, section: object, key: str, read: Read = Read.ON_DATE) -> None:
        self.section, self.key, self.read = section, key, read

    def required(self, field: str, read: Read | None = None) -> Written:
        formula = getattr(self.section, field)
        return Written(f"{self.key}.{field}", formula.text, formula.node, read or self.read)

    def optional(self, field: str) -> Written | None:
        return self.required(field) if getattr(self.section, field) else None

    def by_name(self, field: str) -> dict[str, Written]:
        formulas: Mapping[str, Formula] = getattr(self.section, field)
        return {
            name: Written(f"{self.key}.{field}.{name}", formula.text, formula.node, self.read)
            for name, formula in formulas.items()
        }


def _companies(config: Config, place: _Place) -> Iterator[Company]:
    if config.project:
        yield _company(config, config.project, place)
    elif config.tax:
        yield Company((), TaxRule(_Formulas(config.tax, "tax").required("rate"), config.tax.losses), None)


def _company(config: Config, project: ProjectConfig, place: _Place) -> Company:
    key, tax, financing = place("project"), None, None
    formulas = _Formulas(project, key, Read.AT_START)
    if project.tax:
        rate = _Formulas(project.tax, key).required("rate", Read.PER_PAYMENT)
        tax = TaxRule(replace(rate, key=place("project.tax.rate")), project.tax.losses)
    if config.financing:
        debt = LoanTerms(**dict(config.financing.debt)) if config.financing.debt else None
        financing = FinancingTerms(config.financing.equity_rate, debt, place("financing"))
    asset = Asset(
        key=key,
        lines=tuple(_lines(project, key)),
        spending=tuple(project.spending or [1.0]),
        build_time=formulas.required("build_time"),
        life=formulas.required("life"),
        rate=(project.discount or config.discount).continuous_rate,
        timing=project.timing,
        payments_per_year=project.payments_per_year,
        depreciation=_depreciation(
            project.tax.depreciation if project.tax else None, f"{key}.tax", Read.AT_START
        ),
        energy_unit=project.energy_unit,
        actions=tuple(_operating_actions(config.options, place("options"))),
    )
    if place.name:
        own = config.assets[place.name]
        asset = replace(asset, name=place.name, after=tuple(own.after), replaces=tuple(own.replaces))
        if any(place.name in other.replaces for other in config.assets.values()):
            asset = _replaceable(asset)
    return Company((asset,), tax, financing)


def _replaceable(asset: Asset) -> Asset:
    """Return the asset with a life that ends when it is replaced, if that comes first."""
    closes, life = tree.variable(tree.CLOSES), asset.life
    is_replaced = tree.apply("<", closes, _FAR_OFF)
    left = tree.apply("max", closes - tree.variable(tree.T) - asset.build_time.node, 0)
    return replace(
        asset,
        life=life.with_node(tree.apply("where", is_replaced, tree.apply("min", life.node, left), life.node)),
        is_cut_short=life.with_node(tree.apply("where", is_replaced, tree.apply("<", left, life.node), 0)),
    )


def _lines(project: ProjectConfig, key: str) -> Iterator[Line]:
    formulas = _Formulas(project, key, Read.PER_PAYMENT)
    labelled = {kind: formulas.by_name(kind) for kind in ("revenues", "costs")}
    if project.tax:
        labelled["credits"] = _Formulas(project.tax, f"{key}.tax", Read.PER_PAYMENT).by_name("credits")
    named = {
        "capex": formulas.required("capex", Read.AT_START),
        **{f"{kind}.{label}": each for kind, lines in labelled.items() for label, each in lines.items()},
        "energy": formulas.optional("energy"),
        "closure_cost": formulas.required("closure_cost", Read.ON_CLOSING),
    }
    return (Line(**vars(written), name=name) for name, written in named.items() if written)


def _depreciation(method: DepreciationConfig | None, owner: str, read: Read) -> Depreciation | None:
    if not method:
        return None
    base = _Formulas(method, f"{owner}.depreciation", read).optional("base")
    return Depreciation(method.years, tuple(method.schedule or ()), method.declining, base)


def _operating_actions(options: Options, key: str) -> Iterator[Action]:
    def of(name: str, effect: Effect) -> tuple[Action, _Formulas]:
        formulas = _Formulas(getattr(options, name), f"{key}.{name}", Read.IN_OPERATION)
        return Action(name, formulas.key, when=formulas.optional("when"), effect=effect), formulas

    if options.abandon:
        action, formulas = of("abandon", Effect.CLOSE)
        yield replace(action, payoff=formulas.required("salvage"), writes_off=options.abandon.write_off)
    if options.mothball:
        action, formulas = of("mothball", Effect.PAUSE)
        upkeep, continues = formulas.required("upkeep", Read.PER_PAYMENT), tuple(options.mothball.continues)
        yield replace(action, cost=formulas.required("cost"), upkeep=upkeep, continues=continues)
        yield Action("restart", action.key, cost=formulas.required("restart_cost"), effect=Effect.RESUME)
    if expand := options.expand:
        action, formulas = of("expand", Effect.RESIZE)
        action = replace(action, scale=1 + expand.by, duration=expand.build_time, is_capex=bool(expand.capex))
        yield replace(action, cost=formulas.optional("capex") or formulas.required("cost"))
    if contract := options.contract:
        action, formulas = of("contract", Effect.RESIZE)
        yield replace(action, payoff=formulas.required("saving"), scale=1 - contract.by)


def _stages(options: Options, key: str) -> Iterator[Action]:
    for index, stage in enumerate(options.stages):
        formulas = _Formulas(stage, f"{key}.stages.{index}")
        yield Action(
            stage.name,
            formulas.key,
            cost=formulas.required("cost"),
            success=formulas.required("success"),
            when=formulas.optional("when"),
            duration=stage.duration,
            is_optional=stage.optional,
            may_retry=stage.retry,
        )


def _investment(config: Config, npv: Written, key: str) -> Action:
    investment = Action(INVEST, f"{key}.defer", payoff=npv, effect=Effect.BUILD)
    if not config.options.defer:
        return investment
    defer = config.on_timeline(config.options.defer)
    formulas = _Formulas(defer, investment.key)
    payoff, when = formulas.optional("payoff") or npv, formulas.optional("when")
    return replace(investment, payoff=payoff, when=when, earliest=defer.earliest, latest=defer.latest)


def _states(decisions: Decisions) -> dict[str, StateTerms]:
    states = {}
    for name, state in decisions.all_states.items():
        formulas = _Formulas(state, f"decisions.states.{name}", Read.PER_PERIOD)
        states[name] = StateTerms(
            formulas.required("cashflow"),
            formulas.required("terminal", Read.ON_DATE),
            formulas.by_name("changes"),
            is_reported=name in decisions.states,
        )
    return states


def _actions(config: Config, decisions: Decisions) -> Iterator[Action]:
    for name, written in decisions.actions.items():
        action = config.on_timeline(written)
        formulas = _Formulas(action, f"decisions.actions.{name}")
        amount = _Formulas(action.amount, f"{formulas.key}.amount")
        forced = Forced.ALWAYS if action.forced else Forced.NEVER
        yield Action(
            name,
            formulas.key,
            payoff=formulas.required("payoff"),
            cost=formulas.required("cost"),
            depreciation=_depreciation(action.depreciation, formulas.key, Read.ON_DATE),
            success=formulas.required("success"),
            when=formulas.optional("when"),
            earliest=action.earliest,
            latest=action.latest,
            duration=action.duration,
            openings=tuple(Opening(state, forced) for state in decisions.sources(name)),
            to=action.to,
            on_failure=action.on_failure,
            amount=AmountTerms(amount.required("min"), amount.required("max")) if action.amount else None,
            changes=formulas.by_name("changes"),
        )


def _stock(name: str, stock: StockConfig) -> StockTerms:
    formulas = _Formulas(stock, f"decisions.stocks.{name}")
    low, high = formulas.required("min"), formulas.required("max")
    return StockTerms(formulas.key, low, high, stock.initial, stock.final_range)


def _choice(choice: ChoiceConfig) -> ChoiceTerms:
    bounds = None if choice.min is None or choice.max is None else (choice.min, choice.max)
    return ChoiceTerms(tuple(dict.fromkeys(choice.values or ())), bounds)
