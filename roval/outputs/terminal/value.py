"""A valuation in the terminal: the decision in words, then each part as a table, with its notes."""

import math
import sys
from collections.abc import Iterator

from rich.console import RenderableType

from roval.engines.figures import Regions
from roval.models.case import Case
from roval.models.plan.actions import INVEST
from roval.outputs.numbers import Money, chance, date, level, percent, years
from roval.outputs.phrases import level_today, region_text
from roval.outputs.terminal.asset_tables import action_table, asset_table, choice_table, financing_table
from roval.outputs.terminal.console import bar, show, table
from roval.outputs.terminal.dispatch_table import dispatch_table
from roval.outputs.terminal.stock_tables import stock_table, trigger_tables
from roval.outputs.timing_bins import timing_bins
from roval.outputs.units import levelised_cost
from roval.outputs.wording import SIMULATIONS, changes, first_action, headline, likeliest_time, recommendation
from roval.valuation.portfolio.result import PortfolioResult
from roval.valuation.result import Result

Section = Iterator[RenderableType]
_PATHS_FOR_A_DECIMAL = 100_000
_MOST_ROWS = 30


class Sections:
    def __init__(self, result: Result) -> None:
        self.result, self.config, self.plan = result, result.case.config, result.case.plan
        self.simulated = result.engine in SIMULATIONS and result.error > 0
        # Triggers on several factors come from a coarse mesh.
        self.digits = 3 if self.simulated or result.market.shocks > 1 or self.plan.stocks else 4
        self.size = max(abs(result.option_value), abs(result.npv or 0))
        self.money = Money.fitting(self.size, self.config.currency, result.error)
        is_rough = self.plan.stocks or (self.simulated and self.config.engine.paths < _PATHS_FOR_A_DECIMAL)
        self.decimals = 0 if is_rough else 1
        # Without `defer` the project is valued as started, even where the advice is to reject it.
        self.if_started = ["These figures are for the project if it does go ahead."] * (
            result.decision == "reject" and not self.plan.may_defer and not self.plan.is_owned
        )

    def all(self) -> list[list[RenderableType]]:
        sections = [
            self.assets,
            self.values,
            self.stock_triggers,
            self.stocks,
            self.timing,
            self.thresholds,
            self.choices,
            self.states,
        ]
        sections += [
            self.actions,
            self.options,
            self.dispatch,
            self.metrics,
            self.financing,
            self.distribution,
        ]
        return [parts for section in sections if (parts := list(section()))]

    def _level(self, number: float | None, side: str | None = None) -> str:
        return "none" if number is None else f"{side or ''} {level(number, self.digits)}".strip()

    def _rule(self, trigger: float | None, side: str | None, regions: Regions | None) -> str:
        if trigger is None or not regions:
            return self._level(trigger, side)
        return "\n".join(region_text(region, self._level) for region in regions)

    def values(self) -> Section:
        result, money = self.result, self.money
        npv = "NPV, as the param npv defines it" if self.plan.has_own_states else "NPV, with no flexibility"
        made = table("Value today", money.unit)
        for label, amount, unit in (
            (npv, result.npv, Money.fitting(self.size, self.config.currency, result.npv_error)),
            ("Option value, with all flexibility", result.option_value, money),
            ("Intrinsic, at the expected prices", result.intrinsic if self.plan.moving else None, money),
            ("Extrinsic, from their uncertainty", result.extrinsic if self.plan.moving else None, money),
            ("Flexibility value", result.flexibility_value, money),
        ):
            if amount is not None:
                made.add_row(label, unit.figure_of_its_own(amount, result.rounding))
        error = "Standard error" if self.simulated else "Estimated error" if result.error else "Error"
        made.add_row(error, level(result.error / money.scale, 2))
        if result.upper_bound is not None:
            upper = Money.fitting(self.size, self.config.currency, result.upper_error or 0)
            made.add_row("Upper bound", upper.figure(result.upper_bound))
            made.add_row("Its standard error", level((result.upper_error or 0) / money.scale, 2))
        yield made
        yield f"Engine {result.engine}: {result.method}."
        if result.engine == "lsm" and self.simulated and result.upper_bound is None:
            yield "A fitted policy falls short of the best one; --bounds shows by how much."

    def assets(self) -> Section:
        if isinstance(self.result, PortfolioResult):
            yield from asset_table(self.result, self._rule, self.decimals)

    def dispatch(self) -> Section:
        return dispatch_table(self.result)

    def stock_triggers(self) -> Section:
        return trigger_tables(self.result, self._rule)

    def stocks(self) -> Section:
        return stock_table(self.result)

    def timing(self) -> Section:
        timing = self.result.timing
        is_sure = timing and timing.sd == 0 and not timing.never
        if not timing or (is_sure and (timing.most_likely == 0 or self.plan.stocks)):
            return
        bins = timing_bins(timing, self.config.epoch, perpetual=self.plan.is_perpetual)
        bins = [*(bins if timing.never < 1 - 1e-12 else []), ("never", timing.never)]
        tallest = max(probability for _, probability in bins)
        made = table(f"When to {first_action(self.plan)}", "Chance", "")
        made.columns[2].justify = "left"
        for label, probability in bins:
            made.add_row(label, chance(probability, self.decimals), bar(probability / tallest))
        yield made
        if timing.most_likely is not None:
            never = chance(timing.never, self.decimals)
            yield f"Most likely {likeliest_time(timing, self.result.case)}; never {never}."
        if timing.mean is not None and timing.sd:
            yield f"If it happens, the wait averages {years(timing.mean)}, with a s.d. of {years(timing.sd)}."
        yield "Chances follow the config's drifts; risk-neutral drifts make no forecast."
        yield from self.if_started

    def thresholds(self) -> Section:
        made = table("Factor", "Now", "Trigger", "Break-even", "Parity")
        for name, each in ({} if self.plan.stocks else self.result.thresholds or {}).items():
            if (each.trigger, each.break_even, each.parity) != (None, None, None):
                levels = (
                    self._rule(each.trigger, each.direction, each.regions),
                    *map(self._level, (each.break_even, each.parity)),
                )
                made.add_row(
                    ", ".join(filter(None, (name, self.config.factors[name].unit))),
                    level_today(self.result, name),
                    *levels,
                )
        if made.rows:
            yield made
            yield (
                "At the trigger the plant is worth 0 with its options, at break-even it is worth 0 without "
                "them, and at parity it is worth without them what it is worth with them today."
                if self.plan.is_owned
                else "On the first date when one may act: at the trigger acting becomes best, "
                "at break-even the NPV is 0, and at parity it equals today's option value."
            )

    def choices(self) -> Section:
        if isinstance(self.result, PortfolioResult):
            yield from choice_table(self.result)
        if self.result.choices:
            made = table("Choice", "Best now", "At the trigger")
            for name, choice in self.result.choices.items():
                made.add_row(name, self._level(choice.now), self._level(choice.at_trigger))
            yield made

    def states(self) -> Section:
        states = list((self.result.states or {}).items())
        if len(states) > 1:
            size = max(abs(worth) for _, worth in states)
            money = Money.fitting(size, self.config.currency, self.result.error)
            made = table("Value today in each state", money.unit)
            for name, worth in states[:_MOST_ROWS]:
                made.add_row(name, money.figure(worth))
            yield made
            yield from _rest(len(states))

    def actions(self) -> Section:
        if isinstance(self.result, PortfolioResult):
            yield from action_table(self.result, self._rule, self.decimals)
        actions = list((self.result.actions or {}).items())
        if len(actions) < 2:
            return
        actions = [(name, action) for name, action in actions if name != INVEST or not self.plan.is_owned]
        made = table("Action", "Trigger", "Ever taken", "First, on average", text_columns=2)
        for name, action in actions[:_MOST_ROWS]:
            triggers = [
                f"{factor} {self._rule(at, action.direction[factor], action.regions[factor])}"
                for factor, at in action.trigger.items()
                if at is not None
            ]
            when = "" if action.mean_time is None else date(_roughly(action.mean_time), None)
            made.add_row(name, "\n".join(triggers), chance(action.probability, self.decimals), when)
        yield made
        yield from _rest(len(actions))
        if self.plan.quantities and any(x is not None for _, each in actions for x in each.trigger.values()):
            yield (
                "An action that is open only once a quantity is known has its trigger for a typical outcome."
            )
        yield from self.if_started

    def _worth(self, amount: float) -> str:
        return self.money.figure_of_its_own(amount, max(self.result.error, self.result.rounding))

    def options(self) -> Section:
        options, interaction, money = self.result.options or {}, self.result.interaction, self.money
        if not interaction or list(options) == ["defer"]:
            return
        made = table(
            f"Option ({money.unit})" if money.unit else "Option", "Alone", "Given the others", "Used"
        )
        for name, worth in options.items():
            made.add_row(
                name,
                *(self._worth(x) for x in (worth.alone, worth.given_others)),
                chance(worth.probability, self.decimals),
            )
        yield made
        if len(options) > 1:
            gap = interaction.overstatement
            verdict = f"{'overstates' if gap > 0 else 'understates'} the whole by {money.text(abs(gap))}"
            if abs(gap) <= 2 * self.result.error or money.figure(gap) == money.figure(0):
                verdict = "matches the whole, within the error"
            yield (
                f"Alone they add up to {money.figure(interaction.sum_alone)}, and together they are worth "
                f"{money.figure(interaction.together)}: the sum {verdict}."
            )

    def metrics(self) -> Section:
        metrics = self.result.metrics
        if not metrics:
            return
        made = table("Expected cash flows, with no flexibility", " ")
        if not self.plan.is_owned or metrics.irr:
            made.add_row("IRR", "\n".join(percent(rate, 2) for rate in metrics.irr) or "none")
            for label, span in (
                ("Payback", metrics.payback),
                ("Discounted payback", metrics.discounted_payback),
            ):
                made.add_row(label, "never" if span is None else years(span))
        if metrics.lcoe is not None:
            figure, unit = levelised_cost(self.result.case, metrics.lcoe)
            made.add_row(f"LCOE, in {unit}" if unit else "LCOE", level(figure))
        if made.rows:
            yield made
        if len(metrics.irr) > 1:
            yield "The cash flows have several IRRs, so none of them ranks the project. Go by the NPV."

    def financing(self) -> Section:
        if isinstance(self.result, PortfolioResult):
            yield from financing_table(self.result)
        financing, config = self.result.financing, self.plan.financing
        if not financing or not config:
            return
        money = Money.fitting(
            max(financing.debt, abs(financing.equity_npv)), self.config.currency, self.result.npv_error
        )
        unit = f", {money.unit}" if money.unit else ""
        made = table("Financing, with no flexibility", " ")
        if config.debt:
            made.add_row(f"Debt{unit}", money.figure_of_its_own(financing.debt))
            made.add_row("Gearing", "none" if financing.gearing is None else percent(financing.gearing))
            for label, ratio in (("Lowest DSCR", financing.min_dscr), ("LLCR", financing.llcr)):
                made.add_row(label, "none" if ratio is None else f"{ratio:.2f}")
        npv = money.figure_of_its_own(financing.equity_npv, self.result.rounding)
        made.add_row(f"Equity NPV at {level(100 * config.equity_rate)}%{unit}", npv)
        made.add_row("Equity IRR", "\n".join(percent(rate, 2) for rate in financing.equity_irr) or "none")
        yield made
        if len(financing.equity_irr) > 1:
            yield "The owners' cash flows have several IRRs. Go by the equity NPV."

    def distribution(self) -> Section:
        spread = self.result.distribution
        if not spread or spread.sd <= self.result.rounding:
            return
        # A percentile is less certain than the mean, which control variates sharpen.
        error = 2 * spread.sd / math.sqrt(self.config.engine.paths)
        money = Money.fitting(max(map(abs, spread.percentiles.values())), self.config.currency, error)
        shown = {name: spread.percentiles[name] for name in ("p5", "p25", "p50", "p75", "p95")}
        made = table("Value on the decision date", *shown, "s.d.")
        made.add_row(money.unit, *map(money.figure, (*shown.values(), spread.sd)))
        yield made
        yield (
            "Discounted to today; 5% of paths fall below p5. "
            "This leaves out all that happens after the decision. "
            "For whole lives and the chance of a loss, run `roval risk`."
        )


def _roughly(time: float) -> float:
    """Word a mean time, to a tenth of a year, or within the first year to a month."""
    return round(time, 1) if time >= 1 else round(time * 12) / 12 or time


def _rest(count: int) -> Iterator[str]:
    if count > _MOST_ROWS:
        yield f"And {count - _MOST_ROWS:,} more, in summary.csv and --json."


def show_heading(case: Case) -> None:
    changed = ", ".join(changes(case))
    if heading := [line for line in (case.config.name, changed and f"With {changed}") if line]:
        show(*heading, "", style="dim")


def show_sections(sections: list[list[RenderableType]]) -> None:
    for figures, *notes in sections:
        show("", figures)
        for note in notes:
            show(note, style="dim")


def show_headline(result: Result) -> None:
    """Print the decision. It needs little but the value, so it is shown while the rest is worked out."""
    show_heading(result.case)
    show(headline(result), style="bold")
    sys.stdout.flush()


def show_details(result: Result) -> None:
    for sentence in recommendation(result)[1:]:
        show(sentence)
    show_sections(Sections(result).all())
