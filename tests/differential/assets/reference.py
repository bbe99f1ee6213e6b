"""Several assets, valued by trying every combination of their actions on every date of a binomial tree.

The reference is written from docs/assets.md. It pays each cash flow on its date and keeps the true balance of
losses, so it shares no code with roval and uses none of its savings. Every value is in today's money.
"""

import math
from collections import defaultdict
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

from ..taxes.tree import expected, price_at
from .plant import LONG_AGO, NEVER, Asset, History

SLACK = 1e-9  # A budget may be spent to the last digit.


class Answer(NamedTuple):
    option_value: float
    npv: float
    npvs: dict  # An asset has None here if it cannot stand beside the assets that it needs or finds.
    worths: dict
    begun: frozenset  # These are invested in today, or begin their stage.
    lead: float  # Beginning any other set today loses at least this.


class Portfolio:
    """The assets of a config, the rules between them, and the tax that they pay."""

    def __init__(self, config):
        self.assets = [Asset(name, config) for name in config["assets"]]
        self.place = {asset.name: i for i, asset in enumerate(self.assets)}
        self.budget = {"total": math.inf, "per_year": math.inf} | config.get("budget", {})
        self.factor = config.get("factors", {}).get("price")
        self.horizon, self.step = config.get("horizon", {}).get("years", 0), self.assets[0].step
        self.replacements = [
            (new, self.place[old]) for new, asset in enumerate(self.assets) for old in asset.replaces
        ]
        self.rivals = [
            (self.place[one.name], self.place[other.name])
            for one, other in combinations(self.assets, 2)
            if set(one.replaces) & set(other.replaces)
            and one.name not in other.replaces
            and other.name not in one.replaces
        ]
        mutual = [
            [(one.name, other.name), (other.name, one.name)]
            for one, other in combinations(self.assets, 2)
            if one.name in other.read_on_investing and other.name in one.read_on_investing
        ]
        # An order names who goes first and who second, in each pair of assets that read each other.
        self.orders = list(product(*mutual))

    def price(self, t, ups):
        return price_at(self.factor["initial"], round(t / self.step), ups) if self.factor else None

    def built(self, histories):
        return frozenset(a.name for a, past in zip(self.assets, histories, strict=True) if past.start < NEVER)

    def needs(self, asset):
        """Return the names of the assets that one comes after, directly or through others."""
        return set(asset.after).union(*(self.needs(self.assets[self.place[name]]) for name in asset.after))

    def seen_by(self, asset, histories, t, order):
        """Return the assets that count as built for an investment on date `t`."""
        later = {b for a, b in order if a == asset.name and histories[self.place[b]].start == t}
        return self.built(histories) - later

    def invest(self, histories, chosen, t, price, order):
        """Return the histories once the assets at the `chosen` places are invested in."""
        histories = [History(start=t) if i in chosen else past for i, past in enumerate(histories)]
        for i in chosen:
            asset = self.assets[i]
            seen = self.seen_by(asset, histories, t, order)
            capex = asset.amount(asset.spec.get("capex", 0), t, price, seen)
            histories[i] = History(start=t, capex=capex, built_at_start=seen & asset.read_at_start)
        return tuple(histories)

    def is_open(self, i, histories, t, price, order):
        asset = self.assets[i]
        return asset.amount(asset.window.get("when", 1), t, price, self.seen_by(asset, histories, t, order))

    def fits_budget(self, histories, t):
        this_year = sum(past.capex for past in histories if past.start >= math.floor(t))
        total = sum(past.capex for past in histories)
        return total <= self.budget["total"] + SLACK and this_year <= self.budget["per_year"] + SLACK

    def fits_together(self, histories):
        """Say whether the investments so far keep the rules of `after` and `replaces`."""
        built = self.built(histories)
        if any(not built.issuperset(asset.after) for asset in self.assets if asset.name in built):
            return False
        if any(histories[one].start < NEVER and histories[other].start < NEVER for one, other in self.rivals):
            return False
        # An owned asset is not built, so it may be replaced on its first day.
        return not any(
            self.assets[new].ever_operates(histories[new])
            and self.assets[new].opens(histories[new]) <= self.assets[old].opens(histories[old]) < NEVER
            for new, old in self.replacements
            if not self.assets[old].is_owned
        )

    def replace(self, histories, t):
        """Close each asset whose replacement begins to operate before the next date."""
        histories = list(histories)
        for new, old in self.replacements:
            day, past = self.assets[new].opens(histories[new]), histories[old]
            begins = t <= day < t + self.step and self.assets[new].ever_operates(histories[new])
            if begins and past.start < NEVER and not past.is_over and day < self.assets[old].closes(past):
                histories[old] = past._replace(replaced=day)
        return histories

    def pay(self, histories, t, price, losses):
        """Return the cash after tax from date `t` until the next, and each company's losses by then."""
        cash, profits, payers = 0.0, defaultdict(float), {}
        for asset, past in zip(self.assets, histories, strict=True):
            if past.start == NEVER or past.is_over:
                continue
            places = [self.place[name] for name in asset.read_in_lines]
            for flow in asset.flows(past, t, price, tuple((self.assets[i], histories[i]) for i in places)):
                discount = asset.discount(past, flow.day)
                cash += discount * flow.cash
                profits[flow.day, asset.company] += flow.profit
                payers[flow.day, asset.company] = asset, discount
        losses = dict(losses)
        for (day, company), profit in sorted(profits.items()):
            asset, discount = payers[day, company]
            taxed = profit - losses.pop(company, 0.0)
            if taxed < 0 and asset.tax["losses"] == "carry_forward":
                losses[company] = -taxed
            if taxed > 0 or asset.tax["losses"] == "refund":
                cash -= discount * asset.amount(asset.tax["rate"], day) * taxed
        return cash, tuple(sorted(losses.items()))


