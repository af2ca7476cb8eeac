"""The search against trying every level, and on figures at the ends of their ranges."""

from dataclasses import replace

import numpy as np
import pytest
from policy.optimal.cases import allowed, lines, log_uniform, random_limits, random_lines

from stockage_core.policy import optimal
from stockage_core.policy.optimal import outlook, plan
from stockage_core.policy.terms import HIGHEST_FLOOR, Levels, Limits

FLOORS = [0.5, 0.8, 0.9, 0.95, 0.99]


def fill_rate(terms, expected):
    return 1 - expected.short_per_year / terms.annual_demand


def largest_lot(lumps, terms, limits):
    """Where a programme ends, that of the same line with no end."""
    endless = plan(lumps, replace(terms, keeping_rate=terms.holding_rate), limits)[0]
    return np.where(terms.keeping_rate > terms.holding_rate, endless.order_quantity, limits.max_quantity)


@pytest.mark.parametrize(
    ("limited", "floored", "per_request"),
    [(False, False, False), (True, False, False), (False, True, False), (True, False, True), (True, True, True)],
)
def test_no_allowed_levels_cost_half_a_per_cent_less(limited, floored, per_request):
    random = np.random.default_rng(6)
    lumps, terms = random_lines(random, 400, per_request=per_request)
    if floored:
        terms = replace(terms, min_fill_rate=random.choice(FLOORS, 400), shortage_cost=terms.shortage_cost / 10)
    limits = random_limits(random, 400) if limited else Limits.none(400)
    levels, expected = plan(lumps, terms, limits)
    limits = replace(limits, max_quantity=largest_lot(lumps, terms, limits))
    level = levels.reorder_point + levels.order_quantity
    small = np.flatnonzero(level <= 40)
    assert len(small) > 150
    for line in small:
        below, top = np.triu_indices(int(1.5 * level[line]) + 15, 1)
        rows = np.full(len(top), line)
        keep = allowed(limits.take(rows), below, top - below)
        every = Levels(below[keep], (top - below)[keep])
        others = outlook(lumps.take(rows[keep]), terms.take(rows[keep]), every)
        fills = fill_rate(terms.take(rows[keep]), others)
        floor = min(terms.min_fill_rate[line], fills.max())
        assert fill_rate(terms, expected)[line] >= floor
        least = others.annual_cost[fills >= floor].min()
        assert least <= expected.annual_cost[line] <= 1.005 * least


@pytest.mark.parametrize("floored", [False, True])
def test_nor_do_any_on_a_grid_around_large_levels(floored):
    random = np.random.default_rng(7)
    lumps, terms = random_lines(random, 80, annual_demand=log_uniform(random, 1e3, 1e7, 80))
    if floored:
        terms = replace(terms, min_fill_rate=random.choice(FLOORS, 80), shortage_cost=terms.unit_price / 1000)
    levels, expected = plan(lumps, terms, Limits.none(80))
    factors = np.r_[0, 0.3, 0.6, 0.8, 0.9, 0.96, 0.99, 1.01, 1.04, 1.1, 1.25, 1.6, 3]
    rows, by_point, by_quantity = (axis.ravel() for axis in np.meshgrid(np.arange(80), factors, factors))
    point, quantity = levels.reorder_point[rows] * by_point, levels.order_quantity[rows] * by_quantity + 1
    others = outlook(lumps.take(rows), terms.take(rows), Levels(point.astype(int), quantity.astype(int)))
    enough = fill_rate(terms.take(rows), others) >= terms.min_fill_rate[rows]
    enough &= quantity.astype(int) <= largest_lot(lumps, terms, Limits.none(80))[rows]
    assert (fill_rate(terms, expected) >= terms.min_fill_rate).all()
    assert (expected.annual_cost[rows] <= 1.005 * others.annual_cost)[enough].all()


def test_a_floor_that_is_met_already_changes_nothing():
    lumps, terms = random_lines(np.random.default_rng(11), 2000)
    free = plan(lumps, terms, Limits.none(2000))
    floored = replace(terms, min_fill_rate=0.999 * fill_rate(terms, free[1]))
    assert np.array_equal(np.vstack(plan(lumps, floored, Limits.none(2000))), np.vstack(free))


def test_steady_demand_is_ordered_in_the_economic_lot():
    levels, _ = plan(*lines(annual_demand=10_000, unit_price=0.05), Limits.none(1))
    assert levels.order_quantity[0] == pytest.approx(np.sqrt(2 * 5 * 10_000 / 0.01), rel=0.02)


