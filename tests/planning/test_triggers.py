"""Consecutive nights. Each test also has a line, QUIET, that must be left alone."""

import pytest
from office import day

from stockage_core.planning.triggers import _NAMES


@pytest.fixture
def office(office):
    for item in ("A", "QUIET"):
        office.steady(item, property_class=item)
        office.shelve(item, 500)
    office.night()
    return office


def test_new_then_carried_over(office):
    assert office.triggers() == {"A": "new", "QUIET": "new"}
    before = office.levels("A")
    office.steady("B")
    office.issue("A", 7, 2)
    office.issue("QUIET", 7, 2)
    office.night(7)
    assert office.triggers() == {"B": "new"}
    assert office.levels("A") == before
    assert (office.line("A")["computed_on"], office.line("A")["units_issued"]) == (day(0), 212)


def test_full(office):
    office.night(1, full=True)
    assert office.triggers() == {"A": "full", "QUIET": "full"}


@pytest.mark.parametrize(
    ("change", "trigger"),
    [
        ({"unit_price": 5.6}, "price"),
        ({"unit_price": 5.4}, None),
        ({"pipeline_days": 34}, "pipeline_time"),
        ({"pipeline_days": 32}, None),
        ({"pipeline_days_sd": 10}, "pipeline_time"),
        ({"shortage_cost": 80}, "costs"),
        ({"shortage_cost": 51}, None),
        ({"reorder_cost": 20}, "costs"),
        ({"unit_pack": 7}, "limits"),
        ({"max_level": 9}, "limits"),
        ({"annual_demand": 300}, "given_demand"),
        ({"property_class": "QUIET"}, "property_class"),
        ({"description": "renamed"}, None),
    ],
)
def test_catalogue_changes(office, change, trigger):
    office.item("A", **change)
    office.night(1)
    assert office.triggers() == ({"A": trigger} if trigger else {})


@pytest.mark.parametrize(
    ("setting", "trigger"),
    [("method=exact", "method"), ("program_end=2028-01-01", "program"), ("holding_rate=0.3", "costs")],
)
def test_settings_changes(office, setting, trigger):
    office.night(1, f"class.A.{setting}")
    assert office.triggers() == {"A": trigger}


def test_small_price_changes_add_up(office):
    for night, price, triggers in ((1, 5.3, {}), (2, 5.6, {"A": "price"})):
        office.item("A", unit_price=price)
        office.night(night)
        assert office.triggers() == triggers
        assert office.line("A")["unit_price"] == price


@pytest.mark.parametrize(("above", "margin", "fires"), [(1, 1, True), (2, 1, False), (-3, 1, True), (4, 4, True)])
def test_near_the_reorder_point(office, above, margin, fires):
    office.shelve("A", office.levels("A")[0] + above)
    office.night(1, f"review.margin={margin}")
    assert office.triggers() == ({"A": "near_reorder_point"} if fires else {})


def test_a_line_that_rests_near_its_reorder_point_is_recomputed_weekly_or_when_it_stirs(office):
    def near(night):
        office.night(night, force=True)
        return office.triggers().get("A") == "near_reorder_point"

    office.settings = ["review.material_change=0.9"]  # or the forecast would set it off
    office.shelve("A", office.levels("A")[0] + 1)
    assert [near(night) for night in (1, 2, 7, 8, 9)] == [True, False, False, True, False]
    office.shelve("A", office.levels("A")[0])
    assert [near(night) for night in (10, 11)] == [True, False]
    office.issue("A", 12, 1)  # and a receipt, which leaves the position as it was
    assert near(12)


def test_a_wider_margin_takes_in_a_line_at_rest(office):
    office.shelve("A", office.levels("A")[0] + 3)
    office.night(1)
    office.night(2, "review.margin=3")
    assert office.triggers() == {"A": "near_reorder_point"}


def test_a_dip_between_runs_counts_although_stock_was_ordered_since(office):
    office.shelve("A", office.levels("A")[0] + 3)
    office.night(1)
    office.issue("A", 7, 2)
    office.issue("QUIET", 7, 2)
    office.shelve("A", 1, due_in=400)
    office.night(8)
    assert office.triggers() == {"A": "near_reorder_point"}


