"""Normal draws in bulk: Marsaglia and Tsang's ziggurat on an SFC64 stream.

They are `Generator.standard_normal`'s to rounding, in less time, as the stream stays in registers.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from roval.numerics.arrays import Array
from roval.numerics.jit import F1, F2, F3, WORDS, kernel, subroutine

_LAYERS, _TAIL = 256, 3.6541528853610088  # where the tail must begin for so many layers of equal area
_STEPS = 2**52
_STEP, _INSIDE, _HEIGHT = range(3)
_Stream = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


def fill_normals(random: np.random.Generator, target: Array) -> None:
    """Draws from `random`, which must be on SFC64, and moves it on."""
    with _words_of(random) as words:
        _fill(target, words, _layers())


def fill_walks(
    random: np.random.Generator, target: Array, centres: Array, decays: Array, loadings: Array
) -> None:
    """Gaussian paths around `centres`, which is [date, variable], in the first rows of [date, row, path].

    Each date's deviations are the last ones times `decays`, plus `loadings` on fresh normals. The second half
    of the paths mirrors the first.
    """
    work = np.zeros((2, len(decays), target.shape[2] // 2))
    with _words_of(random) as words:
        _walk(target, centres, decays, loadings, words, _layers(), *work)


def fill_deviations(random: np.random.Generator, target: Array, decay: float, loading: float) -> None:
    """As `fill_walks` on one variable around 0, as [date, path] from the start, and without the mirror."""
    with _words_of(random) as words:
        _deviate(target, decay, loading, words, _layers())


@contextmanager
def _words_of(random: np.random.Generator) -> Iterator[Array]:
    state = dict(random.bit_generator.state)
    assert state["bit_generator"] == "SFC64"
    with np.errstate(over="ignore"):  # the stream's sums wrap around, which warns when run as Python
        yield state["state"]["state"]
    random.bit_generator.state = state


@cache
def _layers() -> Array:
    """For each layer, a step of its width, the steps wholly under the density, and the density at its edge.

    Layer 0 is the base with the tail, and the others run from the top down. They repeat, for below 0.
    """
    base = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * base + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [_TAIL]
    while len(edges) < _LAYERS - 1:
        edges.insert(0, math.sqrt(-2 * math.log(area / edges[0] + math.exp(-(edges[0] ** 2) / 2))))
    steps = np.array([area / base, *edges]) / _STEPS
    inside, heights = [_TAIL, 0.0, *edges[:-1]] / steps, [1.0, *(math.exp(-(edge**2) / 2) for edge in edges)]
    return np.hstack([[steps, inside, heights], [-steps, inside, heights]])


@subroutine
def _next(stream: _Stream) -> tuple[np.uint64, _Stream]:
    a, b, c, count = stream
    bits = a + b + count
    turned = (c << np.uint64(24)) | (c >> np.uint64(40))
    return bits, (b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), turned + bits, count + np.uint64(1))


@subroutine
def _uniform(stream: _Stream) -> tuple[float, _Stream]:
    bits, stream = _next(stream)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53, stream


@subroutine
def _beyond_the_tail(stream: _Stream) -> tuple[float, _Stream]:
    while True:
        u, stream = _uniform(stream)
        v, stream = _uniform(stream)
        beyond = -math.log1p(-u) / _TAIL
        if -2 * math.log1p(-v) > beyond * beyond:
            return beyond, stream


@subroutine
def _draw(target: F1, words: WORDS, layers: F2) -> None:
    stream, step, inside = (words[0], words[1], words[2], words[3]), layers[_STEP], layers[_INSIDE]
    done, size, one, bits = np.uint64(0), np.uint64(len(target)), np.uint64(1), np.uint64(0)
    while True:
        # All but one draw in a hundred end in this loop, which calls nothing and so keeps to registers.
        while done < size:
            bits, stream = _next(stream)
            signed = bits & np.uint64(2 * _LAYERS - 1)
            steps = float(np.int64(bits >> np.uint64(9)) & (_STEPS - 1))
            target[done] = steps * step[signed]
            if steps >= inside[signed]:
                break
            done += one
        if done == size:
            break
        layer = np.int64(bits & np.uint64(_LAYERS - 1))
        if layer:
            u, stream = _uniform(stream)
            low, high = layers[_HEIGHT, layer], layers[_HEIGHT, layer - 1]
            if low + u * (high - low) >= math.exp(-(target[done] ** 2) / 2):
                continue
        else:
            beyond, stream = _beyond_the_tail(stream)
            sign = np.int64(bits >> np.uint64(17)) & 1
            target[done] = (1 - 2 * sign) * (_TAIL + beyond)
        done += one
    words[0], words[1], words[2], words[3] = stream


@kernel
def _fill(target: F1, words: WORDS, layers: F2) -> None:
    _draw(target, words, layers)


@kernel
def _deviate(target: F2, decay: float, loading: float, words: WORDS, layers: F2) -> None:
    for i in range(target.shape[1]):
        target[0, i] = 0.0
    for date in range(1, len(target)):
        before, now = target[date - 1], target[date]
        _draw(now, words, layers)
        for i in range(len(now)):
            now[i] = decay * before[i] + loading * now[i]


@kernel
def _walk(
    target: F3, centres: F2, decays: F1, loadings: F2, words: WORDS, layers: F2, deviations: F2, normals: F2
) -> None:
    half = normals.shape[1]
    for date in range(len(target)):
        for row in range(len(decays)):
            _draw(normals[row], words, layers)
        for row in range(len(decays)):
            deviation, centre = deviations[row], centres[date, row]
            for other in range(row + 1):
                normal, kept, weight = normals[other], 1.0 if other else decays[row], loadings[row, other]
                for i in range(half if weight or not other else 0):
                    deviation[i] = kept * deviation[i] + weight * normal[i]
            first, second = target[date, row, :half], target[date, row, half:]
            for i in range(half):
                first[i], second[i] = centre + deviation[i], centre - deviation[i]
