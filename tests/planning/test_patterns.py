"""Seasons, trends, events, gaps and planned jobs, from the input files to the levels, orders and words."""

import numpy as np
import pytest
from office import day
from scipy.stats import poisson

from stockage_core.analysis.explain import explain
from stockage_core.report.explain.line import print_explanation
from stockage_core.report.morning.write import Report
from stockage_core.store.runs import read_manifest


def at_random(office, item, per_day, first=-1460, last=0, site="N", seed=3, **columns):
    office.item(item, **columns)
    offsets = range(first, last + 1)
    for offset, units in zip(
        offsets, np.random.default_rng(seed).poisson([per_day(day(n)) for n in offsets]), strict=True
    ):
        if units:
            office.issue(item, offset, int(units), site)


def summer(on):
    """Three a day from 10 June to 9 September."""
    return 3.0 if (6, 10) <= (on.month, on.day) <= (9, 9) else 0.05


MARCH, JUNE, AUGUST, SEPTEMBER = 60, 156, 213, 252  # 1 March, 5 June, 1 August and 9 September


def test_carried_levels_follow_a_season_and_q_does_not_outlast_it(office):
    at_random(office, "FAN", summer, last=SEPTEMBER), office.shelve("FAN", 900)
    levels = {}
    for offset in MARCH, JUNE, AUGUST, SEPTEMBER:
        office.night(offset)
        levels[offset] = office.levels("FAN")
    assert levels[MARCH][0] < 20
    assert poisson.ppf(0.99, 90) <= levels[JUNE][0] < 2 * 90
    assert levels[JUNE][1] == pytest.approx((2 * 5 * 3 * 365 / 1) ** 0.5, rel=0.25)
    assert levels[AUGUST][1] < 45  # an order arrives with nine days of the season left
    assert levels[SEPTEMBER][0] < 40
    assert office.table("levels")["pattern"].to_list() == ["seasonal"]


def test_an_empty_shelf_out_of_season_does_not_move_the_season(office):
    at_random(office, "FAN", lambda on: summer(on) * (summer(on) > 1)), office.shelve("FAN", 0)
    office.night(MARCH)
    line = office.line("FAN")
    assert line["empty_days"] > 100
    assert np.argmax(line["season"]) + 1 in (7, 8)
    assert line["reorder_point"] < 30


def test_one_busy_summer_makes_no_season(office):
    at_random(office, "A", lambda on: 0.5 + 3 * (on.year == 2024 and on.month in (6, 7)))
    office.night()
    assert office.line("A")["pattern"] != "seasonal"


def test_a_depot_stocks_up_before_its_bases_season(office):
    office.tables["sites"] = [{"site": "D", "role": "depot"}, {"site": "N", "role": "base", "supplied_by": "D"}]
    at_random(office, "FAN", summer, last=110, pipeline_days=7, procurement_days=60)
    office.night(-80)
    autumn = office.levels("FAN", "D")[0]
    office.night(110)
    assert autumn < 90 < 3 * 60 < sum(office.levels("FAN", "D"))


def test_a_yearly_event_is_stocked_for_only_while_it_is_due(office):
    office.steady("A", first=-1092, last=140), office.shelve("A", 40)
    for offset in -1000, -640, -268:
        office.issue("A", offset, 150)
    office.night(0)
    usual = office.levels("A")[0]
    assert (office.line("A")["pattern"], usual < 20) == ("yearly_event", True)
    office.night(60)
    assert office.levels("A")[0] == pytest.approx(usual + 150, abs=3)
    assert office.orders()["N", "A"] >= 120
    office.issue("A", 90, 140), office.night(91)
    assert office.levels("A")[0] == pytest.approx(usual, abs=3)


def yearly(office, item, offsets, site="N", **columns):
    office.steady(item, every=10, quantity=1, first=-1800, last=60, site=site, **columns)
    for offset in offsets:
        office.issue(item, offset, 200, site)


def test_an_event_outlasts_one_late_year_or_stray_lump(office):
    on_time = [-1435, -1070, -705, -339]
    yearly(office, "LATE", [*on_time[:3], -313]), yearly(office, "STRAY", [*on_time, -540])
    yearly(office, "SKIPPED", [-1435, -1070, -339]), yearly(office, "RANDOM", [-1435, -1200, -600, -339])
    office.night(0, "holds.enabled=false")
    for item in ("LATE", "STRAY", "SKIPPED"):
        assert office.line(item)["event_units"] == 200 and office.levels(item)[0] < 500
    assert office.line("RANDOM")["event_units"] == 0


