"""Price breaks, packs, fractional units, shelf life, open orders and the buyer's list."""

import numpy as np
import polars as pl
import pytest
from office import day

from stockage_core.analysis.explain import explain
from stockage_core.report.explain.line import print_explanation


def tiers(office, item, breaks, **columns):
    for least, price in breaks:
        office.items[item, least] = {"item": item, "unit_price": price, "min_order": least} | columns


@pytest.mark.parametrize("seed", range(2))
def test_price_breaks_against_every_quantity(office, seed):
    """Under `approximate` with no shortage cost, Q costs r·d/Q + h·v·(Q + 1)/2 + v·d at its own price v."""
    rng, expected = np.random.default_rng(seed), {}
    for number in range(25):
        demand, price = float(rng.integers(50, 900)), rng.uniform(1, 40)
        least, prices = np.cumsum([1, *rng.integers(5, 60, 2)]), price * np.cumprod([1, *rng.uniform(0.9, 0.999, 2)])
        tiers(office, f"P{number}", zip(least, prices, strict=True), annual_demand=demand, vmr=1)
        office.shelve(f"P{number}", 0)
        quantity = np.arange(1, 3000)
        paid = prices[np.searchsorted(least, quantity, side="right") - 1]
        expected[f"P{number}"] = 5 * demand / quantity + 0.2 * paid * (quantity + 1) / 2 + paid * demand, paid
    office.night(0, "policy.method=approximate", "costs.shortage=0", "exceptions.low_service=0")
    for item, quantity, price in office.table("orders").select("item", "quantity", "unit_price").rows():
        costs, paid = expected.pop(item)
        assert costs[quantity - 1] == pytest.approx(costs.min(), rel=1e-4) and price == pytest.approx(
            paid[quantity - 1]
        )
    assert not expected


def test_a_break_is_not_worth_stock_that_would_spoil_or_a_site_that_does_not_buy(office):
    office.tables["sites"] = [{"site": "N", "role": "base", "supplied_by": "D"}, {"site": "D", "role": "depot"}]
    for item, life in (("KEEPS", None), ("SPOILS", 60)):
        office.steady(item)
        del office.items[item]
        tiers(office, item, [(1, 10), (150, 6)], shelf_life_days=life)
    office.night()
    assert office.levels("KEEPS", "D")[1] == 150 > 3 * office.levels("KEEPS")[1]
    assert office.levels("SPOILS", "D")[1] == office.levels("SPOILS")[1] == pytest.approx(104 * 60 / 365, abs=1.5)


@pytest.mark.parametrize(("on_hand", "ordered"), [(12, 12), (5, 12), (0, 24), (-7, 24)])
def test_packs_keep_to_the_maximum(office, on_hand, ordered):
    office.steady("A", unit_pack=12, max_level=24, min_level=12)
    office.shelve("A", on_hand)
    office.night()
    assert office.orders() == {("N", "A"): ordered}


@pytest.mark.parametrize(("method", "pack"), [("optimal", None), ("optimal", 250), ("exact", 25)])
def test_kilograms_and_grams_give_the_same_decisions(office, method, pack, capsys):
    office.tables["sites"] = [{"site": "N", "role": "base", "supplied_by": "D"}, {"site": "D", "role": "depot"}]
    grams = np.random.default_rng(3).integers(10, 90, 60)
    for unit, per in (("g", 1), ("kg", 1000)):
        office.item(unit, unit=unit, unit_price=0.3 * per, unit_pack=pack and pack / per)
        for number, amount in enumerate(grams):
            office.issue(unit, -11 * number, amount / per)
        office.shelve(unit, 35 / per)
        office.shelve(unit, 0, "D")
    for night in (0, 1):
        office.night(night, f"policy.method={method}")
    for site in "ND":
        assert np.multiply(office.levels("kg", site), 1000) == pytest.approx(office.levels("g", site))
        assert office.orders()[site, "kg"] * 1000 == pytest.approx(office.orders()[site, "g"])
        assert office.line("kg", site)["annual_cost"] == pytest.approx(office.line("g", site)["annual_cost"], rel=1e-4)
    found = [office.table("exceptions").filter(item=unit).sort("site", "code") for unit in ("kg", "g")]
    assert found[0]["value_at_stake"].to_list() == pytest.approx(found[1]["value_at_stake"].to_list(), rel=0.01)
    print_explanation(explain("N", "kg", office.out))
    assert f"Reorder point R {office.levels('kg')[0]:g}," in capsys.readouterr().out


def test_a_fractional_pack_is_ordered_in_its_own_multiples_and_counted_lines_stay_whole(office):
    office.steady("WHOLE")
    office.shelve("WHOLE", 0)
    office.night()
    assert office.table("levels")["reorder_point"].dtype == office.table("orders")["quantity"].dtype == pl.Int64
    office.steady("CANS", unit_pack=2.5)
    office.shelve("CANS", 1)
    office.night(1, "scale.shards=3")
    assert (
        office.orders()["N", "CANS"] % 2.5 == 0 == office.levels("CANS")[1] % 2.5 == office.orders()["N", "WHOLE"] % 1
    )


def test_what_is_owed_of_a_bulk_material_is_not_rounded_to_its_step(office):
    office.steady("SAND", quantity=400, unit="kg", stocked="no")
    office.shelve("SAND", 0, due_out=5)
    office.night()
    assert (office.line("SAND")["step"], office.orders()) == (100, {("N", "SAND"): 5})


