"""The dispatch solver, against HiGHS and against cases small enough to solve by hand."""

import numpy as np
import pytest

from roval.numerics.dispatch.schedule import Terms, best_margin, best_schedule
from tests.numerics.dispatch_programme import by_row, highs_margin, highs_optimum


def simulated(rng, hours):
    """Return prices with two peaks a day and negative spells at noon, and the sunshine that causes those."""
    clock = np.cumsum(hours)
    clouds = rng.uniform(0.1, 1, int(clock[-1] // 24) + 1)[(clock // 24).astype(int)]
    sun = clouds * np.maximum(-np.cos(2 * np.pi * clock / 24), 0)
    price = 70 - 25 * np.cos(4 * np.pi * (clock - 1) / 24) - 90 * sun + rng.normal(0, 15, len(hours))
    return price.round(2), sun.round(4)


def random_terms(seed):
    """Return a short problem. Its terms come from a few round numbers, so that ties and zeros are common."""
    rng = np.random.default_rng(seed)
    rows = int(rng.choice([1, 2, 5, 24, 60, 100], p=[0.03, 0.03, 0.09, 0.3, 0.3, 0.25]))

    def term(*values):
        return rng.choice(values, rows) if rng.random() < 0.3 else float(rng.choice(values))

    hours = term(0.25, 0.5, 1, 1, 3)
    price, sun = simulated(rng, np.full(rows, hours))
    prices = [price, price - 60, rng.integers(-2, 5, rows) * 10.0, np.maximum(price - 50, 0).round(-1)]
    cuts = rng.integers(0, rows, rng.choice([0, 0, 1, 3]))
    terms = Terms(
        price=prices[rng.integers(len(prices))],
        hours=hours,
        power=term(0, 3.7, 10, 10, 10, 25, 25),
        energy=term(0, 5, 13.3, 20, 40, 40, 500, np.inf),
        efficiency=term(0.25, 0.5, 0.88, 0.88, 1, 1),
        wear=term(0, 0, 0, 2.5, 10),
        generation=[0.0, 30 * sun, term(0, 5, 20)][rng.integers(3)],
        export_limit=term(0, 5, 12, 12, np.inf, np.inf),
        import_limit=term(0, 0, 4, 12, np.inf, np.inf),
        window_starts=np.union1d([0], cuts),
    )
    if rng.random() < 0.3:
        return terms
    # Some limits are shares of what would be drawn freely. Others are round, so they end on a whole cycle.
    free = draws(terms, best_schedule(terms))
    limits = free * rng.choice([0, 0.1, 0.5, 0.9, 1, 2], len(free))
    return terms._replace(draw_limits=limits if rng.random() < 0.6 else limits.round(-1))


def draws(terms, schedule):
    drawn = terms.hours * schedule.discharge / np.sqrt(terms.efficiency)
    return np.add.reduceat(drawn, terms.window_starts)


def assert_feasible(terms, schedule):
    """Check every constraint, and that the schedule's totals are those of its rows."""
    terms, slack = by_row(terms), 1e-7
    charge, discharge, used, level = schedule.charge, schedule.discharge, schedule.generation, schedule.level
    sold, one_way = used + discharge - charge, np.sqrt(terms.efficiency)
    assert min(charge.min(), discharge.min(), used.min(), level.min()) >= 0
    assert np.all(charge + discharge <= terms.power + slack)
    assert np.all(used <= terms.generation) and np.all(level <= terms.energy)
    assert np.all(sold <= terms.export_limit + slack) and np.all(-sold <= terms.import_limit + slack)
    assert np.abs(level - np.cumsum(terms.hours * (one_way * charge - discharge / one_way))).max() < slack
    assert not level[terms.window_starts - 1].any()
    assert np.all(draws(terms, schedule) <= terms.draw_limits * (1 + 1e-9))
    assert schedule.margin == close(terms.hours @ (terms.price * sold - terms.wear * discharge))
    assert schedule.drawn == close(draws(terms, schedule).sum())
    assert schedule.curtailed == close(terms.hours @ (terms.generation - used))


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-8)


@pytest.mark.parametrize("seed", range(200))
def test_the_schedule_earns_most_then_draws_least_then_curtails_least(seed):
    terms = random_terms(seed)
    schedule, optimum = best_schedule(terms), highs_optimum(terms)
    assert_feasible(terms, schedule)
    assert best_margin(terms) == close(optimum.margin)
    assert schedule.margin == close(optimum.margin)
    assert schedule.drawn == pytest.approx(optimum.drawn, abs=1e-6)
    assert schedule.curtailed == pytest.approx(optimum.curtailed, abs=1e-6)


@pytest.mark.parametrize("seed", range(1000, 1080))
def test_a_draw_price_is_what_a_little_more_limit_earns(seed):
    terms, step = by_row(random_terms(seed)), 1e-4
    margin = highs_margin(terms)
    for price, more in zip(best_schedule(terms).draw_prices, np.eye(len(terms.draw_limits)), strict=True):
        raised = highs_margin(terms._replace(draw_limits=terms.draw_limits + step * more))
        assert price == pytest.approx((raised - margin) / step, abs=1e-5)


@pytest.mark.parametrize(
    ("hours", "changes"),
    [
        pytest.param(np.ones(8784), {"draw_limits": 200 * 400}, id="a leap year"),
        pytest.param(np.ones(8784), {"window_starts": range(0, 8784, 24), "draw_limits": 300}, id="its days"),
        pytest.param(np.full(2880, 0.25), {"draw_limits": 15 * 400, "import_limit": 0}, id="quarter hours"),
        pytest.param(np.repeat([1, 0.25], [500, 1500]), {"energy": 20_000}, id="mixed rows, a long store"),
    ],
)
def test_a_long_run_of_a_solar_farm_with_a_battery(hours, changes):
    price, sun = simulated(np.random.default_rng(0), hours)
    terms = Terms(price, hours, 100, 400, 0.88, 3, 200 * sun, 120, 60)._replace(**changes)
    schedule, margin = best_schedule(terms), highs_margin(terms)
    assert_feasible(terms, schedule)
    assert best_margin(terms) == close(margin)
    assert schedule.margin == close(margin)
    assert schedule.draw_prices.any() == ("draw_limits" in changes)


def test_a_store_loses_the_root_of_its_efficiency_each_way():
    schedule = best_schedule(
        Terms(np.array([10, 100]), hours=0.5, power=10, energy=4, efficiency=0.64, wear=5)
    )
    assert schedule.charge == close([10, 0])
    assert schedule.level == close([4, 0])
    assert schedule.discharge == close([0, 6.4])
    assert (schedule.margin, schedule.drawn) == close((3.2 * 95 - 5 * 10, 4))


def test_a_row_is_shared_between_charging_and_discharging_at_a_negative_price():
    schedule = best_schedule(Terms(np.array([-30]), power=9, efficiency=0.5))
    assert (*schedule.charge, *schedule.discharge, schedule.margin) == close((6, 3, 90))


def test_a_generator_is_curtailed_by_the_grid_and_by_negative_prices_but_not_at_a_price_of_zero():
    terms = Terms(np.array([50, 0, -1]), generation=np.array([10, 5, 5]), export_limit=8)
    schedule = best_schedule(terms)
    assert schedule.generation.tolist() == [8, 5, 0]
    assert (best_margin(terms), schedule.curtailed) == (400, 7)


@pytest.mark.parametrize(
    ("price", "efficiency"), [([0, 0], 0.9), ([7, 7], 1), ([-7, -7], 1), ([88, 100], 0.88)]
)
def test_a_store_stays_idle_if_a_cycle_only_breaks_even(price, efficiency):
    schedule = best_schedule(Terms(np.array(price), power=1, energy=1, efficiency=efficiency))
    assert (schedule.margin, schedule.drawn) == (0, 0)


@pytest.mark.parametrize(
    ("limit", "margin", "price"),
    [(0, 0, 50), (0.5, 25, 50), (1, 50, 20), (1.5, 60, 20), (2, 70, 0), (9, 70, 0)],
)
def test_at_a_whole_number_of_cycles_the_draw_price_is_that_of_the_next(limit, margin, price):
    terms = Terms(np.array([10, 60, 10, 30]), power=1, energy=1, draw_limits=limit)
    assert best_margin(terms) == close(margin)
    assert best_schedule(terms).draw_prices == close([price])


@pytest.mark.parametrize(("money", "size"), [(1e-9, 1), (1e9, 1), (1, 1e-9), (1e-6, 1e9)])
def test_the_units_do_not_matter(money, size):
    price, sun = simulated(np.random.default_rng(1), np.ones(500))

    def terms(money, size):
        return Terms(
            price * money, 1, size, 4 * size, 0.88, 3 * money, 2 * size * sun, size, 0, (0,), 20 * size
        )

    plain, scaled = best_schedule(terms(1, 1)), best_schedule(terms(money, size))
    assert best_margin(terms(money, size)) / (money * size) == close(plain.margin)
    assert scaled.curtailed / size == close(plain.curtailed)
    assert scaled.draw_prices / money == close(plain.draw_prices)


@pytest.mark.parametrize("direction", [1, -1])
def test_a_merit_order_that_only_grows_stays_within_its_array(direction):
    price = np.append(500 + direction * np.arange(300), 2000)
    terms = Terms(price, power=2, energy=np.inf, efficiency=0.9, generation=2, export_limit=1)
    assert best_margin(terms) == close(highs_margin(terms))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("price", np.array([])),
        ("price", np.array([1, np.nan, 3])),
        ("hours", 0),
        ("hours", np.ones(2)),
        ("power", np.inf),
        ("energy", np.array([1, -1, 1])),
        ("efficiency", 0),
        ("efficiency", 88),
        ("wear", -1),
        ("generation", -1),
        ("export_limit", -1),
        ("import_limit", np.nan),
        ("window_starts", (1,)),
        ("window_starts", (0, 3)),
        ("window_starts", (0, 2, 1)),
        ("draw_limits", -1),
        ("draw_limits", np.ones(2)),
    ],
)
def test_a_term_out_of_range_is_refused_by_name(name, value):
    for solve in (best_margin, best_schedule):
        with pytest.raises(ValueError, match=f"^{name} must"):
            solve(Terms(np.ones(3))._replace(**{name: value}))
