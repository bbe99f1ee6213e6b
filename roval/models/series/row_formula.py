"""The mean of a formula over a period, worked out for each row of the series in it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from roval.errors import Fault, RefusedError
from roval.models.formula import tree
from roval.models.formula.corners import corners
from roval.models.formula.evaluate import evaluate, series_fault
from roval.models.formula.tree import MOMENT, Node
from roval.models.series.integral import ROUNDING, Integral
from roval.models.series.series import Series
from roval.numerics.arrays import Array, Values

_PLACES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_LONGEST_PIECE = 1 / 24  # A formula of time is integrated on pieces of at most this many years.
_MOST_MOMENTS = 500_000  # the most points at which a formula is read in one period
_PROBES = 16  # A rule is tried at this many points before it is used on all.
# The change in the mean on halving the pieces, as a share of the formula's size: the aim for a formula of
# time alone, the aim for one that is read at many prices, and the most that is accepted at all.
_AIM, _AIM_WITH_INPUTS, _LOOSEST = 1e-9, 1e-6, 1e-3
_BLOCK_VALUES = 60_000  # small enough to stay in the processor's cache

Rule = tuple[Array, Array]  # moments, and weights that add up to 1


def input_name(number: int) -> str:
    return f"@input{number}"


@dataclass(frozen=True)
class RowFormula:
    """A formula of the MOMENT, of series read at that moment, and of inputs that are fixed over the period.

    A tree reads it as it reads a series, with the inputs after the two ends of the period.
    """

    formula: Node

    @cached_property
    def _series(self) -> list[Series]:
        return [node.source for node in tree.walk(self.formula) if isinstance(node.source, Series)]

    @cached_property
    def _is_stepped(self) -> bool:
        """Whether the formula reads the time only through series, and so is constant within each row."""
        return MOMENT not in tree.with_means(self.formula, lambda *_: tree.variable("row")).variables

    @cached_property
    def _known_means(self) -> dict[tuple[float, float], Array]:
        return {}

    def mean(self, begin: Values, end: Values, *inputs: Values) -> Array:
        """Return the mean over each period, broadcast with the inputs. It is NaN where a series has a gap."""
        begins, ends = np.broadcast_arrays(np.asarray(begin, dtype=float), np.asarray(end, dtype=float))
        if self._is_stepped and not inputs:
            years = 2 ** int(max(ends.max(initial=0.0), 0.0) + 1).bit_length()
            return _integral(self, years).mean(begins, ends)
        periods, places = np.unique(begins + 1j * ends, return_inverse=True)
        places, *columns = np.broadcast_arrays(places.reshape(begins.shape), *inputs)
        means, order = np.empty(places.size), np.argsort(places, axis=None, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(places.ravel()))[:-1])
        for period, points in zip(periods.tolist(), groups, strict=False):
            means[points] = self._over_one(period.real, period.imag, [x.flat[points] for x in columns])
        return means.reshape(places.shape)

    def fault(self, begin: Values, end: Values, *inputs: Values) -> Fault | None:
        """Say which series lacks a row in this one period, if that is why its mean is NaN."""
        point = {input_name(number): x for number, x in enumerate(inputs)}
        moments = _gauss_rule(self._cuts(float(begin), float(end)), 1)[0]
        undefined = moments[np.isnan(evaluate(self.formula, {**point, MOMENT: moments}))]
        return series_fault(self.formula, {**point, MOMENT: undefined[0]}) if len(undefined) else None

    def row_edges(self, begin: float, end: float) -> Array:
        """Return the times within a period at which any of the formula's series moves on to a new value."""
        return np.unique(np.concatenate([[], *(each.edges_within(begin, end) for each in self._series)]))

    def _over_one(self, begin: float, end: float, inputs: Sequence[Array]) -> Array:
        if inputs:
            return self._weighted(self._rule(begin, end, inputs), inputs)[0]
        if (begin, end) not in self._known_means:
            self._known_means[begin, end] = self._weighted(self._rule(begin, end, ()), ())[0]
        return self._known_means[begin, end]

    def _cuts(self, begin: float, end: float, turns: Values = math.nan) -> Array:
        """Return the ends of the period, and the rows' edges and the `turns` between them, in order."""
        inner = np.unique(np.append(self.row_edges(begin, end), turns))
        return np.concatenate([[begin], inner[(inner > begin + ROUNDING) & (inner < end - ROUNDING)], [end]])

    def _rule(self, begin: float, end: float, inputs: Sequence[Array]) -> Rule:
        """Choose where to read the formula: once in each row, or finely enough to follow the time too."""
        if end - begin < ROUNDING:
            return np.array([begin]), np.ones(1)
        if self._is_stepped:
            cuts = self._cuts(begin, end)
            return (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts) / (end - begin)
        probes = [x[:: math.ceil(len(x) / _PROBES)] for x in inputs]
        names = {input_name(number): x for number, x in enumerate(probes)}
        turns = [evaluate(at, names).ravel() for at in corners([self.formula], MOMENT, frozenset(names))]
        cuts, splits = self._cuts(begin, end, np.concatenate([[], *turns])), 1
        coarse = _gauss_rule(cuts, splits)
        before = self._weighted(coarse, probes)[0]
        while True:
            fine = _gauss_rule(cuts, splits := 2 * splits)
            means, sizes = self._weighted(fine, probes)
            change, size = np.nan_to_num(np.abs(means - before)).max(), np.nan_to_num(sizes).max()
            if change <= (_AIM_WITH_INPUTS if inputs else _AIM) * size:
                return coarse if inputs else fine
            if 2 * len(fine[0]) > _MOST_MOMENTS:
                break
            coarse, before = fine, means
        if change > _LOOSEST * size:
            message = "a formula of t inside mean() swings too fast to be averaged. Give it as a series"
            raise RefusedError(Fault(message))
        return fine

    def _weighted(self, rule: Rule, inputs: Sequence[Array]) -> tuple[Array, Array]:
        """Return the formula's mean at each point of the inputs, and the size of the amounts averaged."""
        (moments, weights), (formula, parts) = rule, _with_rows_apart(self.formula)
        rows = {name: evaluate(part, {MOMENT: moments}) for name, part in parts.items()}
        count, step = len(inputs[0]) if inputs else 1, max(_BLOCK_VALUES // len(moments), 1)
        means, sizes = np.empty((2, count))
        for first in range(0, count, step):
            block = slice(first, first + step)
            known = {input_name(number): x[block, None] for number, x in enumerate(inputs)}
            amounts = evaluate(formula, rows | known)
            means[block] = np.einsum("...r,r->...", amounts, weights)
            sizes[block] = 0.0 if self._is_stepped else np.abs(amounts).max(axis=-1)
        return means, sizes


def _gauss_rule(cuts: Array, splits: int) -> Rule:
    """Return Gauss's rule on each piece between the cuts, once it is short and is split `splits` ways."""
    lengths = np.diff(cuts)
    counts = splits * np.maximum(np.ceil(lengths / _LONGEST_PIECE - 1e-9), 1).astype(np.int64)
    widths = np.repeat(lengths / counts, counts)
    numbers = np.arange(len(widths)) - np.repeat(np.cumsum(counts) - counts, counts)
    moments = np.repeat(cuts[:-1], counts)[:, None] + widths[:, None] * (numbers[:, None] + (1 + _PLACES) / 2)
    return moments.ravel(), np.outer(widths, _WEIGHTS / 2).ravel() / (lengths.sum() or 1.0)


@lru_cache(maxsize=64)
def _with_rows_apart(formula: Node) -> tuple[Node, dict[str, Node]]:
    """Name the parts that read no input, so that they are worked out once for all points."""
    parts: dict[str, Node] = {}

    def named(node: Node) -> Node | None:
        if node.variables != {MOMENT}:
            return None
        parts[name := f"@row{len(parts)}"] = node
        return tree.variable(name)

    return tree.rewrite(formula, named), parts


@lru_cache(maxsize=16)
def _integral(source: RowFormula, years: int) -> Integral:
    """Return the running integral of a formula of series alone.

    That is itself a step function, so one integral gives the mean over any period.
    """
    edges = np.concatenate([[-years], source.row_edges(-years, years), [years]])
    values = evaluate(source.formula, {MOMENT: (edges[:-1] + edges[1:]) / 2})
    return Integral(edges, np.where(np.isfinite(values), values, np.nan))
