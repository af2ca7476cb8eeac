import numpy as np
import polars as pl
import pytest
from office import day

from stockage_core import query
from stockage_core.report.morning.write import Report
from stockage_core.store.service import average_value_on_hand, stock_figures


def scores(office, section="all"):
    return {
        (row["month"].month, row["name"]): row
        for row in query("scorecard", office.out).filter(section=section).to_dicts()
    }


@pytest.mark.parametrize("shards", [1, 2])
def test_nights_add_up_to_months_that_outlive_the_runs(office, shards):
    office.settings = ["store.keep_runs=1", f"scale.shards={shards}"]
    office.steady("A", last=-7, criticality="vital")
    office.steady("B", last=-7, unit_price=2)
    office.tables["decisions"] = [
        {"item": "B", "decision": "lock", "date": "2025-12-01", "reorder_point": 1, "order_quantity": 4}
    ]
    # Day, A's issue, and A's shelf afterwards: 4 of 10 go; then 8 are asked of 6; then a delivery comes and 5 go.
    nights = [(-2, 0, {"on_hand": 10}), (-1, 4, {"on_hand": 6}), (0, 8, {"on_hand": 0, "due_out": 2, "due_in": 20})]
    promised = []
    for offset, issued, shelf in [*nights, (3, 5, {"on_hand": 13})]:
        if issued:
            office.issue("A", offset, issued)
        office.shelve("A", **{"due_out": 0, "due_in": 0} | shelf)
        office.shelve("B", 3)
        office.night(offset, force=True)
        promised.append(office.line("A"))
    office.night(3, "costs.shortage=60")  # the same night again adds nothing

    december, january = (scores(office, "criticality")[month, "vital"] for month in (12, 1))
    assert (december["days"], december["lines"], december["issued_units"], december["orders"]) == (2, 1, 12, 1)
    assert december["fill_rate_at_least"] == december["fill_rate_at_most"] == pytest.approx(10 / 12)
    assert december["value_on_hand"] == pytest.approx(5 * (8 + 3) / 2)
    demand, short = (sum(line[name] for line in promised[:2]) for name in ("annual_demand", "expected_short_per_year"))
    assert december["promised_fill_rate"] == pytest.approx(1 - short / demand)
    assert december["forecast_bias"] == pytest.approx(demand / 365.25 / 12 - 1)
    # The delivery may have come before January's issue, or after it.
    assert (january["days"], january["fill_rate_at_least"], january["fill_rate_at_most"], january["orders"]) == (
        3,
        0,
        1,
        0,
    )
    assert scores(office, "status")[1, "locked"]["value_on_hand"] == 6
    assert scores(office)[12, "all"]["value_on_hand"] == pytest.approx(27.5 + 6)
    Report(office.result.path, office.result.manifest).write()
    assert "How your overrides fared" in (office.result.path / "report.html").read_text(encoding="utf-8")


def test_without_a_stock_table_only_the_forecast_is_scored(office):
    office.steady("A")
    office.night(-14)
    office.night()
    month = scores(office)[12, "all"]
    assert (month["issued_units"], month["fill_rate_at_least"]) == (4, None)
    assert abs(month["forecast_bias"]) < 0.1


@pytest.mark.parametrize(
    ("point", "quantity", "size", "rate"), [(10, 20, 1, 0.2), (12, 4, 6, 0.03), (2, 10, 3, 0.05), (-1, 1, 2, 0.05)]
)
def test_the_average_value_on_hand_is_near_a_simulations(point, quantity, size, rate):
    random, days, lead = np.random.default_rng(1), 200_000, 30
    issues = random.poisson(rate, days)
    units = issues + random.negative_binomial(np.maximum(issues, 1), 1 / size) * (issues > 0)
    net = position = point + quantity
    arrivals, held, short = [0] * (days + lead), 0, 0
    for today, asked in enumerate(units.tolist()):
        net += arrivals[today]
        short += max(asked - max(net, 0), 0)
        net, position = net - asked, position - asked
        if position <= point:
            arrivals[today + lead], position = point + quantity - position, point + quantity
        held += max(net, 0)
    line = {"unit_price": 1.0, "step": 1.0, "pipeline_days": lead, "vmr": 2.0 * size - 1, "order_quantity": quantity}
    line |= {"stock_control_level": point + quantity, "annual_demand": rate * size * 365.25}
    line |= {"expected_short_per_year": short / days * 365.25, "fill_rate": 1 - short / units.sum()}
    assert pl.DataFrame(line).select(average_value_on_hand(pl.col("pipeline_days"))).item() == pytest.approx(
        held / days, rel=0.05, abs=0.01
    )


def test_the_spread_and_the_cash_of_loading_the_levels():
    columns = "role status annual_demand fill_rate stock_control_level order_quantity"
    columns += " current_reorder_point current_order_quantity on_hand"
    rows = [
        ("base", "stocked", 100, 0.99, 30, 20, 4, 12, 7),  # its middle rises from 10 to 20
        ("base", "stocked", 3, 0.7, 4, 2, 10, 6, -1),  # and this one's falls from 13 to 3, of which a year uses 3
        ("base", "stocked", 1, 0.2, 1, 1, None, None, None),
        ("base", "not_stocked", 5, 0.0, 0, 1, None, None, 0),
        ("depot", "stocked", 104, 0.4, 9, 5, None, None, 1),
    ]
    levels = pl.DataFrame(rows, columns.split(), orient="row").with_columns(
        unit_price=2.0, step=1.0, vmr=1.0, resupply_days=0, expected_short_per_year=0, rule=pl.lit("fixed")
    )
    assert stock_figures(levels.lazy()) == {
        "lines_served": 3,
        "lines_below_80": 2,
        "lines_below_50": 1,
        "average_value_on_hand": 2 * (20.5 + 3.5 + 1 + 0 + 7),
        "value_on_hand": 16,
        "erp_lines": 2,
        "erp_value_at_max": 64,
        "proposed_value_at_max": 68,
        "erp_lines_raised": 1,
        "erp_lines_lowered": 1,
        "cash_needed": 20,
        "cash_freed": 20,
        "cash_freed_in_a_year": 6,
    }


def test_a_mistyped_issue_does_not_spoil_the_month(office):
    for item in "AB":
        office.steady(item)
        office.shelve(item, 30)
    office.night(-1)
    office.issue("A", 0, 5000)
    office.night()
    month = scores(office)[12, "all"]
    assert (month["issued_units"], month["fill_rate_at_least"]) == (2, 1)


def test_a_month_is_scored_against_its_own_season(office):
    office.item("A", pipeline_days=180)
    for offset in range(-1460, 1, 2):
        office.issue("A", offset, 10 if day(offset).month in (11, 12, 1) else 1)
    office.night(-30)
    office.night()
    month = scores(office)[12, "all"]
    assert office.line("A")["annual_demand"] * 30 / 365.25 < 0.5 * month["issued_units"]
    assert abs(month["forecast_bias"]) < 0.25