def test_an_event_that_is_planned_as_a_job_is_ordered_once(office):
    yearly(office, "A", [-1075, -710, -345]), office.shelve("A", 10), plan(office, 20, 200), office.night(0)
    assert 200 <= office.orders()["N", "A"] < 220
    office.issue("A", 20, 200), office.shelve("A", 15), office.night(22)
    assert not office.orders()


def test_a_depot_holds_its_bases_event_until_the_base_orders_it(office):
    office.tables["sites"] = [{"site": "D", "role": "depot"}, {"site": "N", "role": "base", "supplied_by": "D"}]
    yearly(office, "A", [-1006, -641, -275], pipeline_days=10, procurement_days=60)
    held = []
    for offset in (-60, 0, 55):  # it is due on day 90
        office.night(offset)
        held.append(tuple(office.levels("A", site)[0] >= 200 for site in "DN"))
    assert held == [(False, False), (True, False), (False, True)]


def test_a_new_line_that_is_flat_does_not_take_its_classs_season(office):
    for number in range(12):
        at_random(office, f"FAN{number}", summer, seed=number, last=140)
    at_random(office, "FLAT", lambda _: 2.0, first=-60, last=140), office.night(140)
    assert office.line("FAN0")["season_index"] > 2
    assert office.line("FLAT")["annual_demand"] < 3.5 * 730


def test_a_job_picked_in_parts_before_its_date_is_not_ordered_again(office):
    office.steady("A"), office.shelve("A", 30), plan(office, -1, 100)
    for offset in range(-5, -1):
        office.issue("A", offset, 25)
    office.night()
    assert not office.orders() and office.line("A")["annual_demand"] == pytest.approx(104, rel=0.05)


def test_each_line_is_given_its_word(office):
    at_random(office, "growing", lambda on: 4 + (on - day(0)).days / 400)
    at_random(office, "declining", lambda on: 1.5 - (on - day(0)).days / 400)
    at_random(office, "stops_and_resumes", lambda on: 2.0 * (not 200 < (day(0) - on).days < 300))
    at_random(office, "stopped", lambda _: 2.0, last=-90), at_random(office, "steady", lambda _: 5.0)
    office.steady("slow", every=100, quantity=1), office.item("given", annual_demand=5), office.shelve("given", 1)
    office.item("unused"), office.shelve("unused", 1), office.item("lumpy")
    for number, units in enumerate([1, 30, 2, 12, 60, 1, 5, 25]):
        office.issue("lumpy", -83 * number, units)
    office.night()
    found = office.table("levels")
    assert found["pattern"].to_list() == found["item"].to_list()
    assert office.line("growing")["annual_demand"] == pytest.approx(4.2 * 365, rel=0.1)
    assert office.line("stops_and_resumes")["annual_demand"] == pytest.approx(2 * 365, rel=0.1)
    assert office.levels("stopped")[0] >= 60  # a cheap part is kept ready


def plan(office, offset, quantity, item="A", site="N"):
    office.tables.setdefault("planned", []).append(
        {"site": site, "item": item, "date": day(offset), "quantity": quantity}
    )


def test_a_job_is_ordered_in_time_and_once_and_stays_out_of_the_rate(office):
    office.steady("A", last=70), office.shelve("A", 30), plan(office, 60, 300)
    office.night(0)
    rate, level = office.line("A")["annual_demand"], sum(office.levels("A"))
    assert not office.orders()
    office.night(25)
    ordered = office.orders()["N", "A"]
    assert ordered == level - 30 + 300
    office.shelve("A", 30, due_in=ordered), office.night(26)
    assert not office.orders()
    office.shelve("A", 30 + ordered), office.night(62)  # the job is late, and its stock is still kept for it
    assert office.line("A")["position"] == level
    office.issue("A", 64, 180), office.issue("A", 66, 120), office.shelve("A", level), office.night(67, full=True)
    assert office.line("A")["position"] == level
    assert office.line("A")["annual_demand"] == pytest.approx(rate, rel=0.02)
    assert office.table("held").is_empty()


def test_a_job_issued_early_is_not_ordered_again_and_one_never_issued_lapses(office):
    for item in "AB":
        office.steady(item, last=50), office.shelve(item, 30), plan(office, 10, 100, item)
    office.issue("A", 6, 100), office.night(7)
    assert [office.line(item)["position"] for item in "AB"] == [30, -70]
    office.night(41)
    assert office.line("B")["position"] == 30


