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
_WIDTH, _INSIDE, _HEIGHT = range(3)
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


@contextmanager
def _words_of(random: np.random.Generator) -> Iterator[Array]:
    state = dict(random.bit_generator.state)
    assert state["bit_generator"] == "SFC64"
    with np.errstate(over="ignore"):  # the stream's sums wrap around, which warns when run as Python
        yield state["state"]["state"]
    random.bit_generator.state = state


@cache
def _layers() -> Array:
    """Each layer's width, how much of that lies wholly under the density, and the density at its edge.

    Layer 0 is the base with the tail, and the others run from the top down.
    """
    base = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * base + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [_TAIL]
    while len(edges) < _LAYERS - 1:
        edges.insert(0, math.sqrt(-2 * math.log(area / edges[0] + math.exp(-(edges[0] ** 2) / 2))))
    heights = [math.exp(-(edge**2) / 2) for edge in edges]
    return np.array([[area / base, *edges], [_TAIL, 0.0, *edges[:-1]], [1.0, *heights]])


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
def _draw(target: F1, words: WORDS, layers: F2) -> None:
    stream = (words[0], words[1], words[2], words[3])
    for i in range(len(target)):
        while True:
            bits, stream = _next(stream)
            layer, rest = np.int64(bits & np.uint64(_LAYERS - 1)), np.int64(bits >> np.uint64(8))
            x, sign = ((rest >> 1) & (2**52 - 1)) * 2.0**-52 * layers[_WIDTH, layer], rest & 1
            if x < layers[_INSIDE, layer]:
                break
            u, stream = _uniform(stream)
            if layer:
                low, high = layers[_HEIGHT, layer], layers[_HEIGHT, layer - 1]
                if low + u * (high - low) < math.exp(-x * x / 2):
                    break
                continue
            while True:
                v, stream = _uniform(stream)
                beyond = -math.log1p(-u) / _TAIL
                if -2 * math.log1p(-v) > beyond * beyond:
                    break
                u, stream = _uniform(stream)
            x, sign = _TAIL + beyond, (rest >> 9) & 1
            break
        target[i] = x * (1 - 2 * sign)  # a branch here would be guessed wrong half the time
    words[0], words[1], words[2], words[3] = stream


@kernel
def _fill(target: F1, words: WORDS, layers: F2) -> None:
    _draw(target, words, layers)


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