def test_a_part_that_goes_in_twenties_is_stocked_in_twenties():
    twenties = {"size": 20, "size_spread": 0.1, "usual_size": 20, "usual_share": 0.9}
    prices = np.geomspace(10, 100, 12)
    levels, _ = plan(*lines(12, annual_demand=60, days=60, unit_price=prices, **twenties), Limits.none(12))
    level = levels.reorder_point + levels.order_quantity
    assert len(set(level)) > 1
    assert (np.abs((level + 10) % 20 - 10) <= 1).all()


def test_extreme_figures_give_allowed_levels_and_a_finite_outlook():
    random, count = np.random.default_rng(8), 30_000

    def between(low, high, zeros=0.0):
        return log_uniform(random, low, high, count) * (random.random(count) >= zeros)

    lumps, terms = lines(
        count,
        annual_demand=between(1e-6, 1e7, 0.02),
        vmr=np.maximum(between(0.1, 1e4), 1),
        unit_price=between(0.001, 1e6),
        days=between(0.02, 3653),
        pipeline_years_sd=between(1e-4, 3, 0.6),
        reorder_cost=between(0.01, 1e5, 0.1),
        shortage_cost=between(0.01, 1e9, 0.1),
        keeping_rate=0.2 + between(0.01, 100, 0.7),
        level_charge=between(0.01, 1e8, 0.7),
        size=between(1e-4, 1e6, 0.3),
        size_spread=random.uniform(0, 2.5, count),
        size_tail=random.uniform(0, 0.45, count),
        rate_variance=between(0.001, 3, 0.2),
        spacing_days=random.choice([1, 7, 30.4, 365.25], count),
        min_fill_rate=random.choice([0, 0, 0, 1e-9, 0.5, 0.95, 0.9999, 1], count),
        per_request=random.random(count) < 0.3,
    )
    limits = random_limits(random, count)
    levels, expected = plan(lumps, terms, limits)
    assert allowed(limits, *levels).all()
    assert np.isfinite(expected).all()
    assert (np.array(expected) >= 0).all()
    assert (expected.short_per_year <= terms.annual_demand).all()
    assert (expected.orders_per_year <= 365.26).all()
    most_short = terms.annual_demand * (1 - np.minimum(terms.min_fill_rate, HIGHEST_FLOOR))
    fullest = outlook(lumps, terms, Levels(limits.max_level - limits.min_quantity, limits.min_quantity))
    assert (expected.short_per_year <= np.maximum(most_short, fullest.short_per_year)).all()
    assert np.array_equal(outlook(lumps, terms, levels), expected)


def test_a_line_is_solved_alike_whatever_comes_before_it():
    random = np.random.default_rng(9)
    lumps, terms = random_lines(random, 5000, most_lumps=1e4)
    order = random.permutation(5000)
    first, again = plan(lumps, terms, Limits.none(5000)), plan(lumps.take(order), terms.take(order), Limits.none(5000))
    assert np.array_equal(np.vstack(first)[:, order], np.vstack(again))


def test_dearer_shortages_are_fewer_and_a_capital_charge_lowers_levels_to_the_least():
    lumps, terms = random_lines(np.random.default_rng(10), 2000, keeping_rate=0.2)
    limits = Limits.none(2000)
    levels, expected = plan(lumps, terms, limits)
    dearer = plan(lumps, replace(terms, shortage_cost=terms.shortage_cost * 1.3), limits)[1]
    assert (dearer.short_per_year <= expected.short_per_year * 1.001).mean() > 0.995
    charged = plan(lumps, replace(terms, level_charge=terms.level_charge + 0.1), limits)[0]
    assert (np.add(*charged) <= np.add(*levels)).mean() > 0.995
    assert (np.add(*plan(lumps, replace(terms, level_charge=np.full(2000, 1e8)), limits)[0]) == 1).all()


def test_the_cached_kernel_is_the_code_as_it_stands(monkeypatch):
    mixed = {"per_request": np.arange(30) % 2, "min_fill_rate": 0.99 * (np.arange(30) % 5 == 0)}
    lumps, terms = random_lines(np.random.default_rng(13), 30, most_lumps=2000, **mixed)
    compiled = np.vstack(plan(lumps, terms, Limits.none(30)))
    monkeypatch.setattr(optimal, "_solve_lines", optimal._solve_lines.py_func)
    assert np.vstack(plan(lumps, terms, Limits.none(30))) == pytest.approx(compiled, rel=1e-6)


def test_a_missing_figure_never_reaches_the_kernel():
    with pytest.raises(ValueError, match="not finite"):
        plan(*lines(annual_demand=np.nan), Limits.none(1))


def test_no_lines():
    levels, expected = plan(*lines(0), Limits.none(0))
    assert len(levels.reorder_point) == len(expected.annual_cost) == 0
