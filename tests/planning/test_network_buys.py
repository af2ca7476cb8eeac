"""What a depot buys for its bases' jobs, programmes, repairs and floors."""

import pytest
from office import day

BASES = "NS"


def network(office, item="A", **columns):
    sites = [{"site": base, "role": "base", "supplied_by": "D"} for base in BASES]
    office.tables.setdefault("sites", [{"site": "D", "role": "depot"}, *sites])
    for base in BASES:
        office.steady(item, site=base, **{"pipeline_days": 5, "procurement_days": 120} | columns)


def ending(office, days):
    plan = (day(-2000), 1), (day(days), 0)
    office.tables["programs"] = [{"program": "G", "site": s, "date": d, "level": n} for s in BASES for d, n in plan]


@pytest.mark.parametrize("held", [0, 300, 900])
def test_a_depot_buys_for_a_job_only_what_its_base_lacks(office, held):
    network(office), office.night(0)
    level = sum(office.levels("A"))
    office.shelve("A", level + held), office.shelve("A", level, "S"), office.shelve("A", 100, "D")
    office.tables["planned"] = [{"site": "N", "item": "A", "date": day(90), "quantity": 500}]
    office.night(0)
    assert office.line("A", "D")["position"] == 100 - max(500 - held, 0)


def test_what_a_base_holds_for_a_job_counts_two_depots_up(office):
    network(office, procurement_days=200)
    office.tables["sites"] = [*office.tables["sites"][1:], {"site": "TOP", "role": "depot"}]
    office.tables["sites"] += [{"site": "D", "role": "depot", "supplied_by": "TOP"}]
    office.night(0, "site.D.pipeline_days=10")
    assert office.line("A", "D")["pipeline_days"] == 10 and office.line("A", "TOP")["pipeline_days"] == 200
    for site, extra in (("N", 300), ("S", 0), ("D", 50), ("TOP", 0)):
        office.shelve("A", sum(office.levels("A", site)) + extra, site)
    office.tables["planned"] = [{"site": "N", "item": "A", "date": day(150), "quantity": 500}]
    office.night(0, "site.D.pipeline_days=10")
    assert office.line("A", "TOP")["planned_units"] == 150


@pytest.mark.parametrize(("days", "buys"), [(100, False), (150, True)])
def test_a_final_buy_is_made_while_it_can_still_arrive(office, days, buys):
    network(office, unit_price=40, program="G"), ending(office, days)
    office.shelve("A", 10), office.shelve("A", 10, "S"), office.shelve("A", 20, "D")
    office.night(0, "costs.reorder=50")
    assert office.line("A", "D")["rule"] == "final_buy"
    assert (("D", "A") in office.orders()) == buys


def test_a_depot_that_uses_other_items_is_no_consumer_of_this_one(office):
    network(office, program="G"), ending(office, 150), office.steady("OWN", site="D")
    office.tables["sites"][0]["own_use"] = "yes"
    office.night()
    depot = office.line("A", "D")
    assert depot["system_demand"] == pytest.approx(2 * office.line("A")["annual_demand"])
    assert depot["rule"] == "final_buy"


def test_a_terminal_buy_of_a_repairable_part_replaces_only_condemnations(office):
    network(office, repair_days=20, condemnation_share=0.1, production_end=day(125))
    office.shelve("A", 0, "D"), office.night()
    depot = office.line("A", "D")
    assert depot["rule"] == "terminal_buy"
    # 209 a year for 125 days is 71 failures, of which 7 are condemned.
    assert office.orders()["D", "A"] == pytest.approx(depot["stock_control_level"] - depot["position"] + 7, abs=1)


def test_a_depot_whose_bases_repair_everything_buys_just_what_they_order(office):
    network(office, repaired_at="base", repair_days=30, condemnation_share=0)
    office.shelve("A", 0), office.shelve("A", 99, "S"), office.shelve("A", 0, "D")
    office.night(0, "policy.transfers=none")
    assert office.line("A", "D")["status"] == "idle" and office.table("held").is_empty()
    assert office.orders()["D", "A"] == office.orders()["N", "A"] > 0


def test_excess_of_a_repairable_part_is_judged_by_its_condemnations(office):
    network(office, "USED"), network(office, "MENDED", repair_days=20, condemnation_share=0.1)
    for item in ("USED", "MENDED"):
        office.shelve(item, 1000, "D"), office.shelve(item, 40), office.shelve(item, 40, "S")
    office.night()
    disposed = office.table("disposals")
    # About 7 years of use is kept: 1,450 units, or 145.
    assert set(disposed["item"]) == {"MENDED"} and 700 < disposed["quantity"].sum() < 900


def test_a_floor_is_for_customers_and_not_for_the_depot_behind_them(office):
    network(office, unit_price=300), office.night(0, "policy.min_fill_rate=0.99")
    assert office.line("A")["fill_rate"] >= 0.99 > office.line("A", "D")["fill_rate"]
    office.night(0, "policy.min_fill_rate=0.99", "site.D.min_fill_rate=0.995")
    assert office.line("A", "D")["fill_rate"] >= 0.995


def test_a_final_buy_of_a_repairable_part_leaves_a_min_for_those_in_repair(office):
    network(office, program="G", repair_days=30, condemnation_share=0.05), ending(office, 150)
    office.night()
    depot = office.line("A", "D")
    # 209 failures a year keep 17 in repair, and 4 will be condemned by the end.
    assert depot["rule"] == "final_buy" and depot["reorder_point"] >= 17 and 2 <= depot["order_quantity"] <= 10
