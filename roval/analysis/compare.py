"""One config on every engine that fits it, and whether they agree."""

import math
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from roval.analysis.parallel.workers import reported
from roval.analysis.variant import Changes, Variant, reason
from roval.errors import Fault, InputError, RefusedError
from roval.models.case import Case, ConfigInput
from roval.spelling import suggestion
from roval.valuation.committed import ERRORS_ALLOWED
from roval.valuation.solving.engine_fit import fitting_engines, misfits

POLICY_SLACK = 0.005  # A good fitted policy may leave this share of the value unearned.
SIMULATIONS = ("monte_carlo", "lsm")
_MOST_STEPS = (5000, 400, 60)  # by the number of factors
_MOST_RUNGS = 8

Standing = Literal["reference", "agrees", "lower_bound", "too_low", "disagrees", "own_model"]


@dataclass(frozen=True)
class Run:
    """One engine's value. `difference` is from the most accurate engine that takes the model as stated."""

    engine: str
    steps: int | None
    paths: int | None
    method: str
    option_value: float
    error: float
    npv: float | None
    decision: str
    seconds: float
    warnings: tuple[str, ...]
    difference: float | None = None
    standing: Standing | None = None


@dataclass(frozen=True)
class Comparison:
    """The engines' values. `agree` is None with fewer than two, and `unfit` says why the rest are absent."""

    engines: tuple[Run, ...]
    agree: bool | None
    unfit: Mapping[str, str]
    convergence: tuple[Run, ...]
    case: Case = field(repr=False, compare=False)


def compare(
    config: ConfigInput,
    scenarios: Sequence[str] = (),
    overrides: Changes | None = None,
    *,
    convergence: Collection[str] = (),
) -> Comparison:
    """Value a config on every engine. `convergence` adds runs with ever more "paths" or "steps"."""
    convergence = [convergence] if isinstance(convergence, str) else convergence
    for name in set(convergence) - {"paths", "steps"}:
        raise InputError(
            Fault(f"cannot be by '{name}'. {suggestion(name, ('paths', 'steps'))}", key="--convergence")
        )
    variant = Variant.of(config, scenarios, overrides)
    case = variant.load()
    fitting, unfit = fitting_engines(variant.changed({"engine.method": "auto"}).load()), misfits(case.plan)
    if not case.plan.has_flexibility:
        unfit = dict.fromkeys(fitting[1:], "nothing is decided, so every engine gives the NPV")
        fitting = fitting[:1]
    plans = [plan for engine in fitting for plan in _settings(case, engine)]
    rungs = [plan for engine in fitting for plan in _rungs(case, engine, convergence)]
    runs, series = list[Run](), list[Run]()
    for index, settings in enumerate(reported("Comparing engines", plans + rungs, len(plans + rungs))):
        try:
            (runs if index < len(plans) else series).append(_run(variant, settings))
        except InputError as error:
            steps = f" with {settings['steps']:,} steps" if "steps" in settings else ""
            unfit[settings["method"] + steps] = reason(error)
    if not runs:
        raise RefusedError(case.source.fault("engine", f"{name}: {why}") for name, why in unfit.items())
    reference = next((run for run in runs if not _is_tree(run)), None)
    if reference:
        runs = [_judged(run, reference) for run in runs]
        series = [replace(run, difference=run.option_value - reference.option_value) for run in series]
    verdicts = [run.standing for run in runs if run.standing not in (None, "reference", "own_model")]
    agree = all(verdict in ("agrees", "lower_bound") for verdict in verdicts) if verdicts else None
    return Comparison(tuple(runs), agree, unfit, tuple(series), case)


def _settings(case: Case, engine: str) -> Iterator[dict[str, Any]]:
    """Return one engine's settings. Lattices and simulations read steps and tolerance differently."""
    given, plan = case.config.engine, case.plan
    settings = {"method": engine, "paths": given.paths, "seed": given.seed}
    if given.sampling and engine == "monte_carlo":
        settings["sampling"] = given.sampling
    if (engine in SIMULATIONS) == (given.method in SIMULATIONS):
        settings |= {"tolerance": given.tolerance} if given.tolerance else {}
        if given.steps and not plan.is_perpetual:
            yield settings | {"steps": given.steps}
            if engine in SIMULATIONS:
                return
    yield settings


def _rungs(case: Case, engine: str, by: Collection[str]) -> Iterator[dict[str, Any]]:
    config, plan = case.config, case.plan
    settings = {name: value for name, value in next(_settings(case, engine)).items() if name != "tolerance"}
    factors = sum(factor.kind == "diffusion" for factor in config.factors.values())
    if engine in SIMULATIONS and "paths" in by:
        counts = (4 * config.engine.paths // 4**power for power in range(4, -1, -1))
        yield from (settings | {"paths": paths} for paths in counts if paths >= 100)
    if engine == "lattice" and "steps" in by and factors and 0 < plan.years < math.inf:
        fewest = max(round(plan.years / plan.period), 1) if plan.period else 10
        most = max(_MOST_STEPS[min(factors, len(_MOST_STEPS)) - 1], 2 * fewest)
        counts = (fewest * 2**power for power in range(_MOST_RUNGS))
        yield from (settings | {"steps": steps} for steps in counts if steps <= most)


def _run(variant: Variant, settings: Mapping[str, Any]) -> Run:
    started = time.perf_counter()
    result = variant.changed({"engine": settings}).value()
    return Run(
        engine=result.engine,
        steps=settings.get("steps"),
        paths=settings["paths"] if result.engine in SIMULATIONS and "tolerance" not in settings else None,
        method=result.method,
        option_value=result.option_value,
        error=result.error,
        npv=result.npv,
        decision=result.decision,
        seconds=time.perf_counter() - started,
        warnings=result.warnings_about(),
    )


def _is_tree(run: Run) -> bool:
    return run.engine == "lattice" and run.steps is not None


def _judged(run: Run, reference: Run) -> Run:
    difference, size = run.option_value - reference.option_value, abs(reference.option_value)
    noise = ERRORS_ALLOWED * math.hypot(run.error, reference.error) + 1e-9 * size
    standing: Standing = "disagrees"
    if run is reference:
        standing = "reference"
    elif _is_tree(run):
        standing = "own_model"
    elif abs(difference) <= noise:
        standing = "agrees"
    elif run.engine == "lsm" and difference < 0:
        standing = "lower_bound" if -difference <= noise + POLICY_SLACK * size else "too_low"
    return replace(run, difference=difference, standing=standing)
