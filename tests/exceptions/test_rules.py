"""Each exception, with a line on which it fires and a near miss on which it does not."""

import polars as pl
import pytest
from office import day

from stockage_core.exceptions import service


@pytest.fixture
def office(office):
    office.steady("FINE")
    office.shelve("FINE", 35)
    return office


def stocked(office, item, on_hand, due_in=0, due_out=0, **columns):
    office.steady(item, **columns)
    office.shelve(item, on_hand, due_in=due_in, due_out=due_out)


def test_a_sound_line_has_none(office):
    office.night()
    assert office.table("exceptions").is_empty()


def test_stock_findings(office):
    stocked(office, "OWED", 2, due_out=5)
    stocked(office, "COVERED", 40, due_out=5)
    stocked(office, "EMPTY", 0)
    stocked(office, "LOW", 5)
    stocked(office, "LOW BUT COMING", 7, due_in=30)
    stocked(office, "MINUS", -4)
    stocked(office, "HEAPED", 400)
    office.steady("UNLISTED")
    office.night()
    assert office.flagged("backordered") == {"OWED"}
    assert office.flagged("out_of_stock") == {"EMPTY", "MINUS"}
    assert office.flagged("likely_to_run_out") == {"LOW"}
    assert office.flagged("negative_balance") == {"MINUS"}
    assert office.flagged("excess_stock") == {"HEAPED"}
    assert office.flagged("no_stock_record") == {"UNLISTED"}
    assert office.finding("backordered")["value_at_stake"] == 3 * 50
    assert office.finding("backordered")["message"] == "3 owed that the shelf cannot fill: 2 on hand, 5 due out."
    assert office.finding("excess_stock")["value_at_stake"] == 5 * (400 - sum(office.levels("HEAPED")))
    assert office.table("exceptions")["value_at_stake"].is_sorted(descending=True)


def test_more_than_the_programme_will_use(office):
    stocked(office, "OUTLASTS", 400)
    stocked(office, "USED IN TIME", 150)
    office.night(0, f"policy.program_end={day(730)}")
    assert office.flagged("excess_over_program") == {"OUTLASTS"}
    assert office.flagged("excess_stock") == {"USED IN TIME"}


def test_demand_findings(office):
    office.steady("SURGE")
    office.steady("SURGE", first=-60, every=2, quantity=3)
    office.steady("BUSIER")
    office.steady("BUSIER", first=-60, every=20)
    stocked(office, "DROP", 30, last=-100)
    stocked(office, "STARVED", 0, last=-100)
    stocked(office, "ASLEEP", 9, first=-1000, last=-740)
    stocked(office, "DOZING", 9, first=-1000, last=-700)
    for item, quantity in (("HUGE", 60), ("LARGE", 15)):
        office.steady(item)
        office.issue(item, -20, quantity)
    office.steady("MARKED")
    office.issue("MARKED", -20, 600, recurring="N")
    office.night()
    assert office.flagged("demand_surge") == {"SURGE"}
    assert office.flagged("demand_drop") == {"DROP"}
    assert office.flagged("empty_shelf") == {"STARVED"}
    assert office.flagged("dormant") == {"ASLEEP"}
    assert office.flagged("outsized_issue") == {"HUGE"}
    assert str(day(-20)) in office.finding("outsized_issue")["message"]