def test_a_depot_buys_for_a_bases_job_before_the_base_asks(office):
    office.tables["sites"] = [{"site": "D", "role": "depot"}, {"site": "N", "role": "base", "supplied_by": "D"}]
    office.steady("A", last=100, pipeline_days=7, procurement_days=90), plan(office, 110, 500)
    office.shelve("A", 30), office.shelve("A", 100, "D")
    office.settings.append("depot.shortage=50")
    office.night(-5)
    assert office.line("A", "D")["position"] == 100
    office.night(20)
    assert list(office.orders()) == [("D", "A")]
    bought = office.orders()["D", "A"]
    office.shelve("A", 100, "D", due_in=bought), office.night(100)
    beyond_the_job = office.orders()["N", "A"] - 500
    assert 0 <= office.orders().get(("D", "A"), 0) <= beyond_the_job


def test_explain_and_the_report_plot_the_forecast(office, capsys):
    at_random(office, "FAN", summer), office.night()
    explained = explain("N", "FAN", office.out)
    assert explained.ahead["mean"].to_list()[5:9] == pytest.approx([63, 93, 93, 28], abs=14)
    assert explained.ahead["q10"][6] < 90 < explained.ahead["q90"][6] < 130
    print_explanation(explained)
    printed = capsys.readouterr().out
    assert "Pattern: seasonal, busiest in" in printed
    assert sum("o" in row.partition("|")[2] for row in printed.splitlines()) >= 3
    Report(office.result.path, read_manifest(office.result.path)).write()
    page = (office.result.path / "report.html").read_text()
    assert "80% range" in page
    assert "Pattern: seasonal" in page


def test_a_night_keeps_the_last_nights_parameters_unless_it_is_full(office):
    office.tables["sites"] = [{"site": "D", "role": "depot"}, {"site": "N", "role": "base", "supplied_by": "D"}]
    at_random(office, "A", lambda _: 0.3, first=-400)
    first = office.night(-2).manifest["demand_model"]
    assert office.night(-1).manifest["demand_model"] == first
    again = office.night(0, full=True).manifest["demand_model"]
    assert [again["learned_on"], again["pooled"]["learned_on"]] == [day(0).isoformat()] * 2


def test_silence_does_not_raise_the_min(office):
    at_random(office, "A", lambda _: 1.6, last=-60, unit_price=50, pipeline_days=90), office.steady("OTHER")
    points = []
    for offset in (-60, -45, -30, 0):
        office.night(offset, full=True)
        points.append(office.levels("A")[0])
    assert office.line("A")["pattern"] == "stopped" and max(points) <= 1.05 * points[0]


def test_a_season_is_no_change_in_demand_and_the_one_to_come_empties_no_shelf_yet(office):
    at_random(office, "FAN", summer, last=AUGUST), office.shelve("FAN", 25)
    office.steady("OTHER", last=AUGUST), office.shelve("OTHER", 35)
    office.night(MARCH + 55)
    assert office.line("FAN")["annual_demand"] * 30 / 365 > 25  # but about two before resupply
    assert office.table("exceptions").is_empty()
    office.night(AUGUST)
    assert office.table("exceptions")["code"].to_list() == ["likely_to_run_out"]


def test_a_job_drawn_weeks_early_or_a_little_each_day_is_not_ordered_again(office):
    for item in ("KITTED", "DRIPPED", "WAITING", "MONTHLY"):
        office.steady(item, every=14), office.shelve(item, 30)
    plan(office, 20, 60, "KITTED"), plan(office, -9, 60, "DRIPPED"), plan(office, -9, 60, "WAITING")
    office.issue("KITTED", -2, 58), plan(office, 20, 60, "MONTHLY")
    for offset in (-70, -40, -10):  # for jobs that are no longer listed
        office.issue("MONTHLY", offset, 60)
    for offset in range(-9, 1):
        office.issue("DRIPPED", offset, 4)
    office.night()
    assert office.line("KITTED")["planned_units"] == 2
    assert office.line("DRIPPED")["planned_units"] == pytest.approx(20, abs=2)
    assert office.line("WAITING")["planned_units"] == office.line("MONTHLY")["planned_units"] == 60
    assert office.line("DRIPPED")["annual_demand"] == pytest.approx(52, rel=0.1)


def test_a_yearly_event_that_comes_a_month_early_is_not_stocked_for_again(office):
    office.steady("A", every=100, quantity=1, first=-1400, last=60, pipeline_days=60)
    for offset in (-1063, -698, -333, 0):
        office.issue("A", offset, 40)
    points = []
    for offset in (-1, 0, 14, 45, 60):
        office.night(offset)
        points.append(office.levels("A")[0])
    assert points[0] >= 40 and max(points[1:]) < 10
