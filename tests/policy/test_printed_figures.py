"""Figures printed in RM-1962. Its "30 days" is 0.08 year and its "4 days" 0.01."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from office import terms

from stockage_core.policy import memo, rivals
from stockage_core.policy.memo_methods import approximate
from stockage_core.policy.negative_binomial import at_least
from stockage_core.policy.terms import Levels, Limits


def test_keeping_rate():
    h, i, n, salvage = np.array([[0.2] * 4, [0.1, 0.1, 0.1, 0], [5, np.inf, 5, 5], [0, 0, 0.5, 0]])
    assert memo.keeping_rate(h, i, n, salvage) == pytest.approx([0.35415, 0.2, 0.277075, 0.4], abs=1e-5)


def test_worked_example():
    assert [level[0] for level in approximate(terms(), Limits.none(1))] == [23, 30]
    one_or_more, p23, p24 = at_least(np.array([1, 23, 24]), np.full(3, 6.72), np.full(3, 4.0))
    assert [1 - one_or_more, p23, p24] == pytest.approx([0.044811, 0.012775, 0.010020], abs=3e-6)


@pytest.mark.parametrize(
    ("demand", "price", "years", "printed"),
    [
        (84, 0.30, 0.08, 10.56),
        (84, 4.80, 0.08, 74.35),
        (84, 0.30, 0.01, 8.75),
        (84, 4.80, 0.01, 47.77),
        (10, 0.30, 0.08, 3.74),
        (10, 0.30, 0.01, 3.06),
        (10, 4.80, 0.01, 14.72),
        (10, 150, 0.08, 245.87),
        (10, 150, 0.01, 95.00),
    ],
)
def test_yearly_cost(demand, price, years, printed):
    line = terms(annual_demand=demand, unit_price=price, pipeline_years=years)
    assert memo.outlook(line, approximate(line, Limits.none(1))).annual_cost[0] == pytest.approx(printed, abs=0.02)


@pytest.mark.parametrize(
    ("price", "printed"), [(0.075, [19, 44, 79, 124]), (0.15, [16, 40, 73]), (0.3, [13, 35]), (0.6, [10]), (1.2, [7])]
)
def test_final_orders(price, printed):
    demand = np.array([4 / 3, 14 / 3, 10, 52 / 3])[: len(printed)]
    found = memo.final_order_quantity(terms(annual_demand=demand, unit_price=price), 5 * demand)
    assert found == pytest.approx(printed, abs=1)


def test_appendix_two_through_a_whole_run(office):
    """base_tables.csv holds the legible cells of the memorandum's Appendix II."""
    cells = pl.read_csv(Path(__file__).with_name("base_tables.csv"))
    for number, cell in enumerate(cells.iter_rows(named=True)):
        given = {name: cell[name] for name in ("unit_price", "annual_demand", "shortage_cost")}
        office.item(f"P{number:03d}", vmr=4, pipeline_days=cell["pipeline_years"] * 365.25, **given)
        office.shelve(f"P{number:03d}", 0)
    office.night(1, "policy.method=approximate", f"policy.program_end={date(2031, 1, 1)}")
    levels = office.table("levels")
    for name, share in (("reorder_point", 0.97), ("order_quantity", 0.92)):
        off = (levels[name] - cells[name]).abs()
        assert (off == 0).mean() > share
        assert off.max() <= 1


def test_implied_shortage_cost_of_table_20():
    lines = terms(annual_demand=[10, 310 / 3], unit_price=5, keeping_rate=0.35)
    low, high = memo.implied_shortage_cost(lines, Levels(np.array([1, 13]), np.array([3, 26])))
    assert [*low, *high] == pytest.approx([1.70, 2.22, 3.07, 2.69], abs=0.02)


def test_the_67_1_rule():
    # One a day: 30 + 15 days to R; 90 days to a cheap part's Q, 60 to a dear one's, and never none.
    lines = terms(annual_demand=[365.25, 365.25, 0.1], unit_price=[9.99, 10, 1], pipeline_years=30 / 365.25)
    assert np.array(rivals.days_of_supply(lines)).tolist() == [[45, 45, 0], [90, 60, 1]]


def test_normal_safety_stock():
    # 6.72 + 1.645 × √26.88 = 15.25
    assert [level[0] for level in rivals.normal_safety_stock(terms())] == [16, 30]