def test_open_orders_to_expedite_defer_and_cancel(office):
    """Each uses 2 a week, and has a level of about 45."""
    cases = {"LATE": (10, 200), "TIMELY": (10, 12), "EARLY": (36, 3), "SPARE": (200, 20), "FAR": (60, 400)}
    for item, (on_hand, due) in cases.items():
        office.item(item, annual_demand=104, vmr=2)
        office.shelve(item, on_hand, due_in=40, due_date=day(due))
    office.night()
    assert office.flagged("expedite_order") == office.flagged("likely_to_run_out") == {"LATE", "FAR"}
    assert (office.flagged("defer_order"), office.flagged("cancel_order")) == ({"EARLY"}, {"SPARE"})
    late = office.table("exceptions").filter(item="LATE", code="expedite_order")["message"].item()
    assert late == f"40 due on {day(200)}, and stock should run out by {day(35)}."


@pytest.mark.parametrize("left", [4, 300])
def test_what_is_left_of_a_replaced_part_is_used_first(office, left):
    office.steady("OLD", replaced_by="NEW")
    office.item("NEW")
    office.shelve("OLD", left)
    office.night()
    assert office.orders() == ({("N", "NEW"): sum(office.levels("NEW")) - left} if left == 4 else {})


def test_the_buyers_list_is_by_supplier_and_leaves_out_our_own_shipments(office):
    office.tables["sites"] = [{"site": "N", "role": "base", "supplied_by": "D"}, {"site": "D", "role": "depot"}]
    for item, supplier, at_depot in (("A", "Second", 0), ("B", "First", 20), ("C", "First", 10)):
        office.item(item, annual_demand=365.25, vmr=1, supplier=supplier, unit_price=2)
        office.shelve(item, 0 if item == "A" else 500)
        office.shelve(item, at_depot, "D")
    summary = office.night(0, "depot.shortage=50").manifest["summary"]
    purchases = pl.read_csv(office.out / "latest/purchases.csv", try_parse_dates=True)
    assert purchases.select("supplier", "item", "need_by").rows() == [
        ("First", "C", day(10)),
        ("First", "B", day(20)),
        ("Second", "A", day(0)),
    ]
    assert (summary["purchase_value"], summary["shipment_value"]) == (
        purchases["value"].sum(),
        2 * office.orders()["N", "A"],
    )


@pytest.mark.parametrize(
    ("lot", "on_hand", "ordered"), [(100, 1, 100), (100, -47, 100), (100, -60, 200), (200, 1, 300)]
)
def test_one_pack_is_not_doubled_for_a_few_units(office, lot, on_hand, ordered):
    office.steady("A", unit_pack=100), office.shelve("A", on_hand)
    lock = {"item": "A", "decision": "lock", "date": day(0), "reorder_point": 2, "order_quantity": lot}
    office.tables["decisions"] = [lock]
    office.night()
    assert office.orders() == {("N", "A"): ordered}


def test_a_suppliers_minimum_order_binds_the_depot_and_not_its_shipments(office):
    bases = [{"site": site, "role": "base", "supplied_by": "D"} for site in "NSE"]
    office.tables["sites"] = [{"site": "D", "role": "depot"}, *bases]
    for site in "NSE":
        office.steady("A", every=60, quantity=1, site=site, unit_price=20, min_order=100, procurement_days=90)
    office.items["A", "E"] = {"item": "A", "site": "E", "min_order": 12}
    office.night(0, "policy.range=economic", "costs.waiting=1")
    assert [office.levels("A", site)[1] for site in "DE"] == [100, 12] and office.levels("A", "N")[1] < 8


def test_stock_that_will_expire_unused_is_replaced_a_lead_time_before(office):
    lots = {"SOON": [(100, 10)], "LATER": [(100, 60)], "USED_IN_TIME": [(5, 20), (95, 400)]}
    lots["TWO_LOTS"] = [(5, 20), (40, 30), (55, 400)]
    for item, rows in lots.items():
        office.steady(item, annual_demand=365.25, vmr=1)
        for units, days in rows:
            office.stock[item, days] = {"site": "N", "item": item, "on_hand": units, "expiry_date": day(days)}
    office.night()
    assert [office.line(item)["position"] for item in lots] == [10, 100, 100, 85]
    assert office.orders() == {("N", "SOON"): sum(office.levels("SOON")) - 10}
    assert office.flagged("expiring_stock") == {"SOON", "TWO_LOTS"}


def test_stock_that_will_expire_neither_cancels_an_order_nor_stands_in_for_one(office):
    for item, expiry in (("EXPIRES", day(60)), ("KEEPS", None)):
        office.steady(item, unit_price=50), office.steady(item, site="S"), office.shelve(item, 0, "S")
        office.shelve(item, 200, expiry_date=expiry)
        office.stock[item] = {"site": "N", "item": item, "on_hand": 0, "due_in": 20, "due_date": day(50)}
    office.night()
    advised = office.table("exceptions").filter(pl.col("action").str.contains("Cancel|Ask for delivery on"))
    assert set(advised["item"]) == set(office.table("transfers")["item"]) == {"KEEPS"}


def test_a_replaced_parts_stock_expires_at_its_successor(office):
    office.steady("OLD", replaced_by="NEW"), office.item("NEW", annual_demand=365.25)
    office.shelve("OLD", 80, expiry_date=day(3)), office.shelve("NEW", 5, expiry_date=day(300))
    office.night()
    assert (office.line("NEW")["position"], office.flagged("expiring_stock")) == (8, {"NEW"})
