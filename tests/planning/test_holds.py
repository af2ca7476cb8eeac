"""Suspect evidence waits for a person; what the planner has done or foreseen does not."""

import polars as pl
import pytest
from office import day

from stockage_core.store.export import levels_for


@pytest.fixture
def office(office):
    for number in range(8):
        office.steady(f"PEER{number}", every=9 + number, unit_price=20)
    office.steady("A", unit_price=20)
    office.shelve("A", 30)
    return office


def held(office):
    return dict(office.table("held").select("item", "reason").rows())


def decide(office, decision, offset, item="A", **columns):
    row = {"site": "N", "item": item, "decision": decision, "date": day(offset)} | columns
    office.tables["decisions"] = [*office.tables.get("decisions", []), row]


ERRORS = {
    "outsized_issue": lambda office: office.issue("A", 1, 700),
    "price_jump": lambda office: office.item("A", unit_price=0.02),
    "pipeline_time_jump": lambda office: office.item("A", pipeline_days=3000),
}


@pytest.mark.parametrize("reason", ERRORS)
def test_an_error_leaves_the_line_ordering_by_its_standing_levels_until_it_is_approved(office, reason):
    office.night()
    before = office.levels("A")
    ERRORS[reason](office)
    office.shelve("A", 1)
    for night, full in ((1, False), (2, True)):
        office.night(night, full=full)
        hold = office.table("held").row(0, named=True)
        assert (hold["reason"], hold["since"], office.line("A")["status"]) == (reason, day(1), "held")
        assert office.levels("A") == before == (hold["standing_reorder_point"], hold["standing_order_quantity"])
        assert office.table("orders").select("quantity", "unit_price").rows() == [(sum(before) - 1, 20)]
        assert hold["withheld_quantity"] == hold["proposed_reorder_point"] + hold["proposed_order_quantity"] - sum(
            before
        )
    assert levels_for("csv", office.out, changed=True).filter(item="A").is_empty()
    decide(office, "approve", 2)
    for night in (3, 4):
        office.night(night)
        assert (held(office), office.line("A")["status"]) == ({}, "stocked")
        assert office.orders()["N", "A"] == pytest.approx(sum(before) + hold["withheld_quantity"], rel=0.3)


@pytest.mark.parametrize("reason", ERRORS)
def test_rejected_evidence_stays_ignored_and_later_evidence_is_held_afresh(office, reason):
    office.night()
    before = sum(office.levels("A"))
    ERRORS[reason](office)
    office.night(1)
    decide(office, "reject", 1)
    for night in (2, 3):
        office.night(night, full=True)
        assert (held(office), office.line("A")["status"]) == ({}, "stocked")
        assert sum(office.levels("A")) == pytest.approx(before, rel=0.2)
    office.steady("A", first=7, last=300)
    later = {"price_jump": {"unit_price": 0.2}, "pipeline_time_jump": {"pipeline_days": 900}}
    office.item("A", **later[reason]) if reason in later else office.issue("A", 300, 700)
    office.night(300)
    assert office.table("held").select("reason", "since").rows() == [(reason, day(300))]


def test_an_earlier_approval_does_not_cover_a_later_error(office):
    decide(office, "approve", 0)
    office.night()
    office.item("A", unit_price=900)
    office.night(1)
    assert held(office) == {"A": "price_jump"}


@pytest.mark.parametrize("cure", ["reversed", "one_time"])
def test_a_hold_ends_with_its_evidence(office, cure):
    office.night()
    before = sum(office.levels("A"))
    office.issue("A", 1, 700)
    office.night(1)
    office.issue("A", 2, -700) if cure == "reversed" else decide(office, "one_time", 1)
    office.night(2)
    assert held(office) == {}
    assert sum(office.levels("A")) == pytest.approx(before, abs=2)


def test_the_deficit_that_a_typo_leaves_is_not_ordered(office):
    office.night()
    office.issue("A", 1, 700)
    office.shelve("A", -670)
    office.night(1)
    assert office.orders() == {("N", "A"): sum(office.levels("A"))}


