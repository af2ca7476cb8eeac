"""The replay against a hand calculation, a day-by-day simulation and the theory of Poisson demand."""

from collections import defaultdict

import numpy as np
import pytest
from scipy import stats

from stockage_core.analysis.backtest.replay import Stage, replay
from stockage_core.history import History


def stage_of(history, dates=(0,), **given):
    terms = {
        "first_date": 0,
        "pipeline_days": 10,
        "pipeline_days_sd": 0,
        "unit_pack": 1,
        "min_order": 1,
        "chance": 0.99,
        "max_level": np.inf,
        "step": 1,
    }
    arrays = {name: np.broadcast_to(value, len(history)) for name, value in (terms | given).items()}
    return Stage(history, np.array(dates), **arrays)


def one_line(issues, as_of):
    day, quantity = np.array(issues).T
    return History.from_issues(np.zeros(len(day), int), day, quantity, np.zeros(1), as_of)


def poisson_lines(rng, lines, days, daily):
    line = np.repeat(np.arange(lines), rng.poisson(daily * days, lines))
    return History.from_issues(line, rng.integers(1, days + 1, len(line)), np.ones(len(line)), np.zeros(lines), days)


def test_by_hand():
    # 7 on hand. Day 5: 2 left, order 5. Day 8: 2 short, position 3. Day 15: 5 come and 3 stay. Day 20: 2 left, order.
    found = replay(stage_of(one_line([(0, 99), (5, 5), (8, 4), (20, 1)], as_of=25)), [[2]], [[5]])
    assert np.concatenate(found).tolist() == [7 * 5 + 2 * 3 + 3 * 5 + 2 * 5, 2, 2, 10, 2, 7, 1, 2 * 7, 7, 10, 2]


def test_a_line_that_is_not_stocked_orders_each_issue_and_nothing_else():
    found = replay(stage_of(one_line([(3, 2), (30, 1)], as_of=60)), [[0]], [[0]])
    assert np.concatenate(found).tolist() == [0, 2, 3, 3, 0, 0, 2, 3 * 10, 20, 3, 2]


def test_fractions_that_add_up_to_the_reorder_point_order_once_and_in_whole_units():
    found = replay(stage_of(one_line([(day, 0.1) for day in range(1, 11)], as_of=30)), [[1]], [[1]])
    assert found.orders[0] == 1
    assert found.unit_days[0] == pytest.approx(sum(2 - day / 10 for day in range(10)) + 1 * 10 + 2 * 10)


def packs_for(shortfall, lot, pack):
    """A last pack is left off if it would overshoot by half a lot, and no more than half a lot is then lacking."""
    packs, lacking = divmod(shortfall, pack)
    return packs + (lacking > 0 and not lacking <= lot / 2 <= pack - lacking)


