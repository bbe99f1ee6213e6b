"""What everything on one chunk of paths shares: the prices, the quantities, the ledger and the clock."""

import heapq
from collections.abc import Callable, Iterable
from itertools import count

import numpy as np

from roval.models.accounts.ledger import Ledger
from roval.models.expectation.quantities import Quantities
from roval.models.market.market import Market
from roval.models.market.sampling import Sampler
from roval.numerics.arrays import Array
from roval.valuation.lives.paths import Paths

BEFORE_DECISION, DECISION, AFTER_DECISION, END_OF_DAY = range(4)  # Events at one time happen in this order.
Event = tuple[float, int, Callable[[], None]]


class Scene:
    def __init__(
        self,
        market: Market,
        quantities: Quantities,
        ledger: Ledger,
        random: np.random.Generator,
        is_shared: bool,
    ) -> None:
        """`is_shared` says that several assets live here, and must all meet the same prices and draws."""
        self.ledger, self.random, self.is_shared, self.size = ledger, random, is_shared, len(ledger.outcomes)
        self.paths, self.draws = Paths(Sampler(market), self.size, random), quantities.draws(quantities.laws)
        self.drawn = self.draws.once(self.paths.normals(self.size))
        # By asset, the times at which it is invested in and closes on each path. They are infinite if never.
        self.lifetimes: dict[str, Array] = {}
        self._years: dict[int, dict[str, Array]] = {}
        self._queue: list[tuple[float, int, int, Callable[[], None]]] = []
        self._order = count()

    def drawn_for(self, year: int) -> dict[str, Array]:
        """Return the quantities that are drawn yearly, for one year from today."""
        if year not in self._years:
            self._years = {x: drawn for x, drawn in self._years.items() if x >= year - 1}
            self._years[year] = self.draws.for_a_year(self.paths.normals(self.size))
        return self._years[year]

    def lifetime(self, asset: str) -> Array:
        """Return an asset's times of investing and of closing, as [investing or closing, path]."""
        return self.lifetimes.setdefault(asset, np.full((2, self.size), np.inf))

    def schedule(self, events: Iterable[Event]) -> None:
        for time, order, action in events:
            heapq.heappush(self._queue, (round(time, 9), order, next(self._order), action))

    def run(self) -> None:
        while self._queue:
            heapq.heappop(self._queue)[-1]()