def test_a_suspect_issue_reaches_neither_the_depot_nor_the_class(office):
    office.tables["sites"] = [{"site": "N", "role": "base", "supplied_by": "D"}, {"site": "D", "role": "depot"}]
    office.steady("SLOW", every=400, unit_price=20)
    office.issue("A", 0, 2)
    office.night()
    clean = office.table("levels").select("site", "item", "annual_demand", "reorder_point"), office.table("classes")
    office.issues[-1]["quantity"] = 5000
    office.night(full=True)
    assert office.table("levels").select(clean[0].columns).equals(clean[0])
    assert office.table("classes").equals(clean[1])


@pytest.mark.parametrize("current", [{}, {"current_reorder_point": 5, "current_order_quantity": 9}])
def test_on_a_first_run_the_erps_levels_stand_or_else_those_without_the_issue(office, current):
    office.issue("A", -3, 700)
    office.shelve("A", 2, **current)
    for night in (0, 1):
        office.night(night)
        assert held(office) == {"A": "outsized_issue"}
        assert (
            office.levels("A") == (5, 9)
            if current
            else sum(office.levels("A")) == pytest.approx(sum(office.levels("PEER0")), rel=0.5)
        )
        assert office.orders() == {("N", "A"): sum(office.levels("A")) - 2}


def test_levels_that_rest_on_an_old_outsized_issue_are_held_once_they_would_order(office):
    office.issue("A", -100, 700)
    office.shelve("A", 5000)
    office.night()
    assert (held(office), office.flagged("outsized_issue")) == ({}, {"A"})
    office.shelve("A", 3)
    office.night(1)
    assert held(office) == {"A": "outsized_issue"} and office.orders()["N", "A"] < 40


@pytest.mark.parametrize("decision", [None, "reject", "one_time"])
def test_an_empty_shelf_does_not_keep_levels_that_rest_on_an_outsized_issue(office, decision):
    office.issue("A", -3, 700)
    office.shelve("A", 5000)
    office.night()
    office.shelve("A", 0)
    if decision:
        decide(office, decision, -3)
    office.night(1)
    assert office.orders()["N", "A"] < 40


def test_a_large_issue_that_comes_every_year_is_not_suspect(office):
    office.issue("A", -364, 500)
    office.night()
    office.issue("A", 1, 600)
    office.shelve("A", 0)
    office.night(1)
    assert held(office) == {} and not office.flagged("outsized_issue")


@pytest.mark.parametrize("setting", ["policy.pipeline_days=700", "costs.shortage=90000", "costs.reorder=9000"])
def test_the_planners_own_change_goes_through_however_large(office, setting):
    office.steady("THIN", every=300, unit_price=30, pipeline_days=None)
    office.shelve("THIN", 0)
    office.night()
    before = sum(office.levels("THIN"))
    for night in (1, 2):
        office.night(night, setting)
        assert held(office) == {} and office.orders()["N", "THIN"] > 2 * before


def test_a_held_line_follows_the_planners_own_change(office):
    office.night()
    office.issue("A", 1, 700)
    office.night(1)
    office.item("A", min_level=60)
    office.night(2)
    assert held(office) == {"A": "outsized_issue"} and office.levels("A")[0] == 60


def test_a_first_order_for_an_unused_part_is_withheld_but_for_what_is_owed(office):
    office.item("NEVER", unit_price=800)
    office.steady("DEAD", first=-728, last=-500)
    office.steady("WANTED", first=-728, last=-500, min_level=2)
    office.steady("WOKE", first=-728, last=-500)
    office.issue("WOKE", -2, 2)
    for item in ("NEVER", "DEAD", "WANTED", "WOKE"):
        office.shelve(item, 0, due_out=3 * (item == "DEAD"))
    office.night()
    assert held(office) == {"NEVER": "never_issued", "DEAD": "dormant"}
    assert set(office.table("orders")["item"]) == {"DEAD", "WANTED", "WOKE"} and office.orders()["N", "DEAD"] == 3
    assert set(office.table("levels").filter(~pl.col("replenished"))["item"]) == {"NEVER", "DEAD"}
    decide(office, "approve", 0, "NEVER")
    decide(office, "reject", 0, "DEAD")
    office.night(1)
    assert (held(office), office.line("DEAD")["status"]) == ({}, "declined")
    assert (office.orders()["N", "NEVER"], office.orders()["N", "DEAD"]) == (1, 3)