class Search:
    """Backward induction over histories, with every choice open."""

    def __init__(self, portfolio):
        self.portfolio, self.assets = portfolio, portfolio.assets
        self.arrive = cache(self.arrive)

    def today(self, names):
        """Return the histories from which only the named assets can ever be built."""
        return tuple(History(is_barred=asset.name not in names) for asset in self.assets)

    def value(self, names):
        return self.arrive(self.today(names), 0.0, 0, ())

    def steps(self, asset, history, t):
        """Return what may be done on a date towards building an asset."""
        if history.is_barred or history.start < NEVER or t > asset.latest:
            return ["nothing"]
        if asset.stage and history.stage_ends == NEVER:
            if not asset.defers:
                return ["stage"]
            return ["nothing", "stage"] if t + asset.stage_time <= asset.latest else ["nothing"]
        if not (asset.defers or asset.stage):
            return ["invest"]
        is_early = t < asset.window.get("earliest", 0) or (asset.stage and t < history.stage_ends)
        return ["nothing"] if is_early else ["nothing", "invest"]

    def investments(self, histories, chosen, t, price):
        """Return the histories to which investing in the chosen assets can lead, in any allowed order."""
        portfolio, found = self.portfolio, set()
        for order in portfolio.orders:
            after = portfolio.invest(histories, chosen, t, price, order)
            is_open = all(portfolio.is_open(i, after, t, price, order) for i in chosen)
            if is_open and portfolio.fits_budget(after, t):
                found.add(after)
        return found

    def actions(self, histories, t, price):
        """Return every combination of at most one operating action for each asset."""
        built, pairs = self.portfolio.built(histories), zip(self.assets, histories, strict=True)
        offers = [asset.actions(past, t, price, built & asset.read_anywhere) for asset, past in pairs]
        for new, old in self.portfolio.replacements:
            past = histories[new]
            # A replacement that was decided earlier closes the old asset before this day's decisions.
            if past.start < t == self.assets[new].opens(past) and self.assets[new].ever_operates(past):
                offers[old] = offers[old][:1]
        return product(*offers)

    def choices(self, histories, t, ups, losses):
        """Yield the assets begun and the value, for every combination of decisions on a date."""
        price = self.portfolio.price(t, ups)
        for steps in product(*map(self.steps, self.assets, histories, [t] * len(histories))):
            staged, fees = list(histories), 0.0
            for i, asset in enumerate(self.assets):
                if steps[i] == "stage":
                    staged[i] = History(stage_ends=t + asset.stage_time)
                    fees += asset.stage["cost"] * math.exp(-asset.market_rate * t)
            chosen = [i for i, step in enumerate(steps) if step == "invest"]
            begun = frozenset(a.name for a, step in zip(self.assets, steps, strict=True) if step != "nothing")
            for invested in self.investments(staged, chosen, t, price) if chosen else [staged]:
                for actions in self.actions(invested, t, price):
                    decided, cash = zip(*actions, strict=True)
                    if not chosen or self.portfolio.fits_together(decided):
                        yield begun, sum(cash) - fees + self.hold(decided, t, ups, losses)

    def hold(self, histories, t, ups, losses):
        """Return the value once a date's decisions are taken: its cash, and the mean of what follows."""
        portfolio = self.portfolio
        histories = portfolio.replace(histories, t)
        cash, losses = portfolio.pay(histories, t, portfolio.price(t, ups), losses)
        histories = tuple(a.remembered(past, t) for a, past in zip(self.assets, histories, strict=True))
        if t >= portfolio.horizon and all(past.start == NEVER or past.is_over for past in histories):
            return cash
        if not portfolio.factor:
            return cash + self.arrive(histories, t + portfolio.step, 0, losses)
        return cash + expected(lambda up: self.arrive(histories, t + portfolio.step, ups + up, losses))

    def arrive(self, histories, t, ups, losses):
        """Return the value on reaching a date. A stage that ends then is first passed or failed."""
        for i, past in enumerate(histories):
            if past.stage_ends == t:
                passed, failed = (
                    self.arrive((*histories[:i], outcome, *histories[i + 1 :]), t, ups, losses)
                    for outcome in (History(stage_ends=LONG_AGO), History(is_barred=True))
                )
                chance = self.assets[i].stage.get("success", 1)
                return chance * passed + (1 - chance) * failed
        return max(value for _, value in self.choices(histories, t, ups, losses))


