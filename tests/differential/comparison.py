"""roval's result against the reference's answer.

A value is *within error* if the gap is at most roval's margin plus the reference's error. The margin is
`error` on a lattice, and 1.96 times `error` on a simulation, whose `error` is a standard error. The low bias
of `lsm` gets no allowance there. A gap of over `HARD` times the two errors is a miss, as is a wrong decision,
or a trigger or chance that is further off than the manual says. A miss is unexplained unless it has a reason.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from math import hypot, inf, log, sqrt

from .reference.answers import has_continuous_quantity, is_continuous, is_perpetual
from .reference.formulas import locked_factor
from .reference.grid import level_today
from .reference.plant import OPERATING

HARD = 4
ROUNDING = 1e-8  # Of the amounts of money involved.
SIMULATIONS = ("lsm", "monte_carlo")
MESH_CHANCE = 0.005  # "A few tenths of a percentage point".
CARRIED_LOSSES_CHANCE = 0.02  # "About two points".
NARROW_REGION = 0.05  # Of a level. Nine levels across the whole range lie further apart than that.
# The manual puts no figure on a fitted policy's faults. Beyond these it is taken as broken.
FITTED_LOSS = 0.02
FITTED_CHANCE = 0.1

# Words in a warning that owns up to a wrong value, and in a refusal that the manual lists.
WARNINGS = {
    "size limit": "the mesh reached its size limit",
    "extreme paths": "a tail too long for the error",
    "paths paid anything": "an outcome too rare to be drawn",
}
REFUSALS = {"a price locked in at the start": "refused: operating options on a locked-in price"}


@dataclass(frozen=True)
class Miss:
    result: str
    detail: str
    reason: str | None = None


@dataclass
class Verdict:
    engine: str | None = None
    decision: str | None = None
    within: bool | None = None  # None if there is no value.
    strictly_within: bool | None = None  # With one standard error as the margin.
    sharp: bool | None = None  # Whether the reference's error is the smaller, where roval has one.
    compared: list = field(default_factory=list)
    misses: list = field(default_factory=list)

    @property
    def unexplained(self):
        return [miss for miss in self.misses if miss.reason is None]

    def check(self, result, holds, detail, reason=None):
        self.compared.append(result)
        if not holds:
            self.misses.append(Miss(result, detail, reason))


def reason_among(reasons, texts):
    return next((reason for words, reason in reasons.items() if any(words in text for text in texts)), None)


def refusal(error):
    return Verdict(misses=[Miss("refusal", str(error), reason_among(REFUSALS, [str(error)]))])


def shown(estimate):
    return f"{estimate.value:.8g} ± {estimate.error:.2g}"


def compare(config, result, answer):
    verdict = Verdict(result.engine, result.decision)
    rounding = ROUNDING * (1000 + abs(answer.option_value.value))
    compare_value(verdict, result, answer, rounding)
    if answer.npv:
        verdict.check(
            "npv",
            abs(result.npv - answer.npv.value) <= HARD * (result.error + answer.npv.error) + rounding,
            f"{result.npv:.8g} ± {result.error:.2g}, not {shown(answer.npv)}",
        )
    # The decisions that the errors cannot tell from the best.
    noise = (HARD if result.engine in SIMULATIONS else 1) * result.error + rounding
    if result.engine == "lsm":
        noise += max(answer.option_value.value - result.option_value, 0)
    tied = {name for name, regret in answer.regrets.items() if regret.value <= regret.error + noise}
    verdict.check(
        "decision" if len(tied) == 1 else "decision, among ties",
        result.decision in tied,
        f"{result.decision}, not {' or '.join(sorted(tied))}",
    )
    # If acting today ties with waiting, all the chances may go either way.
    if answer.timing and not ("wait" in tied and tied - {"wait", "reject"}):
        compare_timing(verdict, config, result, answer)
    return verdict


def compare_value(verdict, result, answer, rounding):
    right = answer.option_value
    gap = result.option_value - right.value
    margin = (1.96 if result.engine in SIMULATIONS else 1) * result.error
    verdict.within = abs(gap) <= margin + right.error + rounding
    verdict.strictly_within = abs(gap) <= result.error + right.error + rounding
    verdict.sharp = right.error <= result.error if result.error > rounding else None
    bound = HARD * (result.error + right.error) + rounding
    reason = reason_among(WARNINGS, result.warnings_about())
    if result.engine == "lsm" and 0 < -gap <= bound + FITTED_LOSS * abs(right.value):
        reason = "the low bias of lsm"
    detail = f"{result.option_value:.8g} ± {result.error:.2g}, not {shown(right)}"
    verdict.check("option_value", abs(gap) <= bound, detail, reason)


def compare_lives(verdict, config, result):
    """The means of whole lives, which reach `npv` and `option_value` by another road."""
    risk = result.risk
    odds = [text for text in risk.warnings if "over whole lives" in text]
    verdict.check("cross-check of lives", not odds, "; ".join(odds))
    # Lives decide on dates. What that loses against any moment is allowed for in the cross-check.
    is_dated = not is_continuous(config) and not is_perpetual(config)
    # If no life acts, the standard error is 0, though one more life might have.
    unseen = (risk.committed.sd if risk.committed else 0) / risk.paths
    for side, figure in (("committed", result.npv), ("flexible", result.option_value if is_dated else None)):
        if (lives := getattr(risk, side)) and figure is not None:
            allowed = HARD * hypot(lives.error, result.error, unseen) + ROUNDING * (1000 + abs(figure))
            detail = f"{lives.mean:.8g} ± {lives.error:.2g}, not {figure:.8g} ± {result.error:.2g}"
            verdict.check(f"{side}.mean", abs(lives.mean - figure) <= allowed, detail)


def compare_short_cuts(verdict, result, plain):
    allowed = (HARD if result.engine in SIMULATIONS else 1) * (result.error + plain.error)
    allowed += ROUNDING * (1000 + abs(plain.option_value))
    detail = (
        f"{result.option_value:.8g} ± {result.error:.2g}, not {plain.option_value:.8g} ± {plain.error:.2g}"
    )
    verdict.check("short cuts", abs(result.option_value - plain.option_value) <= allowed, detail)


def compare_timing(verdict, config, result, answer):
    given = {round(each.t, 6): each.probability for each in result.timing.distribution}
    right = {round(t, 6): (chance.value, chance.error) for t, chance in answer.timing.items()}
    given["never"] = result.timing.never
    right["never"] = (
        1 - sum(chance for chance, _ in right.values()),
        sum(error for _, error in right.values()),
    )
    allowed = (
        MESH_CHANCE if any("volatility" in spec for spec in config.get("factors", {}).values()) else 1e-9
    )
    if result.engine == "monte_carlo":
        allowed = HARD * sqrt(0.25 / config["engine"]["paths"])
    elif result.engine == "lsm":
        allowed = FITTED_CHANCE
    elif "carry_forward" in str(config):
        allowed = CARRIED_LOSSES_CHANCE
    wrong = []
    for t in {**right, **given}:
        chance, error = right.get(t, (0, 0))
        if abs(given.get(t, 0) - chance) > allowed + error:
            wrong.append(f"{t}: {given.get(t, 0):.4f}, not {chance:.4f} ± {error:.4f}")
    verdict.check("timing", not wrong, "; ".join(wrong))


def has_fixed_losses(config):
    return "carry_forward" in str(config) and bool(set(OPERATING) & set(config.get("options", {})))


def trigger_accuracy(config, factor, level):
    """From the table under "Thresholds" in docs/methods.md."""
    factors = config["factors"]
    if factors[factor]["process"] in ("ou", "brownian"):
        # A share of a level that may be 0 would mean nothing.
        level = max(abs(level), abs(level_today(config, factor)))
    diffusions = sum("volatility" in spec for spec in factors.values())
    if has_continuous_quantity(config) and (is_perpetual(config) or not diffusions):
        return 0.001 * abs(level)
    if is_perpetual(config) and config.get("engine", {}).get("method") == "lattice":
        return 1e-4 * abs(level)
    if has_fixed_losses(config):
        return 0.02 * abs(level)
    if is_perpetual(config) or not diffusions:
        return 1e-6 * abs(level)
    if locked_factor(config):
        return 0.02 * abs(level)
    return 0.001 * abs(level) if len(factors) == 1 else 0.005 * level_today(config, factor)


def compare_threshold(verdict, config, factor, threshold, boundary, warnings=()):
    """Only between the levels that the reference has scanned."""
    reason = reason_among({f"the {factor} trigger is": "roval warned of the trigger"}, warnings)

    def matches(level, side, crossing):
        right, right_side = crossing
        # "Good to about" is read as within twice the figure.
        allowed = 2 * (trigger_accuracy(config, factor, right.value) + right.error)
        return side == right_side and abs(level - right.value) <= allowed

    def inside(level):
        return level is not None and boundary.low < level < boundary.high

    right = ", ".join(f"{side} {shown(level)}" for level, side in boundary.crossings) or "none"
    right += f" between {boundary.low:.4g} and {boundary.high:.4g}"
    today, trigger = level_today(config, factor), threshold.trigger
    levels = [level.value for level, _ in boundary.crossings]
    matched = [
        crossing[0].value
        for crossing in boundary.crossings
        if trigger is not None and matches(trigger, threshold.direction, crossing)
    ]
    if matched or not inside(trigger):
        found = matched[0] if matched else trigger
        holds = (
            not levels
            if found is None
            else is_nearest(found, levels, today, trigger_accuracy(config, factor, today))
        )
    else:
        holds = False
    verdict.check("trigger", holds, f"{factor} {threshold.direction} {trigger}, not {right}", reason)

    regions = getattr(threshold, "regions", None)
    if regions is not None:
        edges = [
            edge for low, high in regions for edge in ((low, "above"), (high, "below")) if inside(edge[0])
        ]
        acts_at_low = any(
            (low is None or low <= boundary.low) and (high is None or high > boundary.low)
            for low, high in regions
        )
        holds = len(edges) == len(levels) and acts_at_low == boundary.acts_at_low
        holds = holds and all(
            matches(*edge, each) for edge, each in zip(edges, boundary.crossings, strict=True)
        )
        is_narrow = any(high - low < NARROW_REGION * abs(high) for low, high in pairwise(levels))
        if is_narrow and locked_factor(config) and len(edges) == len(levels) - 2:
            reason = "a region narrower than the scan"
        verdict.check("regions", holds, f"{factor} in {regions}, not {right}", reason)


def is_nearest(level, levels, today, accuracy):
    """By difference or by ratio: the manual does not say which."""

    def ratio(other):
        return abs(log(other / today)) if other > 0 else inf

    return all(abs(level - today) <= abs(other - today) + accuracy for other in levels) or all(
        ratio(level) <= ratio(other) for other in levels
    )