def test_a_jump_in_price_does_not_let_levels_that_rest_on_an_outsized_issue_stand(office):
    office.issue("A", -30, 700)
    office.shelve("A", 5000)
    office.night()
    office.item("A", unit_price=0.02)
    office.shelve("A", 0)
    office.night(1)
    assert held(office) == {"A": "price_jump"} and office.orders()["N", "A"] < 40


def test_a_jump_in_price_does_not_let_an_unused_part_be_ordered(office):
    office.steady("DEAD", first=-1100, last=-800, unit_price=300)
    office.shelve("DEAD", 50)
    office.night()
    office.item("DEAD", unit_price=3)
    office.shelve("DEAD", 0)
    office.night(1)
    assert (held(office), office.orders()) == ({"DEAD": "price_jump"}, {})


def test_other_lines_demand_alone_does_not_lift_a_level_past_its_history(office):
    office.item("THIN", unit_price=1)
    office.issue("THIN", -200, 1)
    office.night()
    before = office.levels("THIN")
    for number in range(60):
        office.item(f"BULK{number}", unit_price=1)
        for offset, quantity in ((-600, 1), (-400, 300), (-200, 1 + number), (-5, 200)):
            office.issue(f"BULK{number}", offset - number, quantity)
    office.night(1, force=True)
    assert (office.line("THIN")["trigger"], office.levels("THIN")) == ("forecast", before)
    office.issue("THIN", 2, 1)
    office.night(2)
    assert office.levels("THIN")[0] > before[0]


def test_a_depot_buys_nothing_for_bases_that_no_longer_use_the_part(office):
    office.tables["sites"] = [{"site": "N", "role": "base", "supplied_by": "D"}, {"site": "D", "role": "depot"}]
    office.steady("DEAD", first=-1100, last=-800)
    for item in ("A", "DEAD"):
        office.shelve(item, 0, "D")
    office.night()
    assert office.table("held").select("site", "item", "reason").rows() == [("D", "DEAD", "dormant")]
    assert set(office.orders()) == {("D", "A")}


def test_an_order_far_beyond_a_thin_history_is_withheld_until_approved(office):
    office.item("ONCE", unit_price=0.5, shortage_cost=5000)
    office.issue("ONCE", -5, 1000)
    office.shelve("ONCE", -990)
    office.night()
    assert (held(office), office.orders()) == ({"ONCE": "beyond_history"}, {})
    decide(office, "approve", 0, "ONCE")
    office.night(1)
    assert office.orders()["N", "ONCE"] > 1000


def test_neither_a_target_met_afresh_nor_another_setting_releases_a_hold(office):
    office.settings += ["policy.fill_rate=0.9"]
    office.item("ONCE", unit_price=0.5, shortage_cost=5000)
    office.issue("ONCE", -5, 1000)
    office.shelve("ONCE", -990)
    office.night()
    before = office.levels("A")
    office.issue("A", 1, 700)
    office.night(1)
    office.night(2, full=True)
    assert office.levels("A") == before
    office.night(3, "costs.holding_rate=0.25")
    assert held(office) == {"ONCE": "beyond_history", "A": "outsized_issue"}


@pytest.mark.parametrize("current", [{}, {"current_reorder_point": 0, "current_order_quantity": 2}])
def test_a_mistyped_first_issue_does_not_release_a_line_that_was_never_issued(office, current):
    office.item("NEW", unit_price=20, criticality="A")
    office.shelve("NEW", 0, **current)
    office.settings += ["criticality.A.min_fill_rate=0.95"]
    office.night()
    office.issue("NEW", 1, 4000)
    office.shelve("NEW", -3995, **current)
    office.night(1)
    assert held(office) == {"NEW": "beyond_history"}
    assert office.orders().get(("N", "NEW")) == current.get("current_order_quantity")


