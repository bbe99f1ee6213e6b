"""Least-squares Monte Carlo on one chunk of paths and one date.

Paths are sorted into bins by a guide, and each bin has its own regression. With u the inputs standardised
within the bin, a basis function is a product of two of: 1, u, u clipped to ±3, and a factor's next surprise.
Clipping keeps the basis from growing faster than linearly. Terms with a surprise have mean zero, and only
absorb noise.
"""

from roval.numerics.jit import F1, F2, F3, I1, I2, kernel, subroutine
from roval.numerics.stencil_kernels import fill

TILE = 1024  # This many paths are sorted and regressed together, so that their basis stays in cache.
BINS = 8  # The most bins of a regression. Unused edges are infinite.
CLIP = 3.0
_IN = TILE - 1  # Masking an index with this tells the compiler that it is not negative.


@subroutine
def _sort(order: I1, places: I1, ends: I1, counts: I1, guide: F1, edges: F1) -> None:
    """Sort a tile of paths into bins by counting.

    Bin b then holds order[ends[b] : ends[b + 1]], and path i stands at places[i]. Edges and paths are both
    taken four at a time. Each of the four paths has its own counters, because a processor that must wait for
    one counter before it reads the next is several times slower.
    """
    size, slots = len(guide), 4 * len(ends)
    for i in range(len(places)):
        places[i] = (i & 3) + (0 if i < size else slots - 4)
    for e in range(0, len(edges), 4):
        w, x, y, z = edges[e], edges[e + 1], edges[e + 2], edges[e + 3]
        for i in range(size):
            g = guide[i]
            places[i] += (4 if g > w else 0) + (4 if g > x else 0) + (4 if g > y else 0) + (4 if g > z else 0)
    for slot in range(slots):
        counts[slot] = 0
    for placing in range(2):
        for group in range(len(places) // 4):
            i = 4 * group
            a, b, c, d = places[i] & _IN, places[i + 1] & _IN, places[i + 2] & _IN, places[i + 3] & _IN
            p, q, r, s = counts[a], counts[b], counts[c], counts[d]
            counts[a], counts[b], counts[c], counts[d] = p + 1, q + 1, r + 1, s + 1
            if placing:
                order[p & _IN], order[q & _IN], order[r & _IN], order[s & _IN] = i, i + 1, i + 2, i + 3
                places[i], places[i + 1], places[i + 2], places[i + 3] = p, q, r, s
        total = 0
        for slot in range(0 if placing else slots):
            if slot & 3 == 0:
                ends[slot // 4] = total
            counts[slot], total = total, total + counts[slot]


@subroutine
def _gather(target: F1, source: F1, order: I1) -> None:
    for i in range(len(order)):
        target[i] = source[order[i] & _IN]


@subroutine
def _clipped(x: float) -> float:
    return CLIP if x > CLIP else -CLIP if x < -CLIP else x


@subroutine
def _standardise(atoms: F2, row: int, count: int, source: F1, order: I1, ends: I1, scaling: F3) -> None:
    for b in range(len(scaling)):
        u, within = atoms[1 + row, ends[b] : ends[b + 1]], atoms[1 + count + row, ends[b] :]
        paths, middle, scale = order[ends[b] :], scaling[b, row, 0], scaling[b, row, 1]
        for i in range(len(u)):
            x = (source[paths[i] & _IN] - middle) * scale
            u[i], within[i] = x, _clipped(x)


@subroutine
def _multiply(target: F1, left: F1, right: F1) -> None:
    for i in range(len(target)):
        target[i] = left[i] * right[i]


@subroutine
def _dots(sums: F1, basis: F2, terms: I1, count: int, start: int, other: F1) -> None:
    """Add term j's dot product with `other` to sums[j], for `count` terms and up to three spare ones."""
    for j in range(0, count, 4):
        a, b = basis[terms[j], start:], basis[terms[j + 1], start:]
        c, d = basis[terms[j + 2], start:], basis[terms[j + 3], start:]
        sa = sb = sc = sd = 0.0
        for i in range(len(other)):
            sa += a[i] * other[i]
            sb += b[i] * other[i]
            sc += c[i] * other[i]
            sd += d[i] * other[i]
        sums[j] += sa
        sums[j + 1] += sb
        sums[j + 2] += sc
        sums[j + 3] += sd


@subroutine
def _combine(target: F1, basis: F2, terms: I1, weights: F1, first: int, last: int, start: int) -> None:
    """Write to `target` the weighted sum of the terms from `first` up to `last`, three in each pass."""
    for j in range(first, max(last, first + 1), 3):
        a, b, c = basis[terms[j], start:], basis[terms[j + 1], start:], basis[terms[j + 2], start:]
        wa = weights[j] if j < last else 0.0
        wb = weights[j + 1] if j + 1 < last else 0.0
        wc = weights[j + 2] if j + 2 < last else 0.0
        if j == first:
            for i in range(len(target)):
                target[i] = wa * a[i] + wb * b[i] + wc * c[i]
        else:
            for i in range(len(target)):
                target[i] += wa * a[i] + wb * b[i] + wc * c[i]


@kernel
def regress(
    sums: F3, estimates: F2, values: F2, carried: I1, state: F2, amounts: F2, picked: I1, surprises: F2,
    edges: F1, scaling: F3, pairs: I2, plain: int, coefficients: F3, basis: F2, indices: I2,
) -> None:  # fmt: skip
    """Build a regression's normal equations on some paths, or apply its fit to them.

    Without `coefficients`, it adds to `sums` each bin's lower triangle of XᵀX, and then Xᵀy for each carried
    state. With them, it writes the fit of the first `plain` terms to `estimates`, and subtracts the fit of
    the other terms from `values`. `picked` numbers the guide and the inputs through the rows of `state` and
    then of `amounts`. The rows of `basis` are the atoms (1, each u, each clipped u, each surprise), their
    products, and two spare rows.
    """
    count, inputs, bins = len(pairs), len(picked) - 1, len(scaling)
    ends, terms, atoms = indices[2, : bins + 1], indices[4], 1 + 2 * inputs + len(surprises)
    for j in range(count + 3):
        terms[j] = 0 if j >= count else atoms + j if pairs[j, 1] else pairs[j, 0]
    first, second = basis[len(basis) - 1], basis[len(basis) - 2]
    fill(basis[0], 1.0)
    for offset in range(0, values.shape[1], TILE):
        size = min(TILE, values.shape[1] - offset)
        order, places = indices[0, :size], indices[1, : (size + 3) & ~3]
        for slot in range(len(picked)):
            row = picked[slot]
            source = state[row, offset:] if row < len(state) else amounts[row - len(state), offset:]
            if slot:
                _standardise(basis, slot - 1, inputs, source, order, ends, scaling)
            else:
                _sort(indices[0], places, ends, indices[3], source[:size], edges)
        for f in range(len(surprises)):
            _gather(basis[1 + 2 * inputs + f], surprises[f, offset:], order)
        for j in range(count):
            if pairs[j, 1]:
                _multiply(basis[terms[j], :size], basis[pairs[j, 0]], basis[pairs[j, 1]])
        for b in range(0 if len(coefficients) else bins):
            for j in range(count):
                _dots(sums[b, j], basis, terms, j + 1, ends[b], basis[terms[j], ends[b] : ends[b + 1]])
        for slot in range(len(carried)):
            value = values[carried[slot], offset:]
            if not len(coefficients):
                _gather(first, value, order)
                for b in range(bins):
                    _dots(sums[b, count + slot], basis, terms, count, ends[b], first[ends[b] : ends[b + 1]])
                continue
            for b in range(bins):
                weights = coefficients[b, slot]
                _combine(first[ends[b] : ends[b + 1]], basis, terms, weights, 0, plain, ends[b])
                _combine(second[ends[b] : ends[b + 1]], basis, terms, weights, plain, count, ends[b])
            _gather(estimates[carried[slot], offset:], first, places[:size])
            for i in range(size):
                value[i] -= second[places[i] & _IN]