def test_catalogue_findings(office):
    office.steady("FREE", unit_price=0)
    office.steady("BLANK", unit_price=None)
    office.issue("STRANGER", -5)
    office.steady("INSTANT", pipeline_days=0)
    office.steady("UNTIMED", pipeline_days=None)
    office.steady("CRAMPED", unit_pack=20, max_level=10)
    office.steady("ROOMY", unit_pack=20, max_level=20)
    office.steady("ZERO", max_level=0)
    office.steady("ORPHAN", program="GONE")
    office.steady("MENDED", repaired_at="N")
    office.steady("SENT AWAY", repaired_at="depot")
    stocked(office, "OLD", 3, replaced_by="FINE")
    office.steady("BACK", first=-5, last=-5)
    office.issue("BACK", -4, -9)
    office.issue("FINE", -3, "some")
    office.night(0, "site.NOWHERE.shortage=1", "site.n.shortage=40")
    assert office.flagged("no_price") == {"FREE", "BLANK", "STRANGER"}
    assert office.flagged("not_in_catalogue") == {"STRANGER"}
    assert office.flagged("no_pipeline_time") == {"INSTANT", "UNTIMED"}
    assert office.flagged("limits_conflict") == {"CRAMPED"}
    assert office.flagged("zero_max_level") == {"ZERO"}
    assert office.flagged("unknown_program") == {"ORPHAN"}
    assert office.flagged("repaired_on_site") == {"MENDED"}
    assert office.flagged("replaced") == {"OLD"}
    assert office.flagged("more_returned_than_issued") == {"BACK"}
    assert "issues.csv: 1 not used" in office.finding("rejected_rows")["message"]
    assert office.table("exceptions").filter(code="unused_setting")["message"].str.contains("NOWHERE").to_list() == [
        True
    ]
    assert not {"FREE", "BLANK", "STRANGER", "MENDED"} & set(office.table("levels")["item"])
    assert office.line("INSTANT")["pipeline_days"] == 30


def test_a_catalogue_with_no_pipeline_times_is_one_finding(office):
    for number in range(120):
        office.steady(f"P{number}", every=200, pipeline_days=None)
    office.item("FINE", pipeline_days=None)
    office.night()
    assert office.table("exceptions").filter(code="no_pipeline_time")["item"].to_list() == [None]


def test_receipts_that_contradict_the_catalogue(office):
    office.steady("SLOW")
    office.tables["receipts"] = [
        {"site": "N", "item": item, "ordered": day(-n * 50 - wait - n), "received": day(-n * 50)}
        for item, wait in (("SLOW", 70), ("FINE", 29))
        for n in range(4)
    ]
    office.night()
    assert office.flagged("pipeline_time_differs") == {"SLOW"}


def test_changes_since_last_night(office):
    office.steady("JUMPS", reorder_cost=50)
    office.night()
    office.item("JUMPS", unit_price=1.7)
    office.item("FINE", unit_price=6.5)
    office.night(1)
    assert office.flagged("price_jump") == office.flagged("large_level_change") == {"JUMPS"}


def test_a_feed_that_has_stopped(office):
    office.steady("FINE", site="LATE", every=2)
    office.steady("FINE", site="RARE", every=60)
    office.night()
    point = office.levels("FINE", "LATE")[0]
    office.steady("FINE", first=7, last=200)
    office.night(200)
    assert office.table("exceptions").filter(code="feed_stopped")["site"].to_list() == ["LATE"]
    assert office.levels("FINE", "LATE")[0] >= point
    assert office.table("exceptions").filter(site="LATE", code="demand_drop").is_empty()


def test_first_seen_and_acknowledgement(office):
    stocked(office, "OLD", 0, shortage_cost=900)
    office.night()
    stocked(office, "NEW", 0)
    office.night(1)
    assert office.table("exceptions").select("item", "first_seen").rows() == [("OLD", day(0)), ("NEW", day(1))]
    office.tables["acknowledged"] = [
        {"site": None, "item": "old", "code": "out_of_stock", "until": day(2)},
        {"site": "N", "item": "NEW", "code": "dormant", "until": day(9)},
    ]
    assert office.night(2).manifest["summary"]["exceptions"] == 1
    assert office.table("exceptions").select("item", "acknowledged_until").rows() == [("NEW", None), ("OLD", day(2))]
    office.night(3)
    assert office.table("exceptions").filter(pl.col("acknowledged_until").is_null()).height == 2
    assert office.finding("out_of_stock")["first_seen"] == day(0)


def test_formulas_in_the_csv_stay_text(office):
    stocked(office, "=cmd()", 0)
    office.night()
    for name in ("exceptions", "orders"):
        assert pl.read_csv(office.out / f"latest/{name}.csv")["item"].to_list() == ["'=cmd()"]
        assert office.table(name)["item"].to_list() == ["=cmd()"]