@pytest.mark.parametrize(("quantity", "ordered"), [(2, 2), (900, None)])
def test_the_erps_levels_for_an_unused_part_stand_if_modest_until_the_order_is_rejected(office, quantity, ordered):
    office.item("NEVER", unit_price=20)
    office.shelve("NEVER", 0, current_reorder_point=0, current_order_quantity=quantity)
    office.night()
    assert (held(office), office.orders().get(("N", "NEVER"))) == ({"NEVER": "never_issued"}, ordered)
    decide(office, "reject", 0, "NEVER")
    office.night(1)
    assert (office.orders(), office.line("NEVER")["replenished"]) == ({}, False)


@pytest.mark.parametrize("column", ["min_order", "unit_pack"])
def test_a_mistyped_pack_or_minimum_order_is_not_bought_even_for_what_is_owed(office, column):
    office.night()
    office.item("A", **{column: 50_000})
    office.shelve("A", 0, due_out=2)
    office.night(1)
    assert (held(office), office.orders()) == ({"A": "beyond_history"}, {})


@pytest.mark.parametrize("ruling", ["lock", "do_not_stock"])
def test_a_ruling_neither_accepts_suspect_evidence_nor_orders_its_deficit(office, ruling):
    office.night()
    office.item("A", unit_price=0.2)
    office.issue("A", 1, 400)
    office.shelve("A", -397)
    levels = {"reorder_point": 3, "order_quantity": 4} if ruling == "lock" else {}
    decide(office, ruling, 1, until=day(1), **levels)
    office.night(1)
    assert office.orders().get(("N", "A"), 0) == sum(levels.values())
    office.night(2)
    assert held(office) == {"A": "price_jump"}


def test_a_decision_dated_far_ahead_waits_and_is_reported(office):
    decide(office, "approve", 365)
    office.night()
    office.issue("A", 1, 700)
    office.night(1)
    assert (held(office), office.flagged("future_decision")) == ({"A": "outsized_issue"}, {"A"})


def test_holds_can_be_turned_off(office):
    office.night()
    office.issue("A", 1, 700)
    office.night(1, "holds.enabled=false")
    assert held(office) == {} and office.levels("A")[0] > 100


def test_a_second_slip_does_not_vouch_for_the_first(office):
    office.issue("A", -300, 2000), office.shelve("A", 1)
    office.night()
    office.issue("A", 1, 2000), office.night(1)
    assert held(office) == {"A": "outsized_issue"} and office.orders()["N", "A"] < 40


@pytest.mark.parametrize(("on_hand", "position"), [(-200, -200), (-600, 0)])
def test_a_line_is_not_overdrawn_by_more_than_it_has_issued(office, on_hand, position):
    office.issue("A", -100, 700), decide(office, "reject", -99)  # which leaves 212 issued
    office.shelve("A", on_hand), office.night()
    assert office.orders() == {("N", "A"): sum(office.levels("A")) - position}
    assert f"taken as {position}." in office.finding("negative_balance")["message"]


def test_a_min_level_answers_for_itself_and_not_for_what_a_floor_adds(office):
    for item, criticality in (("FLOORED", "A"), ("PLAIN", "B")):
        office.item(item, unit_price=5000, pipeline_days=180, min_level=2, criticality=criticality)
        office.shelve(item, 1)
    office.settings.append("criticality.A.min_fill_rate=0.99")
    office.night()
    assert held(office) == {"FLOORED": "never_issued"}
    assert (office.levels("FLOORED"), office.orders()["N", "FLOORED"]) == ((2, 1), 2)
    proposed = office.table("held")["proposed_reorder_point"].item()
    decide(office, "approve", 0, "FLOORED"), office.night(1)
    assert not held(office) and office.levels("FLOORED")[0] == proposed > 3


def test_a_dear_order_for_a_busy_line_that_has_stopped_is_held_within_the_year(office):
    for item, last in (("STOPPED", -300), ("PAUSED", -20), ("WINTER", -260)):
        office.steady(item, every=3, last=last, unit_price=200, pipeline_days=90, criticality="A")
        office.shelve(item, 20)
    office.issues = [row for row in office.issues if row["item"] != "WINTER" or row["date"].month < 5]
    office.shelve("WINTER", 2), office.night(0, "criticality.A.min_fill_rate=0.98")
    assert held(office) == {"STOPPED": "dormant"} and list(office.orders()) == [("N", "PAUSED"), ("N", "WINTER")]
