"""Which engines fit a config, and why the others do not. Nothing here imports NumPy."""

from roval.errors import Fault, RefusedError
from roval.models.config.load import Case
from roval.models.outline import Outline, unsupported

ENGINES = ("analytic", "lattice", "monte_carlo", "lsm")  # the most accurate first
MOST_LATTICE_FACTORS = 3


def misfit(engine: str, outline: Outline) -> str | None:
    """Why `engine` cannot value the problem; None if it can."""
    if outline.inflexible:
        return None
    events = outline.processes.count("event")
    if engine == "analytic":
        return None if outline.perpetual else "it is for a perpetual horizon"
    if engine == "lattice":
        if outline.averages:
            return "average() depends on the whole path, which a lattice's node does not remember"
        if outline.locked_prices:
            return (
                "the operating options depend on a price locked in at the start, "
                "which a node does not remember"
            )
        if max(events, len(outline.processes) - events) > MOST_LATTICE_FACTORS:
            return (
                f"it takes up to {MOST_LATTICE_FACTORS} factors, and as many events; "
                f"there are {len(outline.processes)}"
            )
        return None
    if outline.perpetual:
        return "a simulation needs a finite horizon"
    if engine == "monte_carlo" and not outline.single_date:
        return "it values a decision on one fixed date, and here there is a choice of when"
    return None


def fitting_engines(case: Case) -> list[str]:
    """The engines that fit, best first. Refuses if there is none, or if the one asked for is not among
    them."""
    with case.source.locating():
        outline, asked = Outline.of(case.config), case.config.engine.method
        if faults := list(unsupported(case.config, outline)):
            raise RefusedError(faults)
        fitting = [engine for engine in ENGINES if not misfit(engine, outline)]
        if asked != "auto" and asked not in fitting:
            message = f"{asked} does not fit: {misfit(asked, outline)}. Use {' or '.join(fitting)}"
            raise RefusedError(Fault(message, key="engine.method"))
        return fitting
