"""The backtest from a folder of inputs to its totals."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from analysis.backtest.small_fleet import FIRST, ITEMS, LAST, START, stock, tables, written

from stockage_core.analysis.backtest.dates import level_dates
from stockage_core.analysis.backtest.levels import POLICIES
from stockage_core.analysis.backtest.run import run_backtest
from stockage_core.analysis.backtest.totals import with_savings
from stockage_core.errors import RefusedError
from stockage_core.report.backtest.replay import backtest_notes
from stockage_core.settings import Settings

MIDWAY = date(2023, 6, 30)


def backtest_of(folder, settings=None, most_lines=1000, **changed):
    settings = Settings.model_validate(settings or {})
    return run_backtest(written(folder, **changed), settings, LAST, START, 6, most_lines)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return backtest_of(tmp_path_factory.mktemp("plain"), stock=stock())


def row(frame, policy):
    return frame.row(by_predicate=pl.col("policy") == policy, named=True)


def test_every_policy_is_replayed_on_every_line_and_the_parts_add_up(plain):
    assert plain.dates == [START, MIDWAY]
    assert plain.summary["policy"].to_list() == list(POLICIES)
    assert plain.summary["lines"].to_list() == [60] * 6
    issued = tables()["issues"].filter(pl.col("date") > START)["quantity"].sum() * 365.25 / 365
    for policy in POLICIES:
        found = row(plain.summary, policy)
        cost = 0.2 * found["stock_value"] + 5 * found["orders_per_year"] + 50 * found["short_per_year"]
        assert found["annual_cost"] == pytest.approx(cost)
        assert found["fill_rate"] == pytest.approx(1 - found["short_per_year"] / issued)
        assert plain.classes.filter(policy=policy)["annual_cost"].sum() == pytest.approx(cost)


def test_the_saving_over_poor_levels_is_found_with_its_interval(plain):
    current, optimal = row(plain.summary, "current"), row(plain.summary, "optimal")
    assert current["saving"] == pytest.approx(current["annual_cost"] - optimal["annual_cost"])
    assert 0 < current["saving_low"] < current["saving"] < current["saving_high"]
    assert (optimal["saving"], current["promised_fill_rate"]) == (None, None)


def test_more_stock_buys_more_fill_along_each_curve(plain):
    for policy in ("optimal", "exact", "approximate", "normal"):
        curve = plain.curve.filter(policy=policy)
        assert curve.height == 5
        assert curve["stock_value"].is_sorted()
        assert curve["fill_rate"][0] < curve["fill_rate"][2] <= curve["fill_rate"][4]


def test_no_later_row_changes_an_earlier_level(tmp_path):
    """Prices come from the issues here, and pipeline times from receipts, so that both have a future to leak."""
    issues = tables()["issues"].filter((pl.col("item") != "P00") | (pl.col("date") < date(2022, 5, 1)))
    issues = issues.with_columns(unit_price=10.0)
    items = tables()["items"].drop("unit_price", "pipeline_days")
    receipts = pl.DataFrame({"item": ITEMS, "ordered": date(2022, 3, 1), "received": date(2022, 3, 21)})
    day_after = pl.lit(START + timedelta(1))
    last_month = issues.filter(pl.col("date").is_between(date(2022, 12, 1), START))
    later = [
        last_month.with_columns(date=day_after, quantity=-pl.col("quantity")),  # returns of earlier issues
        last_month.with_columns(date=pl.date(2023, 2, 1), quantity=pl.col("quantity") * 40, unit_price=900.0),
        last_month.with_columns(date=day_after, item=pl.lit("NEW")),
        last_month.with_columns(date=day_after, site=pl.lit("EAST")),
    ]
    late = receipts.with_columns(ordered=date(2022, 11, 1), received=date(2023, 3, 1))
    before = backtest_of(tmp_path / "a", issues=issues, items=items, receipts=receipts, stock=stock(5, ()))
    after = backtest_of(
        tmp_path / "b",
        issues=pl.concat([issues, *later]),
        items=items,
        receipts=pl.concat([receipts, late]),
        stock=stock(0, ()),  # today's empty shelves
    )
    assert before.levels.filter(computed_on=START).height == 60 * 5
    assert after.levels.filter(computed_on=START).equals(before.levels.filter(computed_on=START))
    both = before.levels.join(after.levels, ["site", "item", "policy", "computed_on"]).filter(computed_on=MIDWAY)
    assert (both["reorder_point"] != both["reorder_point_right"]).mean() > 0.5


def test_a_line_joins_once_it_is_known_and_what_it_missed_is_reported(tmp_path):
    new = pl.DataFrame({"date": [date(2023, 2, 1), date(2023, 9, 1)], "site": "NORTH", "item": "NEW"})
    issues = pl.concat([tables()["issues"], new.with_columns(quantity=pl.Series([500, 7]))])
    items = pl.concat([tables()["items"], tables()["items"].head(1).with_columns(item=pl.lit("NEW"))])
    found = backtest_of(tmp_path, issues=issues, items=items)
    assert found.levels.filter(item="NEW")["computed_on"].unique().to_list() == [MIDWAY]
    assert row(found.lines.filter(item="NEW"), "exact")["issued_per_year"] == pytest.approx(7 * 365.25 / 365)
    assert found.unreplayed_share == pytest.approx(500 / issues.filter(pl.col("date") > START)["quantity"].sum())
    assert any("left out for every policy" in note for note in backtest_notes(found))


def test_current_levels_on_some_lines_are_compared_on_those_lines_alone(tmp_path, plain):
    found = backtest_of(tmp_path, stock=stock(current_at=["NORTH"]))
    assert "current" not in found.summary.filter(scope="all")["policy"]
    some = found.summary.filter(scope="with_current_levels")
    assert some["lines"].to_list() == [30] * 6
    north = plain.lines.filter(site="NORTH", policy="optimal")["annual_cost"].sum()
    assert row(some, "optimal")["annual_cost"] == pytest.approx(north)


def test_a_sample_is_of_whole_items_with_the_results_they_have_in_the_whole_fleet(tmp_path, plain):
    found = backtest_of(tmp_path, {"scale": {"shards": 3}}, most_lines=30, stock=stock())
    sampled = found.lines["item"].unique()
    assert 5 < len(sampled) < 25
    assert found.levels.equals(plain.levels.filter(pl.col("item").is_in(sampled.implode())))
    assert found.lines.equals(plain.lines.filter(pl.col("item").is_in(sampled.implode())))
    assert any("random sample of about 50.0%" in note for note in backtest_notes(found))


def test_levels_are_carried_over_as_in_the_nightly_run(tmp_path, plain):
    def moved(found):
        levels = found.levels.filter(policy="optimal")
        return levels.group_by("site", "item").agg(pl.col("reorder_point").n_unique() > 1)["reorder_point"].sum()

    assert moved(backtest_of(tmp_path, {"review": {"min_saving": 1e9}})) == 0 < moved(plain)


def test_through_a_depot_bases_wait_only_customers_are_short_and_jobs_are_ordered_ahead(tmp_path, plain):
    """Under the current levels the bases order as they do alone, from a depot that keeps nothing."""
    sites = pl.DataFrame({"site": ["NORTH", "SOUTH", "D"], "supplied_by": ["D", "D", None]})
    depot = pl.DataFrame({"site": "D", "item": ITEMS, "current_reorder_point": -1, "current_order_quantity": 1})
    jobs = pl.DataFrame({"date": date(2023, 9, 1), "site": "NORTH", "item": ITEMS[:2], "quantity": [900, 900]})
    shipments = tables()["issues"].with_columns(site=pl.lit("D"))
    found = backtest_of(
        tmp_path,
        {"depot": {"procurement_days": 60}, "costs": {"waiting": 2}},
        sites=sites,
        stock=pl.concat([stock(), depot.with_columns(on_hand=0)], how="diagonal"),
        issues=pl.concat([tables()["issues"], shipments, jobs]),
        planned=jobs.head(1),
    )
    foreseen, unforeseen = (found.lines.filter(site="NORTH", item=item)["short_per_year"] for item in ITEMS[:2])
    assert foreseen.max() < 100 and unforeseen.min() > 800
    assert found.unreplayed_share == pytest.approx(0)
    parts = found.summary["stock_value", "orders_per_year", "short_per_year", "waiting_days_per_year"].to_numpy()
    assert found.summary["annual_cost"].to_numpy() == pytest.approx(parts @ [0.2, 5, 50, 2])

    others = pl.col("item") > ITEMS[1]
    at_depot = found.lines.filter(others, site="D")
    assert at_depot["issued_per_year"].sum() == at_depot["short_per_year"].sum() == 0 < at_depot["annual_cost"].sum()
    assert at_depot.filter(policy="current")["stock_value"].sum() == 0
    supplied, alone = (each.lines.filter(others, pl.col("site") != "D", policy="current") for each in (found, plain))
    assert supplied["orders_per_year"].equals(alone["orders_per_year"])
    assert supplied["waiting_days_per_year"].sum() > 2 * alone["waiting_days_per_year"].sum()


def test_only_optimal_stocks_a_base_for_its_peers_and_the_current_levels_answer_for_it_too(tmp_path):
    sites = pl.DataFrame({"site": ["NORTH", "SOUTH", "D"], "supplied_by": ["D", "D", None]})
    used = (pl.col("item") < "P06") & ((pl.col("site") == "NORTH") | (pl.col("item") != "P00"))
    settings = Settings.model_validate({"policy": {"range": "economic"}})
    folder = written(tmp_path, sites=sites, issues=tables()["issues"].filter(used), stock=stock().filter(used))
    peer = run_backtest(folder, settings, LAST, START, 12).lines.filter(site="SOUTH", item="P00")
    assert peer["policy"].to_list() == list(POLICIES)
    assert peer.filter(pl.col("policy") != "optimal")["stock_value"].sum() == 0


def test_methods_keep_to_the_budget_and_ignore_a_sites_own_method(tmp_path):
    found = backtest_of(
        tmp_path, {"policy": {"budget": 30_000, "method": "exact"}, "site": {"NORTH": {"method": "exact"}}}
    )
    levels = found.levels.join(tables()["items"], "item").filter(pl.col("policy").is_in(["optimal", "exact"]))
    value = (pl.col("reorder_point") + pl.col("order_quantity")) * pl.col("unit_price")
    assert levels.group_by("policy", "computed_on").agg(spent=value.sum())["spent"].is_between(29_400, 30_000).all()
    assert (
        levels.filter(site="NORTH", policy="optimal")["annual_demand"]
        .ne(levels.filter(site="NORTH", policy="exact")["annual_demand"])
        .all()
    )
    assert row(found.summary, "exact")["saving"] is None


def test_no_priced_line_is_refused(tmp_path):
    with pytest.raises(RefusedError, match="no base line had both a price and a history"):
        backtest_of(tmp_path, items=tables()["items"].with_columns(unit_price=0.0))


def test_default_dates_start_half_way_and_fall_on_month_ends():
    dates = level_dates(Path(), FIRST, LAST, None, None)
    assert dates == [START, *(date(2023, month, 1) - timedelta(1) for month in (3, 5, 7, 9, 11))]
    for days in range(89, 4000, 37):
        dates = level_dates(Path(), FIRST, FIRST + timedelta(days), None, None)
        assert 1 <= len(dates) <= 8
        assert FIRST < dates[0] <= dates[-1] < FIRST + timedelta(days)


@pytest.mark.parametrize(
    ("period", "every", "end"),
    [("week", "1w", date(2023, 8, 13)), ("month", "1mo", date(2023, 8, 31)), ("quarter", "1q", date(2023, 9, 30))],
)
def test_levels_are_never_set_part_way_through_a_total(tmp_path, period, every, end):
    totals = tables()["issues"].group_by(pl.col("date").dt.truncate(every), "site", "item").sum()
    settings = Settings.model_validate({"input": {"issues": {"period": period}}})
    assert run_backtest(written(tmp_path, issues=totals), settings, None, date(2023, 8, 9), 12).dates == [end]


def test_nor_part_way_through_a_year_of_yearly_totals(tmp_path):
    totals = tables()["issues"].group_by(pl.col("date").dt.truncate("1y"), "site", "item").sum()
    settings = Settings.model_validate({"input": {"issues": {"period": "year"}}})
    found = run_backtest(written(tmp_path, issues=totals), settings, None, date(2022, 8, 9), 12)
    assert found.dates == [date(2022, 12, 31)]


@pytest.mark.parametrize(
    ("first_issue", "start", "words"),
    [
        (None, None, "0-day history"),
        (date(2023, 12, 1), None, "31-day history"),
        (FIRST, LAST, "from 2022-01-01 to 2023-12-30"),
        (FIRST, date(2020, 1, 1), "nothing to learn from"),
    ],
)
def test_a_period_that_cannot_be_replayed_is_refused(first_issue, start, words):
    with pytest.raises(RefusedError, match=words):
        level_dates(Path(), first_issue, LAST, start, None)


def savings_of(rival_costs, sites=1):
    groups, items = rival_costs.shape
    lines = pl.DataFrame({"group": np.repeat(range(groups), items), "item": np.tile(range(items), groups)})
    rest = "stock_value", "orders_per_year", "short_per_year", "issued_per_year", "expected_short", "expected_demand"
    lines = lines.with_columns(**dict.fromkeys(rest, 1.0), waiting_days_per_year=0.0)
    ours = lines.with_columns(policy=pl.lit("ours"), annual_cost=0.0)
    rival = lines.with_columns(policy=pl.lit("rival"), annual_cost=rival_costs.ravel())
    return with_savings(pl.concat([ours, rival] * sites), ["group"], "ours").filter(policy="rival")


def test_the_interval_covers_the_true_saving_as_often_as_it_says():
    found = savings_of(np.random.default_rng(1).normal(3, 10, (150, 80)))
    assert 0.90 <= ((found["saving_low"] <= 3 * 80) & (found["saving_high"] >= 3 * 80)).mean() <= 0.99
    assert (found["saving_high"] - found["saving_low"]).mean() == pytest.approx(2 * 1.96 * 10 * 80**0.5, rel=0.03)


def test_an_items_sites_are_drawn_together_and_a_few_items_get_no_interval():
    costs = np.random.default_rng(2).normal(3, 10, (1, 80))
    assert savings_of(costs, sites=4)["saving_low"][0] == pytest.approx(4 * savings_of(costs)["saving_low"][0])
    assert savings_of(costs[:, :9])["saving_low"][0] is None