def test_without_stock_units_issued_stand_in_for_the_position(office):
    office.stock.clear()
    office.settings += ["review.false_alarm_rate=1e-12", "holds.enabled=false"]
    office.night(1, force=True)
    office.issue("A", 80, office.levels("A")[1] - 1)
    office.steady("QUIET", first=7, last=81)
    office.night(80, "review.material_change=10")
    assert office.triggers() == {}
    office.issue("A", 81, 1)
    office.night(81, "review.material_change=10")
    assert office.triggers() == {"A": "quantity_issued"}


@pytest.mark.parametrize(("quantity", "trigger"), [(12, "demand_up"), (0, "demand_down"), (2, None)])
def test_demand_out_of_line(office, quantity, trigger):
    before = office.line("A")["annual_demand"]
    office.steady("QUIET", first=7, last=170)
    if quantity:
        office.steady("A", quantity=quantity, first=7, last=170)
    office.night(170)
    assert office.triggers().get("A") == trigger
    assert office.triggers().get("QUIET") in (None, "forecast")  # its only peer has changed
    assert (office.line("A")["annual_demand"] > before) == (trigger == "demand_up")


def test_maximum_age(office):
    office.night(3, "review.max_age_days=3")
    assert office.triggers() == {}
    office.night(4, "review.max_age_days=3")
    assert set(office.triggers().values()) == {"max_age"}


@pytest.mark.parametrize("edit", ["late", "corrected", "returned"])
def test_late_and_corrected_transactions(office, edit):
    if edit == "corrected":
        office.issues[3]["quantity"] = 9
    else:
        office.issue("A", *((-40, 7) if edit == "late" else (1, -2)))
    office.night(1)
    assert office.triggers()["A"] == "history_corrected"
    assert office.line("A")["units_issued"] == (208 if edit == "returned" else 217)


def test_an_export_that_rolls_forward_is_no_correction(office):
    office.issues = [row for row in office.issues if row["date"] > day(-728)]
    office.night(1)
    assert office.triggers() == {}


def test_a_trivial_saving_is_not_adopted_and_a_real_one_is(office):
    before = office.levels("A")
    office.item("A", reorder_cost=6.2)
    office.night(1)
    assert (office.levels("A"), office.line("A")["changed_on"]) == (before, day(0))
    assert office.line("A")["computed_on"] == day(1)
    office.night(2, full=True)
    assert office.levels("A")[1] > before[1]
    office.item("A", reorder_cost=50)
    office.night(3)
    assert office.levels("A")[1] > 2 * before[1]
    assert office.line("A")["changed_on"] == day(3)


def test_a_line_that_loses_its_price_keeps_its_levels(office):
    before = office.levels("A")
    office.item("A", unit_price=None)
    for night in (1, 2):
        office.night(night, full=True)
        assert (office.levels("A"), office.line("A")["unit_price"]) == (before, 5)
        assert office.flagged("no_price") == {"A"}


@pytest.mark.parametrize("method", ["optimal", "exact"])
def test_an_empty_shelf_does_not_lower_the_reorder_point(office, method):
    office.settings += [f"policy.method={method}"]
    office.steady("STOCKED")
    office.shelve("STOCKED", 500)
    office.shelve("A", 0)
    office.night(1, full=True)
    point, demand = office.levels("A")[0], office.line("A")["annual_demand"]
    office.steady("QUIET", first=7, last=310)
    office.night(300, full=True)
    assert office.levels("A")[0] >= point
    assert office.line("STOCKED")["annual_demand"] < 0.8 * demand
    assert office.flagged("empty_shelf") == {"A"}
    office.shelve("A", 500)
    office.issue("A", 303, 2)
    office.night(305, full=True)
    assert office.line("A")["annual_demand"] > 0.85 * demand


def test_a_forecast_that_drifts_without_any_alarm(office):
    office.steady("QUIET", first=7, last=170)
    office.steady("A", quantity=4, first=7, last=170)
    office.night(170, "review.false_alarm_rate=1e-12")
    assert office.triggers()["A"] == "forecast"


def test_an_input_that_no_trigger_names_is_still_compared(office, monkeypatch):
    monkeypatch.delitem(_NAMES, "price")
    office.item("A", unit_price=8)
    office.night(1)
    assert office.triggers() == {"A": "forecast"}
