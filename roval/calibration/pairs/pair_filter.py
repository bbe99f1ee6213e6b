"""The Kalman filter for two series at once, each with a long-term part, a short-term part, or both.

The state is the first series' long- and short-term parts, then the second's. A step takes it to six values:
the new state, and the two observations. Where a series jumps, the forecast is a mixture over the number of
its jumps in the step, which is then merged into one normal law as in `jump_filter.py`.
"""

import math

import numpy as np

from roval.numerics.jit import F1, F2, F3, I1, kernel

STATES, OUTPUTS = 4, 6
_MOST_JUMPS = 12


@kernel
def filter_pair(
    levels: F2, kinds: I1, carried: F3, shocks: F3, jumps: F3, jumping: I1, prior: F1, densities: F1
) -> None:
    """Fill `densities` with the log-likelihood of each date's two `levels`.

    Each date has one of a few `kinds` of step. By kind, `carried` is the matrix from the state to the six
    values, and `shocks` is their covariance. `jumps` has, for each series, the expected number of jumps and
    the mean and variance of one. They go into the state at `jumping`. `prior` is the state's variances.
    """
    state, covariance = np.zeros(STATES), np.diag(prior)
    mean, half, joint = np.zeros(OUTPUTS), np.zeros((OUTPUTS, STATES)), np.zeros((OUTPUTS, OUTPUTS))
    with_a, with_b, moved, shift = np.zeros(STATES), np.zeros(STATES), np.zeros(STATES), np.zeros(STATES)
    for date in range(len(kinds)):
        kind = kinds[date]
        for row in range(OUTPUTS):
            mean[row] = 0.0
            for column in range(STATES):
                mean[row] += carried[kind, row, column] * state[column]
                half[row, column] = 0.0
                for inner in range(STATES):
                    half[row, column] += carried[kind, row, inner] * covariance[inner, column]
            for column in range(row + 1):
                total = shocks[kind, row, column]
                for inner in range(STATES):
                    total += half[row, inner] * carried[kind, column, inner]
                joint[row, column] = joint[column, row] = total
        rate_a, rate_b = jumps[kind, 0, 0], jumps[kind, 1, 0]
        most_a = min(int(rate_a + 5 * math.sqrt(rate_a)) + 3, _MOST_JUMPS) if rate_a else 1
        most_b = min(int(rate_b + 5 * math.sqrt(rate_b)) + 3, _MOST_JUMPS) if rate_b else 1
        covariance[:], shift[:] = 0.0, 0.0
        total, chance_a = 0.0, math.exp(-rate_a - rate_b)
        for count_a in range(most_a):
            chance = chance_a
            for count_b in range(most_b):
                # The levels have had the jumps' expected sum taken out.
                size_a, spread_a = (count_a - rate_a) * jumps[kind, 0, 1], count_a * jumps[kind, 0, 2]
                size_b, spread_b = (count_b - rate_b) * jumps[kind, 1, 1], count_b * jumps[kind, 1, 2]
                of_a, of_b, cross = joint[4, 4] + spread_a, joint[5, 5] + spread_b, joint[4, 5]
                precision = 1 / max(of_a * of_b - cross * cross, 1e-30)
                miss_a, miss_b = levels[date, 0] - mean[4] - size_a, levels[date, 1] - mean[5] - size_b
                pull_a = (of_b * miss_a - cross * miss_b) * precision
                pull_b = (of_a * miss_b - cross * miss_a) * precision
                surprise = (miss_a * pull_a + miss_b * pull_b) / 2
                # Far out, the density falls as a power, so that it neither vanishes nor loses its slope.
                density = (
                    math.exp(-max(surprise, 0.0)) if surprise < 200 else 1.4e-87 * (200 / surprise) ** 20
                )
                weight = max(chance * math.sqrt(precision) * density / (2 * math.pi), 1e-300)
                total += weight
                chance *= rate_b / (count_b + 1)
                if weight < 1e-14 * total:
                    continue
                for row in range(STATES):
                    is_a, is_b = row == jumping[0], row == jumping[1]
                    with_a[row] = joint[row, 4] + is_a * spread_a
                    with_b[row] = joint[row, 5] + is_b * spread_b
                    moved[row] = is_a * size_a + is_b * size_b + with_a[row] * pull_a + with_b[row] * pull_b
                    shift[row] += weight * moved[row]
                    covariance[row, row] += weight * (is_a * spread_a + is_b * spread_b)
                    gain_a = (of_b * with_a[row] - cross * with_b[row]) * precision
                    gain_b = (of_a * with_b[row] - cross * with_a[row]) * precision
                    for column in range(row + 1):
                        learnt = gain_a * with_a[column] + gain_b * with_b[column]
                        covariance[row, column] += weight * (moved[row] * moved[column] - learnt)
            chance_a *= rate_a / (count_a + 1)
        for row in range(STATES):
            shift[row] /= total
            state[row] = mean[row] + shift[row]
            for column in range(row + 1):
                merged = joint[row, column] + covariance[row, column] / total - shift[row] * shift[column]
                covariance[row, column] = covariance[column, row] = merged
        densities[date] = math.log(total)
