"""What carrying losses forward changes against a refund, by simulation: a node has no memory of losses."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from .processes import covariance


def paths(grid, start, payments):
    """The factors' levels at each payment, as arrays of knots by paths."""
    times = [payment.t for payment in payments]
    count, width = grid.resolution.paths, 2 + len(grid.chains)
    draws = qmc.Sobol(len(times) * width, seed=count).random(count).T.reshape(len(times), width, count)
    knots = grid.knots(start)
    assert len(knots) == 1 or not grid.chains, "a later start needs a single factor"
    shocks = [0, grid.v[knots, None]]
    states = [np.zeros(count, int) for _ in grid.chains]
    before = start
    for t, payment, uniforms in zip(times, payments, draws, strict=True):
        variances, axes = np.linalg.eigh(covariance(grid.config, grid.diffusions, t - before))
        news = axes * np.sqrt(np.maximum(variances, 0)) @ ndtri(np.clip(uniforms[:2], 1e-12, 1 - 1e-12))
        for i, diffusion in enumerate(grid.diffusions):
            shocks[i] = shocks[i] * np.exp(-diffusion.speed * (t - before)) + news[i]
        for i, chain in enumerate(grid.chains):
            below = chain.transition(t - before, before - grid.begin).cumsum(1)[states[i], :-1]
            states[i] = (uniforms[2 + i, :, None] > below).sum(1)
        yield grid.levels_of(t, states, shocks, payment.window)
        before = t


def cost_of_carrying(grid, project, choice):
    """At each node on the day of investment."""
    assert project.timing != "continuous", "losses are carried from one payment to the next"
    payments = list(project.dated_payments())
    knots = grid.knots(project.start)
    today = grid.levels_of(project.start, [0] * len(grid.chains), [0, grid.v[knots, None]])
    fixed = choice | {f"at_start_{name}": level for name, level in today.items()}
    fixed |= project.outlay(today | fixed)
    losses, cost = 0, np.zeros((len(knots), grid.resolution.paths))
    for payment, levels in zip(payments, paths(grid, project.start, payments), strict=True):
        _, profit, rate = project.accounts(payment, levels | fixed)
        taxed, losses = np.maximum(profit - losses, 0), np.maximum(losses - profit, 0)
        cost += np.exp(-project.rate * (payment.t - project.start)) * rate * (taxed - profit)
    return grid.between_knots(project.start, cost.mean(1).reshape(-1, *[1] * len(grid.shape)))
