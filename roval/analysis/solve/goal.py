"""A target for one result, and what each value of the input was seen to give."""

from dataclasses import dataclass, field

from roval.analysis.variant import NameMisuse, Variant, reason, scalar, shares_error
from roval.errors import Fault, InputError
from roval.progress import report
from roval.valuation.result_names import is_list_of_rates

_USUAL_VALUATIONS = 40


@dataclass(frozen=True)
class Reading:
    figure: float | str
    error: float | None  # of the figure, where that is known
    is_approximate: bool
    warnings: tuple[str, ...]


@dataclass
class Goal:
    variant: Variant
    path: str
    result: str
    target: float | str
    readings: dict[float, Reading] = field(default_factory=dict)
    refusals: dict[float, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.result} = {shown(self.target)}"

    @property
    def is_sampled(self) -> bool:
        """Whether each value of the input draws paths of its own, so that the result scatters."""
        return self.result.startswith("risk.")

    def gap_at(self, point: float) -> float | None:
        """The result less the target; for a word, 0 if it is the target, else 1. None without a result."""
        report(f"Solving for {self.path}", min(len(self.readings) / _USUAL_VALUATIONS, 0.95))
        try:
            valued = self.variant.changed({self.path: point}).value()
            # A late cost, such as decommissioning, adds a second IRR far below the one that is meant.
            figure = scalar(valued, self.result, highest_rate=True)
        except NameMisuse:
            raise
        except InputError as error:
            self.refusals[point] = reason(error)
            return None
        if figure is None:
            self.refusals[point] = f"there is no {self.result}"
            return None
        is_approximate = valued.error > 0 or valued.engine in ("lsm", "monte_carlo")
        blur = valued.error if shares_error(self.result) else None
        if self.is_sampled:
            blur = valued.risk.error_of(self.result.partition(".")[2])
            is_approximate = is_approximate or bool(blur)
        warnings = valued.warnings_about(self.result)
        if is_list_of_rates(self.result) and len(rates := valued.get(self.result)) > 1:
            listed = ", ".join(f"{rate:.2%}" for rate in rates)
            warnings += (f"there are several IRRs at the solution ({listed}); the highest meets the target",)
        self.readings[point] = Reading(figure, blur, is_approximate, warnings)
        if isinstance(figure, str) != isinstance(self.target, str):
            kind = (
                f"a word, such as {figure}" if isinstance(figure, str) else "a number, such as 0, 8% or 1.5e6"
            )
            raise InputError(Fault(f"{self.result} is {kind}; not {shown(self.target)}", key="--target"))
        if isinstance(figure, str) or isinstance(self.target, str):
            return float(figure != self.target)
        # The flexibility value is a difference, so it carries the rounding of the option value.
        size = max(abs(self.target), abs(valued.option_value) if self.result == "flexibility_value" else 0)
        return figure - self.target if abs(figure - self.target) > 1e-13 * size else 0.0

    def unmet(self, always_met: bool) -> InputError:
        """Return the error for a target that was never met, with what was searched and what was seen."""
        points, tried = sorted(self.readings), [*self.readings, *self.refusals]
        if not points:
            span = f"from {shown(min(tried))} to {shown(max(tried))}"
            return self.refusal(f"no value {span} gives a result: {next(iter(self.refusals.values()))}")
        figures = [self.readings[point].figure for point in points]
        least, most = shown(min(figures)), shown(max(figures))
        span = f"from {shown(points[0])} to {shown(points[-1])}"
        seen = f"was always {least}" if least == most else f"ranged from {least} to {most}"
        if isinstance(self.target, str):
            seen = f"was {' or '.join(map(str, dict.fromkeys(figures)))}"
        sentences = [
            f"{self} at every value tried, {span}, so there is no edge to find"
            if always_met
            else f"found no value that gives {self}. Searched {span}, where {self.result} {seen}"
        ]
        below = max((point for point in self.refusals if point < points[0]), default=None)
        above = min((point for point in self.refusals if point > points[-1]), default=None)
        sentences += [
            f"{word} that, {self.refusals[point].rstrip('.')}"
            for word, point in (("Below", below), ("Above", above))
            if point is not None
        ]
        return self.refusal(". ".join([*sentences, "To search elsewhere, give --between LO HI"]))

    def refusal(self, message: str) -> InputError:
        return InputError(self.variant.source.fault(self.path, message))


def shown(figure: float | str) -> str:
    return figure if isinstance(figure, str) else f"{figure:.7g}"
