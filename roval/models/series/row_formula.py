"""The mean of a formula over a period, worked out for each row of the series in it."""

import hashlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from roval.errors import Fault, RefusedError
from roval.models.formula import tree
from roval.models.formula.corners import corners
from roval.models.formula.evaluate import evaluate, series_fault
from roval.models.formula.tree import MOMENT, Node
from roval.models.series.averaging import input_name
from roval.models.series.integral import ROUNDING, Integral
from roval.models.series.series import Series
from roval.numerics.arrays import Array, Values
from roval.numerics.interpolant.table import Fidelity, Table

_PLACES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_LONGEST_PIECE = 1 / 24  # A formula of time is integrated on pieces of at most this many years.
_MOST_MOMENTS = 500_000  # the most points at which a formula is read in one period
_PROBES = 16  # A rule is tried at this many points before it is used on all.
# The change in the mean on halving the pieces, as a share of the formula's size: the aim for a formula of
# time alone, the aim for one that is read at many prices, and the most that is accepted at all.
_AIM, _AIM_WITH_INPUTS, _LOOSEST = 1e-9, 1e-6, 1e-3
# A second is a whole number of ticks, both in a common year and in a leap year.
_TICKS_A_YEAR = 365 * 366 * 86_400 * 10
_BLOCK_VALUES = 60_000  # small enough to stay in the processor's cache
# A mean over more rows than this, at more points than this, is read from a table. Less is as quick without.
_MANY_ROWS, _MANY_POINTS = 200, 256
_TOLERANCES = {1: 3e-6, 2: 4e-5, 3: 5e-4}  # By the number of inputs that move, as each multiplies the cells.
_FIRST_TILE = 4.0**-3

Rule = tuple[Array, Array]  # moments, and weights that add up to 1


@dataclass(frozen=True)
class RowFormula:
    """A formula of the MOMENT, of series read at that moment, and of inputs that are fixed over the period.

    A tree reads it as it reads a series, with the inputs after the two ends of the period.
    """

    formula: Node
    fidelity: Fidelity = Fidelity.EXACT  # over the inputs, where it is asked about many rows at many points

    @cached_property
    def _is_stepped(self) -> bool:
        return is_stepped(self.formula)

    @cached_property
    def _known_means(self) -> dict[tuple[float, float], Array]:
        return {}

    def mean(self, begin: Values, end: Values, *inputs: Values) -> Array:
        """Return the mean over each period, broadcast with the inputs. It is NaN where a series has a gap."""
        begins, ends = np.broadcast_arrays(np.asarray(begin, dtype=float), np.asarray(end, dtype=float))
        if self._is_stepped and not inputs:
            years = 2 ** int(max(ends.max(initial=0.0), 0.0) + 1).bit_length()
            return _integral(self, years).mean(begins, ends)
        begins, ends = begins.ravel(), ends.ravel()
        return in_groups(
            (begins + 1j * ends).reshape(np.broadcast(begin, end).shape),
            inputs,
            lambda first, columns: self._over_one(float(begins[first]), float(ends[first]), columns),
        )

    def fault(self, begin: Values, end: Values, *inputs: Values) -> Fault | None:
        """Say which series lacks a row in this one period, if that is why its mean is NaN."""
        point = {input_name(number): x for number, x in enumerate(inputs)}
        moments = _gauss_rule(self._cuts(float(begin), float(end)), 1)[0]
        undefined = moments[np.isnan(evaluate(self.formula, {**point, MOMENT: moments}))]
        return series_fault(self.formula, {**point, MOMENT: undefined[0]}) if len(undefined) else None

    def _over_one(self, begin: float, end: float, inputs: Sequence[Array]) -> Array:
        if inputs:
            points = np.broadcast_arrays(*inputs)
            rows = self._rows(self._rule(begin, end, points))
            is_many = len(rows.weights) > _MANY_ROWS and len(points[0]) > _MANY_POINTS
            if is_many and self.fidelity is not Fidelity.EXACT and all(np.isfinite(x).all() for x in inputs):
                table = _table(rows.formula, digest_of([rows.weights, *rows.parts.values()]), rows)
                if (means := table.interpolated(inputs, (), self.fidelity is Fidelity.COARSE)) is not None:
                    return means
            return rows.weighted(points)[0]
        if (begin, end) not in self._known_means:
            self._known_means[begin, end] = self._rows(self._rule(begin, end, ())).weighted(())[0]
        return self._known_means[begin, end]

    def _cuts(self, begin: float, end: float, turns: Values = math.nan) -> Array:
        """Return the ends of the period, and the rows' edges and the `turns` between them, in order."""
        inner = np.unique(np.append(row_edges(self.formula, begin, end), turns))
        return np.concatenate([[begin], inner[(inner > begin + ROUNDING) & (inner < end - ROUNDING)], [end]])

    def _rule(self, begin: float, end: float, inputs: Sequence[Array]) -> Rule:
        """Choose where to read the formula: once in each row, or finely enough to follow the time too."""
        if end - begin < ROUNDING:
            return np.array([begin]), np.ones(1)
        if self._is_stepped:
            cuts = self._cuts(begin, end)
            # Lengths are rounded to ticks, so that the same rows have the same weights in every year.
            lengths = np.maximum(np.rint(np.diff(cuts) * _TICKS_A_YEAR), 1)
            return (cuts[:-1] + cuts[1:]) / 2, lengths / lengths.sum()
        probes = [x[:: math.ceil(len(x) / _PROBES)] for x in inputs]
        names = {input_name(number): x for number, x in enumerate(probes)}
        turns = [evaluate(at, names).ravel() for at in corners([self.formula], MOMENT, frozenset(names))]
        cuts, splits = self._cuts(begin, end, np.concatenate([[], *turns])), 1
        coarse = _gauss_rule(cuts, splits)
        before = self._rows(coarse).weighted(probes)[0]
        while True:
            fine = _gauss_rule(cuts, splits := 2 * splits)
            means, sizes = self._rows(fine).weighted(probes, with_sizes=True)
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

    def _rows(self, rule: Rule) -> "_Rows":
        (moments, weights), (formula, parts) = rule, with_rows_apart(self.formula)
        return _Rows(formula, weights, {name: evaluate(x, {MOMENT: moments}) for name, x in parts.items()})