def test_a_dear_min_above_all_past_use_is_reported_and_the_advice_cures_it(office):
    cases = {"RARE": {}, "CHEAP": {"unit_price": 0.05}, "CAPPED": {"max_level": 1500}, "ASKED": {"min_level": 5000}}
    for item, columns in (cases | {"MILD": {"shortage_cost": 5}}).items():
        office.item(item, **{"pipeline_days": 365, "shortage_cost": 50_000} | columns)
        for offset, units in [(-700, 100), (-500, 5), (-200, 175)]:
            office.issue(item, offset, units)
    office.steady("BUSY", first=-60, quantity=100, pipeline_days=365)  # its min is little more than a year's use
    office.night()
    assert all(office.levels(item)[0] > office.line(item)["units_issued"] for item in (*cases, "BUSY"))
    assert office.flagged("min_beyond_use") == {"RARE"}
    assert "all 280 issued" in office.finding("min_beyond_use")["message"]


def test_a_min_above_all_past_use_is_reported_sooner_on_the_night_that_it_is_bought(office):
    for item, days, on_hand in (("BUYS", 30, 0), ("RESTS", 30, 5000), ("FAR", 365, 0)):
        office.item(item, pipeline_days=days, shortage_cost=2000 if days == 30 else 50)
        office.shelve(item, on_hand)
        for offset, units in [(-100, 100), (-70, 5), (-40, 175), (-5, 60)]:
            office.issue(item, offset, units)
    office.night(0, "holds.enabled=false")
    for line in map(office.line, ("BUYS", "RESTS")):
        assert 340 < line["reorder_point"] < 5 * line["annual_demand"]
    assert ("N", "FAR") in office.orders() and 340 < office.levels("FAR")[0] < 5 * office.line("FAR")["annual_demand"]
    assert office.flagged("min_beyond_use") == {"BUYS"}


def test_an_outsized_issue_counts_in_the_use_that_a_min_is_compared_with(office):
    office.steady("SPIKED", 30, 1, first=-2970, shortage_cost=500_000, pipeline_days=365)
    office.issue("SPIKED", -700, 3000)
    office.night(0, "holds.enabled=false")
    assert office.flagged("outsized_issue") == {"SPIKED"}
    assert "all 3,100 issued" in office.finding("min_beyond_use")["message"]


def test_a_pack_that_outlasts_its_shelf_life(office):
    for item, life in (("SPOILS", 90), ("KEEPS", 400)):
        stocked(office, item, 60, unit_pack=100, shelf_life_days=life)
    office.night()
    assert office.flagged("order_outlasts_shelf_life") == {"SPOILS"}


def test_a_job_far_beyond_past_use(office):
    jobs = {"MISTYPED": 5000, "LARGE": 1500}  # each has issued 210
    for item in jobs:
        stocked(office, item, 30)
    office.tables["planned"] = [{"item": item, "date": day(20), "quantity": units} for item, units in jobs.items()]
    office.night()
    assert office.flagged("outsized_job") == {"MISTYPED"}
    assert "call for 5,000, and only 210" in office.finding("outsized_job")["message"]


def test_a_fix_is_solved_for_again_only_when_its_line_or_its_target_has_moved(office, monkeypatch):
    for item in ("RESTS", "MOVES"):
        stocked(office, item, 9, every=100, unit_price=900, shortage_cost=150)
    office.night()
    first, solved, real = office.table("low_service"), [], service.solve
    monkeypatch.setattr(service, "solve", lambda lines: solved.append(lines["unit_price"].to_list()) or real(lines))
    office.item("MOVES", unit_price=1200)
    office.item("RESTS", unit_price=909)
    office.night(1)
    before, after = (rows.filter(item="RESTS").row(0, named=True) for rows in (first, office.table("low_service")))
    assert after == before | {"fix_level_value": pytest.approx(before["fix_level_value"] * 1.01)}
    assert (office.triggers(), solved) == ({"MOVES": "price"}, [[1200]])
    office.night(2, "exceptions.low_service=0.99")
    assert solved[1:] == [[1200, 900]]
    assert office.table("low_service").filter(item="RESTS")["fix_short_saved"][0] > before["fix_short_saved"]


def test_low_service_is_put_right_by_more_stock_where_none_would_be_cheaper(office):
    stocked(office, "DEAR", 1, every=100, unit_price=900, shortage_cost=150)
    office.night(0, "policy.range=economic")
    fix = office.table("low_service").row(0, named=True)
    assert (
        fix["fix_reorder_point"] > office.levels("DEAR")[0] and "aim at 80%" in office.finding("low_service")["action"]
    )
