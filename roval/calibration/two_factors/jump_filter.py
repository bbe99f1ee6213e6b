"""The filter of `kalman.py` for one series, when χ also has normal jumps at Poisson times.

Each forecast is a mixture over the number of jumps in the step, and the states are then merged into one
normal law. With ξ and the noise at 0, χ is observed and nothing is lost by that. A jump fades from the moment
that it arrives; it is taken as normal, with the mean and variance that it has at the end of the step.
"""

import math

from roval.numerics.jit import F1, F2, kernel

_MOST_JUMPS = 60


@kernel
def filter_jumps(law: F1, prior: F1, steps: F1, levels: F1, found: F2) -> None:
    """Filter two factors with jumps.

    `law` is the speed, the variances of χ, ξ and the noise, and the jumps' rate, mean and variance.
    """
    speed, noise, rate = law[0], law[3], law[4]
    chi, xi, short, cross, long = prior[0], prior[1], prior[2], prior[3], prior[4]
    step = decay = kept = kept_twice = none = 0.0
    for date in range(len(steps)):
        if steps[date] != step:
            step = steps[date]
            fading = max(speed * step, 1e-12)
            decay, kept = math.exp(-fading), -math.expm1(-fading) / fading
            kept_twice, none = kept * (1 + decay) / 2, math.exp(-min(rate * step, _MOST_JUMPS / 2))
        arrivals, size = min(rate * step, _MOST_JUMPS / 2), law[5] * kept
        spread = max((law[6] + law[5] ** 2) * kept_twice - size**2, 0.0)
        chi, cross, long = decay * chi, decay * cross, long + law[2] * step
        short = decay * decay * short + law[1] * step * kept_twice
        chance, total = none, 0.0
        to_chi = to_xi = new_short = new_cross = new_long = 0.0
        for count in range(min(int(arrivals + 5 * math.sqrt(arrivals)) + 4, _MOST_JUMPS)):
            own = short + count * spread
            with_short, with_long = own + cross, cross + long
            precision = 1 / max(with_short + with_long + noise, 1e-30)
            miss = levels[date] - chi - xi - count * size
            surprise = miss * miss * precision / 2
            # Far out, the density falls as a power, so that it neither vanishes nor loses its slope.
            density = math.exp(-surprise) if surprise < 200 else math.exp(-200.0) * (200 / surprise) ** 20
            weight = chance * math.sqrt(precision / (2 * math.pi)) * density
            of_chi, of_xi = count * size + with_short * precision * miss, with_long * precision * miss
            total += weight
            to_chi += weight * of_chi
            to_xi += weight * of_xi
            new_short += weight * (own - with_short * with_short * precision + of_chi * of_chi)
            new_cross += weight * (cross - with_short * with_long * precision + of_chi * of_xi)
            new_long += weight * (long - with_long * with_long * precision + of_xi * of_xi)
            chance *= arrivals / (count + 1)
        variance = short + 2 * cross + long + noise
        found[3, date] = (levels[date] - chi - xi) / math.sqrt(max(variance, 1e-30))
        total = max(total, 1e-300)
        to_chi, to_xi = to_chi / total, to_xi / total
        chi, xi = chi + to_chi, xi + to_xi
        short, long = new_short / total - to_chi * to_chi, new_long / total - to_xi * to_xi
        cross = new_cross / total - to_chi * to_xi
        found[0, date], found[1, date], found[2, date] = math.log(total), chi, xi
