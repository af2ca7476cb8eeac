import numpy as np
import pytest
from office import terms
from scipy import stats

from stockage_core.policy import memo
from stockage_core.policy.limits import limits_from, nearest_allowed
from stockage_core.policy.memo_methods import approximate, exact
from stockage_core.policy.negative_binomial import largest_above, units_short
from stockage_core.policy.terms import Limits


def distribution(mean, vmr):
    return stats.poisson(mean) if vmr == 1 else stats.nbinom(mean / (vmr - 1), 1 / vmr)


def log_uniform(rng, low, high, count):
    return np.exp(rng.uniform(np.log(low), np.log(high), count))


def sometimes(rng, most, count):
    return np.where(rng.random(count) < 0.4, rng.integers(1, most, count), np.nan)


def random_limits(rng, count):
    return limits_from(*(sometimes(rng, most, count) for most in (12, 30, 15, 80)))


def test_tails_agree_with_sums_over_the_distribution():
    rng = np.random.default_rng(1)
    mean, vmr = log_uniform(rng, 0.01, 200, 60), rng.choice([1, 1.5, 4, 30], 60)
    stock, chance = rng.integers(0, 60, 60), log_uniform(rng, 1e-6, 0.99, 60)
    units = np.arange(3000)
    laws = [distribution(m, v) for m, v in zip(mean, vmr, strict=True)]
    short = [law.pmf(units) @ np.maximum(units - r, 0) for law, r in zip(laws, stock, strict=True)]
    largest = [units[law.sf(units - 1) > p].max() for law, p in zip(laws, chance, strict=True)]
    assert units_short(stock, mean, vmr) == pytest.approx(short, abs=1e-9)
    assert largest_above(chance, mean, vmr).tolist() == largest


@pytest.mark.parametrize("limited", [False, True])
def test_exact_equals_brute_force(limited):
    rng, count = np.random.default_rng(2), 250
    lines = terms(
        annual_demand=log_uniform(rng, 0.2, 150, count),
        vmr=rng.choice([1, 2, 4, 12], count),
        unit_price=log_uniform(rng, 0.5, 500, count),
        pipeline_years=rng.uniform(0.01, 0.8, count),
        shortage_cost=log_uniform(rng, 1, 1000, count),
        keeping_rate=rng.uniform(0.2, 0.9, count),
    )
    limits = random_limits(rng, count) if limited else Limits.none(count)
    found = exact(lines, limits)
    point, quantity = np.arange(400)[:, None], np.arange(1, 500)[None, :]
    for n in range(count):
        d, v, k = lines.annual_demand[n], lines.unit_price[n], lines.keeping_rate[n]
        beyond = distribution(d * lines.pipeline_years[n], lines.vmr[n]).sf(np.arange(1200))
        short = beyond[::-1].cumsum()[::-1][point]
        cost = 0.2 * v * (quantity + 1) / 2 + k * v * point + d / quantity * (5 + lines.shortage_cost[n] * short)
        allowed = (quantity % limits.step[n] == 0) & (quantity >= limits.min_quantity[n])
        allowed = allowed & (point >= limits.min_point[n]) & (point + quantity <= limits.max_level[n])
        cost = np.where(allowed, cost, np.inf)
        assert cost[found.reorder_point[n], found.order_quantity[n] - 1] == pytest.approx(cost.min(), rel=1e-9)


@pytest.mark.parametrize("method", [approximate, exact])
def test_the_ranges_users_bring(method):
    rng, count = np.random.default_rng(3), 4000
    lines = terms(
        annual_demand=log_uniform(rng, 1e-3, 1e7, count) * (rng.random(count) > 0.05),
        vmr=np.maximum(log_uniform(rng, 0.3, 1e4, count), 1),
        unit_price=log_uniform(rng, 1e-3, 1e6, count),
        pipeline_years=log_uniform(rng, 1e-4, 5, count),
        pipeline_years_sd=rng.choice([0, 0.05], count),
        reorder_cost=rng.choice([0, 5, 1000], count),
        shortage_cost=rng.choice([0, 50, 1e6], count),
    )
    for limits in (Limits.none(count), random_limits(rng, count)):
        levels = method(lines, limits)
        outlook = memo.outlook(lines, levels)
        assert np.isfinite(outlook).all()
        assert (levels.reorder_point >= 0).all() and (levels.order_quantity >= 1).all()
        assert np.array_equal(nearest_allowed(levels, limits), levels)
        assert (outlook.annual_cost <= memo.outlook(lines, approximate(lines, limits)).annual_cost * (1 + 1e-9)).all()


def test_spread_of_pipeline_time_matches_simulation():
    rng = np.random.default_rng(4)
    demand = rng.poisson(200 * rng.gamma(16, 0.1 / 16, 200_000))
    mean, vmr = memo.pipeline_demand(terms(annual_demand=200, vmr=1, pipeline_years=0.1, pipeline_years_sd=0.025))
    assert [mean[0], vmr[0]] == pytest.approx([demand.mean(), demand.var() / demand.mean()], rel=0.02)


def test_the_maximum_level_wins_a_contradiction():
    pack, least_order, least_level, most = np.array([[10, 10, 10], [25, 25, 0], [4, 30, 0], [np.nan, 45, 6]])
    limits = limits_from(pack, least_order, least_level, most)
    assert limits.step.tolist() == [10, 10, 1]
    assert limits.min_quantity.tolist() == [30, 30, 6]
    assert limits.min_point.tolist() == [4, 15, 0]