class Plan(Search):
    """The same search with no flexibility: stages begin today, and each asset on its first date."""

    def __init__(self, portfolio, order, names):
        super().__init__(portfolio)
        self.order, self.names = order, names
        self.dates = {asset.name: self.first_date(asset) for asset in self.assets}

    def first_date(self, asset):
        portfolio, when = self.portfolio, str(asset.window.get("when", 1))
        needed = (self.first_date(self.assets[portfolio.place[name]]) for name in asset.after)
        earliest = max(asset.window.get("earliest", 0), asset.stage_time, *needed)
        t = math.ceil(earliest / portfolio.step) * portfolio.step
        while "price" not in when and "built" not in when and not asset.amount(when, t):
            t += portfolio.step
        awaited = [
            self.first_date(x) for x in self.assets if when == f"built({x.name})" and x.name in self.names
        ]
        return max([t, *(date for date in awaited if date <= asset.latest)])

    def steps(self, asset, history, t):
        if history.is_barred:
            return ["nothing"]
        if asset.stage and t == 0:
            return ["stage"]
        return ["invest" if t == self.dates[asset.name] else "nothing"]

    def investments(self, histories, chosen, t, price):
        """Invest in the chosen assets, but for those that come after one whose stage has failed."""
        failed = {asset.name for asset, past in zip(self.assets, histories, strict=True) if past.is_barred}
        chosen = [i for i in chosen if not failed & self.portfolio.needs(self.assets[i])]
        return [self.portfolio.invest(histories, chosen, t, price, self.order)]

    def actions(self, histories, t, price):
        return [[(past, 0.0) for past in histories]]

    def allows(self, names, limits):
        """Say whether the named assets can all be built on their first dates, if every stage is passed.

        Only with `limits` do the budget and a `when` that reads `built` count.
        """
        portfolio, histories = self.portfolio, self.today(names)
        for t in sorted({self.dates[name] for name in names}):
            chosen = [portfolio.place[name] for name in names if self.dates[name] == t]
            price = portfolio.price(t, 0)  # Neither a budget nor a `when` that is checked here reads it.
            histories = portfolio.invest(histories, chosen, t, price, self.order)
            if not portfolio.fits_together(histories) or any(t > self.assets[i].latest for i in chosen):
                return False
            checked = [i for i in chosen if "price" not in str(self.assets[i].window)]
            is_open = all(portfolio.is_open(i, histories, t, price, self.order) for i in checked)
            if limits and not (is_open and portfolio.fits_budget(histories, t)):
                return False
        return True


def committed(portfolio, names, limits=False):
    """Return the value of a set of assets with no flexibility, or None if the set is not allowed."""
    plans = [Plan(portfolio, order, names) for order in portfolio.orders]
    return max((plan.value(names) for plan in plans if plan.allows(names, limits)), default=None)


def best_set(portfolio):
    """Return the value of the best allowed set with no flexibility."""
    choices = ([[], [asset.name]] if asset.defers else [[asset.name]] for asset in portfolio.assets)
    sets = ({name for names in each for name in names} for each in product(*choices))
    values = [committed(portfolio, names, limits=True) for names in sets if names]
    return max(value for value in values if value is not None)


def in_place(portfolio, asset):
    """Return the names of the assets that one needs or finds in place."""
    found = [
        other
        for other in portfolio.assets
        if other is not asset
        and not other.defers
        and (
            asset.defers
            or (other.is_owned and not asset.is_owned)
            or other.name in (*asset.replaces, *asset.read_anywhere)
        )
    ]
    return {other.name for other in found}.union(*map(portfolio.needs, [asset, *found]))


def added(portfolio, asset):
    """Return what an asset adds, with no flexibility, to those that it needs or finds in place."""
    others = in_place(portfolio, asset)
    together, without = (
        committed(portfolio, others | {asset.name}),
        committed(portfolio, others - {asset.name}),
    )
    return None if together is None or without is None else together - without


def solve(config):
    portfolio = Portfolio(config)
    search = Search(portfolio)
    by_set = {}
    for begun, value in search.choices(search.today(portfolio.place), 0.0, 0, ()):
        by_set[begun] = max(value, by_set.get(begun, -math.inf))
    begun = max(by_set, key=by_set.get)
    best = by_set.pop(begun)

    def without(name):
        return search.value({a.name for a in portfolio.assets if name not in {a.name, *portfolio.needs(a)}})

    return Answer(
        option_value=best,
        npv=best_set(portfolio),
        npvs={asset.name: added(portfolio, asset) for asset in portfolio.assets},
        worths={name: best - without(name) for name in portfolio.place},
        begun=begun,
        lead=best - max(by_set.values(), default=-math.inf),
    )