def day_by_day(stage, line, points, lots):
    history, turn = stage.history.take(np.array([line])), stage.first_date[line]
    point, lot = points[turn], lots[turn]
    net = point + 1 + int(stage.chance[line] * lot)
    due, unit_days, orders, short, issued = {}, 0, 0, 0, 0
    for day in range(stage.dates[turn], history.as_of_day + 1):
        net += due.pop(day, 0)
        units = history.quantity[history.day == day].sum() if day > stage.dates[turn] else 0
        short, issued, net = short + max(units - max(net, 0), 0), issued + units, net - units
        if day in stage.dates:
            point, lot = points[stage.dates == day][0], lots[stage.dates == day][0]
        if (position := net + sum(due.values())) <= point:
            pack = stage.unit_pack[line]
            packs = max(packs_for(point + lot - position, lot, pack), -(-stage.min_order[line] // pack))
            due[day + stage.pipeline_days[line]], orders = packs * pack, orders + 1
        unit_days += max(net, 0) * (day < history.as_of_day)
    return unit_days, orders, short, issued


def test_it_equals_a_day_by_day_simulation_with_changing_levels_packs_and_late_joiners():
    rng, lines = np.random.default_rng(1), 60
    line = rng.integers(0, lines, 2400)
    history = History.from_issues(line, rng.integers(0, 301, 2400), rng.geometric(0.2, 2400), np.zeros(lines), 300)
    stage = stage_of(
        history,
        (40, 120, 200),
        first_date=rng.integers(0, 3, lines),
        pipeline_days=rng.integers(1, 90, lines),
        unit_pack=rng.choice([1, 1, 6], lines),
        min_order=rng.choice([1, 1, 20], lines),
        chance=rng.random(lines),
    )
    points, lots = rng.integers(0, 30, (lines, 3)), rng.integers(1, 25, (lines, 3))
    expected = [day_by_day(stage, line, points[line], lots[line]) for line in range(lines)]
    assert pytest.approx(np.array(expected)) == np.array(replay(stage, points, lots)[:4]).T


def network_by_day(stage, points, lots, end):
    """Lines come before their suppliers. Each keeps a queue of who is owed what, with None for a customer."""
    lines, history = range(len(points)), stage.history
    shelf = [max(points[n] + 1 + int(stage.chance[n] * lots[n]), 0) for n in lines]
    position, queues, due = list(shelf), [[] for _ in lines], defaultdict(int)
    held, orders, short, waited = np.zeros((4, len(points)))

    def fill(line, day):
        while queues[line] and shelf[line]:
            asker, units = queues[line][0]
            sent = min(units, shelf[line])
            shelf[line] -= sent
            queues[line][:1] = [(asker, units - sent)] * int(sent < units)
            if asker is not None:
                due[asker, day + stage.pipeline_days[asker]] += sent

    for day in range(1, end + 1):
        held += shelf
        waited += [sum(units for asker, units in queue if asker is None) for queue in queues]
        for line in lines:
            shelf[line] += due.pop((line, day), 0)
            fill(line, day)
            for units in history.quantity[(history.line == line) & (history.day == day)]:
                short[line] += max(units - shelf[line], 0)
                position[line] -= units
                queues[line].append((None, units))
                fill(line, day)
        for line, above in enumerate(stage.supplier):
            if position[line] <= points[line]:
                pack = stage.unit_pack[line]
                units = packs_for(points[line] + lots[line] - position[line], lots[line], pack) * pack
                position[line], orders[line] = position[line] + units, orders[line] + 1
                if above < 0:
                    due[line, day + stage.pipeline_days[line]] += units
                else:
                    position[above] -= units
                    queues[above].append((line, units))
                    fill(above, day)
    return held, orders, short, waited, position


@pytest.mark.parametrize("seed", range(4))
def test_a_depot_above_a_depot_equals_a_day_by_day_simulation(seed):
    # Three bases under depot 5, which has customers of its own; one directly under the top depot; and one alone.
    rng, supplier = np.random.default_rng(seed), [5, 5, 5, 6, -1, 6, -1]
    history = History.from_issues(*rng.integers((0, 1, 1), (6, 301, 7), (400, 3)).T, np.zeros(7), 300)
    terms = {"pipeline_days": rng.integers(1, 30, 7), "unit_pack": rng.choice([1, 4], 7), "chance": rng.random(7)}
    stage, points, lots = stage_of(history, supplier=supplier, **terms), rng.integers(-1, 25, 7), rng.integers(1, 30, 7)
    found = replay(stage, points[:, None], lots[:, None])
    assert found.waiting_days[:3].sum() > 0 == found.units_short[6]
    expected = network_by_day(stage, points, lots, 300)
    assert [found.unit_days, found.orders, found.units_short, found.waiting_days, found.position] == pytest.approx(
        np.array(expected)
    )


def test_repaired_units_come_back_and_only_the_rest_are_ordered():
    issues = one_line([(day, 1) for day in range(10, 410, 10)], as_of=500)
    found = replay(stage_of(issues, repaired_share=0.75, repair_days=20, pipeline_days=100), [[49]], [[1]])
    assert (found.units_ordered[0], found.position[0]) == (10, 50)
    assert found.unit_days[0] == 50 * 500 - 30 * 20 - 10 * 100


@pytest.mark.parametrize(("daily", "point", "lot", "pipeline"), [(0.05, 1, 3, 30), (0.4, 6, 10, 14), (3.0, 8, 1, 3)])
def test_poisson_demand_gives_what_theory_says(daily, point, lot, pipeline):
    """The position after a review has the renewal distribution; the shelf holds it less the demand since then."""
    day_demand = stats.poisson(daily)
    visits = [1 / day_demand.sf(0)]  # nights spent 0, 1, ... units below R + Q in one order cycle
    for below in range(1, lot):
        visits.append(day_demand.pmf(below - np.arange(below)) @ visits / day_demand.sf(0))
    positions, weights, units = point + lot - np.arange(lot), np.array(visits) / sum(visits), np.arange(200)

    def left_after(days):
        return weights @ np.maximum(positions[:, None] - units, 0) @ stats.poisson.pmf(units, daily * days)

    rng, lines, days = np.random.default_rng(2), 100, 8000
    stage = stage_of(poisson_lines(rng, lines, days, daily), pipeline_days=pipeline, chance=rng.random(lines))
    found = replay(stage, np.full((lines, 1), point), np.full((lines, 1), lot))
    assert found.unit_days.mean() / days == pytest.approx(left_after(pipeline), rel=0.015)
    assert found.orders.mean() / days == pytest.approx(1 / sum(visits), rel=0.015)
    filled = (left_after(pipeline - 1) - left_after(pipeline)) / daily
    assert 1 - found.units_short.sum() / found.units_issued.sum() == pytest.approx(filled, abs=0.006)


def test_uncertain_pipeline_times_keep_their_mean_and_spread():
    """One unit is issued and replaced, so the days with an empty shelf are the pipeline time."""
    lines = 20_000
    history = History.from_issues(np.arange(lines), np.ones(lines), np.ones(lines), np.zeros(lines), 1000)
    stage = stage_of(history, pipeline_days=40, pipeline_days_sd=15, chance=np.random.default_rng(3).random(lines))
    waited = 1000 - replay(stage, np.zeros((lines, 1)), np.ones((lines, 1))).unit_days
    assert (waited.mean(), waited.std()) == pytest.approx((40, 15), rel=0.02)
