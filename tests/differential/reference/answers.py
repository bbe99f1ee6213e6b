"""The reference's answers: each is worked out at three resolutions, whose differences are its error."""

from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from math import ceil, log

import numpy as np
from scipy.optimize import brentq

from . import policy
from .cashflows import Project
from .conditions import is_due, reads_factors
from .decisions import choices, solve
from .formulas import locked_factor
from .grid import Grid, Resolution, Scan, level_today
from .perpetual import TooNarrowError, wait_for_trigger
from .plant import OPERATING, best
from .processes import SOON, is_diffusion
from .quantities import is_quantity

WORK = 1.5e9  # Multiplications at the finest resolution, roughly.
DATES_A_YEAR = (8, 16, 32)  # That stand for continuous decisions.


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float


@dataclass
class Answer:
    option_value: Estimate
    npv: Estimate | None
    regrets: dict  # By decision: what taking it today loses against the best.
    timing: dict | None = None  # By date: the chance of first acting.


@dataclass
class Boundary:
    """Where acting is best on the first date, between two levels of a factor."""

    low: float
    high: float
    acts_at_low: bool
    crossings: list = field(default_factory=list)  # Rising: an estimate, and the side on which to act.


def estimate(coarse, middle, fine):
    """A kink's error swings with its place between nodes, so one difference alone may be small by chance."""
    return Estimate(float(fine), float(np.ptp([coarse, middle, fine])))


def extrapolated(*values):
    """To continuous decisions, from three periods that halve. Before them comes the first on other meshes."""
    coarse, middle, fine = values[-3:]
    return Estimate(
        float(2 * fine - middle), float(abs(2 * fine - 3 * middle + coarse) + np.ptp(values[:-2]))
    )


def is_perpetual(config):
    return config.get("horizon", {}).get("years") == "perpetual"


def is_continuous(config):
    return config.get("horizon", {}).get("decisions_per_year") == "continuous"


def period_of(config):
    if is_continuous(config):
        return 1 / DATES_A_YEAR[-1]
    return 1 / config.get("horizon", {}).get("decisions_per_year", 1)


def last_start(config):
    options = config.get("options", {})
    timed = "decisions" in config or "defer" in options or "stages" in options
    return config["horizon"]["years"] if timed and not is_perpetual(config) else 0


def end_of(config):
    last = last_start(config)
    return max(Project(config, start).closes for start in (0, last)) if "project" in config else last


def resolutions(config, scan=None):
    """As fine as the work allows."""
    factors, options, period = config.get("factors", {}), config.get("options", {}), period_of(config)
    arrays = (1 + last_start(config) / period) * len(choices(config))
    if "project" in config:
        arrays *= Project(config, 0).closes / (1 if is_continuous(config) else period)
        arrays *= 2 ** sum(name in options for name in OPERATING[1:]) + 3
        arrays *= 8 if locked_factor(config) and last_start(config) else 1
    for spec in factors.values():
        arrays *= {"event": 2, "binomial": end_of(config) / period}.get(spec["process"], 1)
        arrays *= len(spec.get("values", range(12))) if is_quantity(spec) else 1
    axes = sum(is_diffusion(spec) or (bool(scan) and name == scan.factor) for name, spec in factors.items())
    is_dear = any(is_quantity(spec) or "jumps" in spec for spec in factors.values())
    nodes = (
        np.clip((WORK / arrays) ** (1 / 3), 90, 130)
        if axes > 1
        else np.clip((WORK / arrays) ** 0.5, *((400, 600) if is_dear else (500, 1200)))
    )
    more = 1 if axes else 4  # No diffusion smooths the kink where a decision turns.
    return [
        Resolution(int(nodes * 0.6), width=5, knots=15, paths=2048, instants=3, outcomes=7 * more),
        Resolution(int(nodes * 0.78), width=5.5, knots=21, paths=4096, instants=4, outcomes=10 * more),
        Resolution(int(nodes), width=6, knots=29, paths=8192, instants=5, outcomes=13 * more),
    ]


def solutions(config, begin=0, scan=None, first=0):
    periods = [1 / dates for dates in DATES_A_YEAR] if is_continuous(config) else [period_of(config)] * 3
    runs = list(zip(periods, resolutions(config, scan), strict=True))
    if is_continuous(config):
        # A mesh's error swings, and can cancel the period's. So each is measured with the other held.
        finest = runs[-1][1]
        others = [replace(finest, nodes=int(share * finest.nodes)) for share in (0.6, 0.7, 0.8, 0.9)]
        runs = [(periods[0], each) for each in others] + [(period, finest) for period in periods]
    for period, resolution in runs[first:]:
        grid = Grid(config, period, begin, end_of(config), resolution, scan)
        yield grid, solve(config, grid)


def scan_of(config, factor):
    spec = config["factors"][factor]
    costly = len(config["factors"]) > 1 or locked_factor(config) or "carry_forward" in str(config)
    if spec["process"] in ("ou", "brownian"):
        return Scan(factor, abs(level_today(config, factor)) * (1 if costly else 5))
    return Scan(factor, log(3 if costly else 20))


