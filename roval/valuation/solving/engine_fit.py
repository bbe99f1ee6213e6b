"""Which engines fit a config, and why the others do not."""

from itertools import chain

from roval import limits
from roval.errors import Fault, RefusedError
from roval.models.case import Case
from roval.models.plan.plan import Plan
from roval.models.plan.portfolio import groups_of
from roval.valuation.solving.requirements import Requirements, unsupported

ENGINES = ("analytic", "lattice", "monte_carlo", "lsm")  # The most accurate comes first.


def misfit(engine: str, needs: Requirements) -> str | None:
    """Return why `engine` cannot value the problem, or None if it can."""
    if needs.inflexible:
        return None
    events = needs.kinds.count("event")
    if engine == "analytic":
        return None if needs.perpetual else "it is for a perpetual horizon"
    if engine == "lattice":
        if needs.averages:
            return "average() depends on the whole path, which a lattice's node does not remember"
        if "other" in needs.kinds:
            return "it has an axis only for diffusions, binomial factors and events"
        if needs.correlated_jumps:
            return "two correlated factors both jump, and a jump must run along one axis of its mesh"
        if needs.locked_prices:
            return (
                "the operating options depend on a price locked in at the start, "
                "which a node does not remember"
            )
        if max(events, len(needs.kinds) - events) > limits.LATTICE_FACTORS:
            return (
                f"it takes up to {limits.LATTICE_FACTORS} factors, and as many events; "
                f"there are {len(needs.kinds)}"
            )
        return None
    if needs.perpetual:
        return "a simulation needs a finite horizon"
    if engine == "monte_carlo" and not needs.single_date:
        return "it values a decision on one fixed date, and here there is a choice of when"
    return None


def misfits(plan: Plan) -> dict[str, str]:
    """Return why each engine that does not fit cannot value the plan, or some group of its assets."""
    needs = [Requirements.of(group) for group in groups_of(plan)]
    reasons = {
        engine: next(filter(None, (misfit(engine, each) for each in needs)), None) for engine in ENGINES
    }
    return {engine: reason for engine, reason in reasons.items() if reason}


def fitting_engines(case: Case) -> list[str]:
    """Return the engines that fit, best first, and refuse the config if it asks for another."""
    with case.source.locating():
        settings, unfit = case.config.engine, misfits(case.plan)
        found = (unsupported(group, settings, Requirements.of(group)) for group in groups_of(case.plan))
        if faults := list(dict.fromkeys(chain.from_iterable(found))):
            raise RefusedError(faults)
        fitting = [engine for engine in ENGINES if engine not in unfit]
        if (asked := settings.method) in unfit:
            message = f"{asked} does not fit: {unfit[asked]}. Use {' or '.join(fitting)}"
            raise RefusedError(Fault(message, key="engine.method"))
        return fitting