@dataclass(frozen=True)
class _Rows:
    """A formula on one period's rows. `_table` tells periods apart by a digest, so these do not compare."""

    formula: Node = field(compare=False)
    weights: Array = field(compare=False)
    parts: Mapping[str, Array] = field(compare=False)  # all that the formula reads besides the inputs

    def weighted(self, inputs: Sequence[Array], with_sizes: bool = False) -> tuple[Array, Array]:
        """Return the formula's mean at each point of the inputs, and the size of the amounts averaged."""
        count, step = len(inputs[0]) if inputs else 1, max(_BLOCK_VALUES // len(self.weights), 1)
        means, sizes = np.empty((2, count))
        for first in range(0, count, step):
            block = slice(first, first + step)
            known = {input_name(number): x[block, None] for number, x in enumerate(inputs)}
            amounts = evaluate(self.formula, {**self.parts, **known})
            means[block] = np.einsum("...r,r->...", amounts, self.weights)
            sizes[block] = np.abs(amounts).max(axis=-1) if with_sizes else 0.0
        return means, sizes


@lru_cache(maxsize=128)
def _table(formula: Node, digest: bytes, rows: _Rows) -> Table:
    """Return the table of a mean.

    Periods with the same rows share one, as the years of a repeated series do.
    """
    return Table(
        lambda points: rows.weighted(list(points.T))[0], lambda moving: _TOLERANCES[len(moving)], _FIRST_TILE
    )


def digest_of(arrays: Iterable[Array]) -> bytes:
    return hashlib.sha256(b"".join(np.ascontiguousarray(x).tobytes() for x in arrays)).digest()


def series_in(formula: Node) -> list[Series]:
    return [node.source for node in tree.walk(formula) if isinstance(node.source, Series)]


def is_stepped(formula: Node) -> bool:
    """Whether a formula reads the time only through series, and so is constant within each row."""
    return MOMENT not in tree.with_means(formula, lambda *_: tree.variable("row")).variables


def row_edges(formula: Node, begin: float, end: float) -> Array:
    """Return the times within a period at which any of a formula's series moves on to a new value."""
    return np.unique(np.concatenate([[], *(each.edges_within(begin, end) for each in series_in(formula))]))


def in_groups(keys: np.ndarray, inputs: Sequence[Values], work: Callable[[int, list[Array]], Array]) -> Array:
    """Do some work once for each distinct key, and return its results broadcast with the inputs.

    `work` gets the flat index of a key, and each input at the points that have that key. An input that is one
    number stays one.
    """
    shape = np.broadcast_shapes(keys.shape, *map(np.shape, inputs))
    columns = [
        np.ravel(x if np.size(x) == 1 else np.broadcast_to(x, shape)).astype(float, copy=False)
        for x in inputs
    ]
    results = np.empty(math.prod(shape))
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    if len(firsts) == 1 and results.size:
        results[:] = work(0, columns)
    elif results.size:
        places = np.broadcast_to(places.reshape(keys.shape), shape).ravel()
        groups = np.split(np.argsort(places, kind="stable"), np.cumsum(np.bincount(places))[:-1])
        for first, points in zip(firsts.tolist(), groups, strict=True):
            results[points] = work(first, [x if len(x) == 1 else x[points] for x in columns])
    return results.reshape(shape)


def _gauss_rule(cuts: Array, splits: int) -> Rule:
    """Return Gauss's rule on each piece between the cuts, once it is short and is split `splits` ways."""
    lengths = np.diff(cuts)
    counts = splits * np.maximum(np.ceil(lengths / _LONGEST_PIECE - 1e-9), 1).astype(np.int64)
    widths = np.repeat(lengths / counts, counts)
    numbers = np.arange(len(widths)) - np.repeat(np.cumsum(counts) - counts, counts)
    moments = np.repeat(cuts[:-1], counts)[:, None] + widths[:, None] * (numbers[:, None] + (1 + _PLACES) / 2)
    return moments.ravel(), np.outer(widths, _WEIGHTS / 2).ravel() / (lengths.sum() or 1.0)


@lru_cache(maxsize=64)
def with_rows_apart(formula: Node) -> tuple[Node, dict[str, Node]]:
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
    edges = np.concatenate([[-years], row_edges(source.formula, -years, years), [years]])
    values = evaluate(source.formula, {MOMENT: (edges[:-1] + edges[1:]) / 2})
    return Integral(edges, np.where(np.isfinite(values), values, np.nan))