def value(config):
    if is_perpetual(config):
        return perpetual(config)[0]
    values, npvs, regrets, timings = [], [], [], []
    for grid, solution in solutions(config):
        moves = {name: worth[grid.origin] for name, worth in solution.moves.items()}
        values.append(solution.value[grid.origin])
        npvs.append(None if solution.npv is None else solution.npv[grid.origin])
        if "defer" in config.get("options", {}):
            moves["reject"] = 0
        regrets.append({name: max(moves.values()) - worth for name, worth in moves.items()})
        timings.append(policy.timing(grid, solution.gains))
    npv = None if npvs[0] is None else estimate(npvs[0], npvs[1], npvs[-1])
    if not is_continuous(config):
        return Answer(estimate(*values), npv, by_key(regrets), by_key(timings) or None)
    # Waiting for an instant loses nothing, so only acting or rejecting can be shown wrong.
    worth = extrapolated(*values)
    losses = {name: extrapolated(*(run[name] for run in regrets)) for name in regrets[0]}
    return Answer(worth, npv, losses | {"wait": Estimate(0, worth.error)})


def by_key(runs):
    return {key: estimate(*(run[key] for run in runs)) for key in runs[0]}


def perpetual(config):
    (factor,) = (name for name, spec in config["factors"].items() if is_diffusion(spec))
    scan = scan_of(config, factor)
    try:
        return perpetual_within(config, scan)
    except TooNarrowError:
        return perpetual_within(config, replace(scan, reach=4 * scan.reach))


def perpetual_within(config, scan):
    values, npvs, triggers = [], [], []
    for grid, solution in solutions(config, scan=scan):
        worth, invests, trigger = wait_for_trigger(config, grid, solution.npv)
        values.append(worth)
        npvs.append(solution.npv[grid.origin])
        triggers.append(trigger)
    worth, npv = estimate(*values), estimate(*npvs)
    regrets = {"invest": estimate(*np.subtract(values, npvs)), "reject": worth}
    if not invests:
        regrets["wait"] = Estimate(0, worth.error)
    crossings = [] if None in triggers else [(estimate(*triggers), "above")]
    return Answer(worth, npv, regrets), Boundary(*ends(grid), invests and not crossings, crossings)


def ends(grid):
    return [policy.scanned_level(grid, side * grid.scan.reach) for side in (-1, 1)]


def first_date(config):
    """On which one may act."""
    options = config.get("options", {})
    if "decisions" in config:
        graph = config["decisions"]
        windows = [action for action in graph["actions"].values() if action["from"] == graph["start"]]
    else:
        windows = [options["stages"][0] if "stages" in options else options.get("defer", {})]
    period = period_of(config)

    def first(window):
        dates = count(ceil(window.get("earliest", 0) / period - SOON))
        return next(date * period for date in dates if is_due(config, window, date * period))

    return min(map(first, windows))


def has_barrier(config):
    """Whether any `when` reads a factor."""
    options = dict(config.get("options", {}))
    specs = [*options.pop("stages", []), *options.values()]
    specs += config.get("decisions", {}).get("actions", {}).values()
    return any(reads_factors(config, spec) for spec in specs)


def gain_of_acting(solution):
    moves = dict(solution.moves)
    rest = moves.pop("wait" if "wait" in moves else "reject")
    return best(moves.values()) - rest - 1e-9


def on_the_tree(config, factor, rough):
    """A tree's gain has kinks between the scanned levels, so its trigger is found by valuing it again."""

    def gain(resolution, level):
        moved = config | {
            "factors": config["factors"] | {factor: config["factors"][factor] | {"initial": level}}
        }
        grid, solution = next(solutions(moved, first_date(config), first=resolution))
        return gain_of_acting(solution)[grid.origin]

    low, high = 0.997 * rough.value, 1.003 * rough.value
    # Only a quantity's outcomes differ between the resolutions of a tree.
    gains = [partial(gain, each) for each in range(3 if has_continuous_quantity(config) else 1)]
    if any(each(low) * each(high) >= 0 for each in gains):
        return rough
    levels = [brentq(each, low, high, xtol=1e-8) for each in gains]
    return Estimate(levels[-1], float(np.ptp(levels)) + 1e-8)


def has_continuous_quantity(config):
    return any(is_quantity(spec) and "values" not in spec for spec in config["factors"].values())


def boundary(config, factor):
    """None if the resolutions disagree on how many triggers there are."""
    if is_perpetual(config):
        return perpetual(config)[1]
    assert not is_continuous(config), "a trigger converges too slowly in the period"
    runs = []
    for grid, solution in solutions(config, first_date(config), scan_of(config, factor)):
        gain = gain_of_acting(solution)
        runs.append(policy.crossings(grid, gain))
    if len({tuple(side for _, side in run) for run in runs}) > 1:
        return None
    found = [(estimate(*(level for level, _ in same)), same[0][1]) for same in zip(*runs, strict=True)]
    if has_barrier(config):
        # The gain jumps there, so a crossing is known only to lie between two nodes.
        step = grid.v[1] - grid.v[0]
        slope = abs if grid.diffusions[1].logarithmic else lambda level: 1
        found = [(Estimate(at.value, max(at.error, step * slope(at.value) / 2)), side) for at, side in found]
    if not any(map(is_diffusion, config["factors"].values())):
        found = [(on_the_tree(config, factor, level), side) for level, side in found]
    return Boundary(*ends(grid), bool(policy.scanned(grid, gain)[1][0] > 0), found)
