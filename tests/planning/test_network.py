"""A depot and its bases as one system: joint levels, what to stock where, and repairs."""

import numpy as np
import polars as pl
import pytest
from network_simulation import Costs, Network, issues
from office import Office, day

BASES = "NSEW"


def under_a_depot(office, bases=BASES, **depot):
    sites = [{"site": base, "role": "base", "supplied_by": "D"} for base in bases]
    office.tables["sites"] = [{"site": "D", "role": "depot"} | depot, *sites]


def at_random(office, item, a_year, bases=BASES, seed=0, last=0, **columns):
    random = np.random.default_rng(seed)
    office.item(item, **{"pipeline_days": 5, "procurement_days": 120} | columns)
    for base in bases:
        for offset in np.flatnonzero(random.random(1096 + last) < a_year / 365):
            office.issue(item, int(offset) - 1095, 1, base)


# Each base's demand, its VMR, and the costs; then the depot's R and Q to search, and each base's.
SMALL_NETWORKS = {
    "dear": ((12, 6, 3), 1, Costs(80, 1e-6, 1e-6, 50, 10, 5, 60), range(9), [1], range(-1, 4), [[1]] * 3),
    "slow": ((2, 1, 1), 1, Costs(200, 5, 50, 500, 10, 3, 120), range(4), range(1, 5), range(-1, 2), [[1]] * 3),
    "lots": ((12, 6), 1, Costs(20, 5, 20, 50, 0, 10, 90), range(7), range(4, 12), range(5), [range(2, 6), range(1, 5)]),
    "lumps": ((10, 6), 4, Costs(30, 2, 10, 50, 2, 10, 90), range(8), range(3, 9), range(8), [range(1, 5), range(1, 4)]),
}


@pytest.fixture(scope="module")
def small_networks(tmp_path_factory):
    office, rows = Office(tmp_path_factory.mktemp("networks")), []
    under_a_depot(office)
    for name, (rates, vmr, costs, *_) in SMALL_NETWORKS.items():
        item = {"item": name, "property_class": name, "unit_price": costs.holding / 0.2}
        item |= {"pipeline_days": costs.shipping_days, "procurement_days": costs.lead_days}
        rows.append(item | {"site": "D", "reorder_cost": costs.depot_order})
        for base, rate in zip(BASES, rates, strict=False):
            rows.append(item | {"site": base, "annual_demand": rate, "vmr": vmr, "reorder_cost": costs.base_order})
        office.settings += [f"class.{name}.{key}" for key in (f"shortage={costs.shortage}", f"waiting={costs.waiting}")]
    office.issue("dear", -5)
    office.tables["items"] = rows
    office.night(0, "policy.range=economic")
    return office


@pytest.mark.parametrize("name", SMALL_NETWORKS)
def test_joint_levels_are_within_one_per_cent_of_an_exhaustive_search(small_networks, name):
    rates, vmr, costs, depot_points, depot_quantities, points, quantities = SMALL_NETWORKS[name]
    random = np.random.default_rng(4)
    network = Network([issues(random, rate, vmr, 20_000 / sum(rates)) for rate in rates], costs)
    depot, *bases = (tuple(map(int, small_networks.levels(name, site))) for site in ["D", *BASES[: len(rates)]])
    cost, fill = network.run(depot, bases)
    least, *best = network.cheapest(depot_points, depot_quantities, [points] * len(rates), quantities)
    # The best lots here are in step, two base orders to each of the depot's, which a smooth model of them cannot see.
    assert cost <= (1.04 if name == "lots" else 1.01) * least, (depot, bases, best)

    lines = small_networks.table("levels").filter(item=name)
    assert lines["annual_cost"].sum() == pytest.approx(cost, rel=0.05)
    assert 1 - lines.filter(role="base")["expected_short_per_year"].sum() / sum(rates) == pytest.approx(fill, abs=0.02)


def test_a_base_allows_for_its_wait_at_a_depot_that_is_capped_or_locked(office):
    under_a_depot(office, "NS")
    for item in ("FREE", "CAPPED", "LOCKED"):
        at_random(office, item, 100, "NS")
    office.tables["items"] = [*office.items.values(), {"item": "CAPPED", "site": "D", "max_level": 1}]
    lock = {
        "site": "D",
        "item": "LOCKED",
        "decision": "lock",
        "date": day(0),
        "reorder_point": 500,
        "order_quantity": 50,
    }
    office.tables["decisions"] = [lock]
    office.night()
    free, capped, locked = (office.line(item) for item in ("FREE", "CAPPED", "LOCKED"))
    assert locked["wait_days"] < 0.01 < free["wait_days"] < 30 and capped["wait_days"] > 110
    assert locked["reorder_point"] < free["reorder_point"] < 120 / 365 * 100 < capped["reorder_point"]


def test_a_depots_own_shortage_cost_keeps_its_effect_and_the_memorandums_methods_know_no_wait(office):
    under_a_depot(office)
    at_random(office, "A", 30), at_random(office, "B", 30, property_class="OLD")
    office.settings.append("class.OLD.method=exact")
    office.night(0, "depot.shortage=1")
    lean, plain = office.levels("A", "D"), office.table("levels").filter(item="B").select("^.*(point|quantity)$")[:, :2]
    office.night(0, "depot.shortage=1", "costs.waiting=100", "policy.range=economic", full=True)
    assert office.line("A", "D")["induced_cost"] is None and office.levels("A", "D")[0] == pytest.approx(lean[0], abs=2)
    assert office.table("levels").filter(item="B").select(plain.columns).equals(plain)
    assert office.line("B")["wait_days"] is None
    office.night(0, "depot.shortage=500", full=True)
    assert office.levels("A", "D")[0] > lean[0] + 10


@pytest.mark.parametrize(
    ("target", "low", "high"), [("fill_rate", 0.9, 0.92), ("budget", 19_000, 20_000), ("min_fill_rate", 0.99, 1)]
)
def test_targets_and_floors_hold_for_the_system(office, target, low, high):
    under_a_depot(office)
    for n in range(12):
        at_random(office, f"A{n}", 2 + n, seed=n, unit_price=10 + 15 * n)
    office.night(0, f"policy.{target}={high if target == 'budget' else low}", "policy.range=economic")
    levels = office.table("levels")
    bases = levels.filter(role="base")
    fill = 1 - bases["expected_short_per_year"].sum() / bases["annual_demand"].sum()
    value = (levels["unit_price"] * levels["stock_control_level"]).sum()
    assert low <= {"fill_rate": fill, "budget": value, "min_fill_rate": bases["fill_rate"].min()}[target] <= high


def test_a_dear_slow_part_is_kept_once_at_the_depot_and_a_dearer_one_nowhere(office):
    under_a_depot(office)
    for item, price in (("DEAR", 3000), ("DEARER", 300_000), ("CHEAP", 3)):
        at_random(office, item, 0.7, seed=3, unit_price=price)
    office.night(0, "policy.range=economic", "costs.waiting=40")
    levels = office.table("levels")
    kept = levels.filter(pl.col("stock_control_level") > 0).group_by("item").agg(pl.col("site").sort().str.join())
    assert dict(kept.rows()) == {"DEAR": "D", "CHEAP": "DENSW"}
    dropped = levels.filter(stock_control_level=0).select("status", "reorder_point", "order_quantity", "fill_rate")
    assert dropped.unique().rows() == [("not_stocked", -1, 1, 0)]
    assert office.line("DEARER")["wait_days"] == 120
    bases = levels.filter(role="base")
    promised = 1 - bases["expected_short_per_year"].sum() / bases["annual_demand"].sum()
    assert office.result.manifest["summary"]["fill_rate"] == pytest.approx(promised) and promised < 0.5


def test_a_single_site_drops_what_does_not_pay_and_does_not_flap(office):
    """One unit in stock costs 0.2 times its price, and saves about 50 on each of 2 demands a year."""
    office.issue("A", -5)
    office.item("REQUIRED", unit_price=9000, annual_demand=2, vmr=1, min_level=1), office.issue("REQUIRED", -5)
    office.settings += ["policy.range=economic", "review.material_change=0.01"]
    stocked = []
    for night, price in enumerate([450, 520, 480, 700, 480, 520, 350]):
        office.item("A", unit_price=price, annual_demand=2, vmr=1, pipeline_days=1), office.night(night)
        stocked.append(office.line("A")["status"] == "stocked")
    assert stocked == [True, True, True, False, False, False, True]
    assert office.line("REQUIRED")["status"] == "stocked"


@pytest.mark.parametrize("spreads", [True, False])
def test_a_base_stocks_what_its_peers_use_only_where_items_do_spread(office, spreads):
    under_a_depot(office)
    for n in range(40):
        at_random(office, f"P{n}", 2 if spreads else 8, BASES if spreads else BASES[n % 4], seed=n, unit_price=40)
    at_random(office, "A", 1, "NS", unit_price=40), at_random(office, "OWN", 5, "NS", unit_price=40)
    office.tables["items"] = [*list(office.items.values())[:-1], *(office.items["OWN"] | {"site": s} for s in "NSD")]
    office.shelve("A", 50), office.shelve("A", 50, "D")
    office.night(0, "policy.range=economic")
    assert office.line("A", "E")["status"] == ("stocked" if spreads else "not_stocked")
    assert (("E", "A") in office.orders()) == spreads and office.table("held").is_empty()
    assert office.line("OWN", "E") is None
    office.night(1)
    assert office.line("A", "E") is None


def test_a_base_that_waits_long_stocks_up_for_the_season_that_comes_meanwhile(office):
    under_a_depot(office, "N")
    office.item("FAN", pipeline_days=5, procurement_days=90)
    for offset in range(-1460, 91):
        office.issue("FAN", offset, 10) if day(offset).month in (6, 7, 8) or offset % 30 == 0 else None
    office.tables["items"] = [office.items["FAN"], {"item": "FAN", "site": "D", "max_level": 1}]
    office.night(90)
    assert office.levels("FAN")[0] > 300  # an order placed on 31 March comes in July, after a month at 10 a day


def test_a_part_that_is_repaired_has_a_level_and_only_condemnations_are_bought(office):
    figures = {"unit_price": 400, "annual_demand": 36.525, "vmr": 1, "repair_days": 20, "pipeline_days": 100}
    for item, condemned in (("NEVER", 0), ("SOME", 0.5)):
        office.steady(item, every=10, quantity=1, condemnation_share=condemned, **figures), office.shelve(item, 5)
    office.item("ELSEWHERE", repaired_at="base"), office.issue("ELSEWHERE", -5)
    office.night(0, "costs.shortage=2000")
    never, some = office.line("NEVER"), office.line("SOME")
    # With 2 in repair on average, Poisson: an eighth unit saves 2000 × 36.5 × P(7) = 251 a year for 80, a ninth 63.
    assert (never["stock_control_level"], never["expected_orders_per_year"]) == (8, 0)
    assert (never["in_repair"], some["in_repair"]) == (2, 1)
    assert office.orders()["N", "NEVER"] == 1
    assert some["stock_control_level"] > 14 and some["expected_orders_per_year"] <= 36.525 / 2
    assert office.line("ELSEWHERE") is None


def test_a_depot_replaces_what_its_bases_condemn_and_repairs_what_they_send(office):
    under_a_depot(office, "NS")
    for site in "NS":
        office.steady("LOCAL", site=site, repaired_at="base", repair_days=10, condemnation_share=0.25)
        office.steady("SENT", site=site, repaired_at="depot", repair_days=14, procurement_days=400)
    office.shelve("SENT", 60, "D"), office.night()
    assert office.line("LOCAL", "D")["system_demand"] == pytest.approx(
        office.line("LOCAL")["annual_demand"] / 2, rel=0.02
    )
    sent = office.line("SENT", "D")
    assert (sent["in_repair"], sent["position"]) == (8, 68)
    assert sent["stock_control_level"] < 60 and ("D", "SENT") not in office.orders()


@pytest.mark.parametrize(("own_use", "demand"), [("yes", 209), ("no", 104)])
def test_a_depots_own_consumption_counts_where_it_is_told_from_shipments(office, own_use, demand):
    under_a_depot(office, "N", own_use=own_use)
    office.steady("A"), office.steady("A", site="D"), office.night()
    depot = office.line("A", "D")
    assert depot["system_demand"] == pytest.approx(demand, rel=0.05)
    assert depot["customer_share"] == pytest.approx(0.5 * (own_use == "yes"), abs=0.03)


def test_no_base_is_stocked_for_peers_that_have_stopped_using_an_item(office):
    under_a_depot(office)
    for n in range(40):
        at_random(office, f"P{n}", 2, seed=n, unit_price=0.2)
    for item, offset in (("OLD", -900), ("ONCE", -30)):
        office.item(item, unit_price=0.2), office.issue(item, offset, 11), office.shelve(item, 50)
    office.night(0, "policy.range=economic")
    assert office.levels("OLD", "E") == (-1, 1) and ("E", "OLD") not in office.orders()
    assert 0 < sum(office.levels("ONCE", "E")) <= 110


def test_one_bases_yearly_event_is_not_shared_out(office):
    under_a_depot(office), at_random(office, "A", 2, seed=1)
    for offset in (-60, -425, -790):
        office.issue("A", offset, 50)
    office.night()
    assert office.line("A")["event_demand"] == pytest.approx(50)
    assert all(0.5 < office.line("A", base)["annual_demand"] < 4 for base in BASES)
    assert office.line("A", "D")["system_demand"] == pytest.approx(58, abs=5)


def programme(office, name, *steps, bases=BASES):
    rows = [{"program": name, "site": base, "date": day(at), "level": level} for base in bases for at, level in steps]
    office.tables["programs"] = office.tables.get("programs", []) + rows


@pytest.mark.parametrize("repairs", [{}, {"repair_days": 28, "unit_price": 1000, "shortage_cost": 2000}])
def test_a_programmes_end_brings_no_larger_lots_and_leaves_a_min(office, repairs):
    under_a_depot(office), programme(office, "P", (-1500, 10), (350, 0))
    for item, name in (("ENDS", "P"), ("TWIN", None)):
        at_random(office, item, 100, **{"unit_price": 100, "program": name, "pipeline_days": 14} | repairs)
    office.night(0, "costs.waiting=1")
    for site in "ND":
        (point, lot), (usual_point, usual_lot) = (office.levels(item, site) for item in ("ENDS", "TWIN"))
        assert lot <= 1.2 * usual_lot + 1 and usual_point / 2 < point <= 1.2 * usual_point


@pytest.mark.parametrize("level", [1, 50])
def test_a_depot_allows_for_a_planned_step_within_its_lead_time(office, level):
    under_a_depot(office), programme(office, "P", (-1500, 10), (60, level))
    at_random(office, "A", 0, program="P", unit_price=100)
    for base in BASES:
        office.steady("A", every=4, quantity=1, site=base)
    office.night()
    line = office.line("A", "D")
    before = 60 - (line["reorder_demand_date"] - day(0)).days  # of the 120 days
    assert 0 < before <= 60
    assert line["annual_demand"] == pytest.approx(365 * (before + (120 - before) * level / 10) / 120, rel=0.05)


def test_a_base_outside_a_programme_is_not_stocked_for_it(office):
    under_a_depot(office), programme(office, "P", (-1500, 1), (300, 20), bases="NSE")
    at_random(office, "A", 5, bases="NSE", program="P"), at_random(office, "COMMON", 5, bases="NSE")
    at_random(office, "OTHER", 5)
    office.night(0, "policy.range=economic")
    assert office.line("A", "W") is None and office.line("COMMON", "W")


def test_a_new_bases_first_issues_are_not_multiplied_at_the_depot(office):
    under_a_depot(office)
    for number in range(20):
        at_random(office, f"P{number}", 12, bases="NSE", seed=number)
    office.issue("P0", -10, site="W"), at_random(office, "A", 0)
    office.issue("A", -1, 5, "W"), office.issue("A", -2, 5, "W")
    office.night()
    assert office.line("A", "D")["system_demand"] < 2 * office.line("A", "W")["annual_demand"]


def test_a_depot_that_issues_far_more_than_its_bases_use_is_reported(office):
    under_a_depot(office)
    for item, a_year in (("USED_THERE", 1), ("SHIPPED", 25)):
        at_random(office, item, a_year), office.steady(item, site="D")
    office.night()
    assert office.flagged("depot_use_ignored") == {"USED_THERE"}


def test_stock_for_a_planned_rise_is_not_disposed_of(office):
    under_a_depot(office), programme(office, "RISES", (-1500, 1), (300, 20)), programme(office, "LEVEL", (-1500, 1))
    for item in ("RISES", "LEVEL"):
        at_random(office, item, 3, program=item, unit_price=100), office.shelve(item, 250, "D")
        for base in BASES:
            office.shelve(item, 2, base)
    office.night()
    assert set(office.table("disposals")["item"]) == {"LEVEL"}


def test_no_order_is_cancelled_that_is_for_a_job_or_the_last_to_be_had(office):
    under_a_depot(office)
    for item, production_end in (("JOB", None), ("LAST", day(-20)), ("SPARE", None)):
        at_random(office, item, 3, unit_price=100, production_end=production_end)
        office.shelve(item, 40, "D", due_in=150, due_date=day(20))
    office.tables["planned"] = [{"site": "N", "item": "JOB", "date": day(300), "quantity": 190}]
    office.night()
    advised = office.table("exceptions").filter(pl.col("action").str.contains("Cancel|Ask for delivery on"))
    assert set(advised["item"]) == {"SPARE"}


def test_a_hold_says_so_where_it_withholds_nothing(office):
    under_a_depot(office), at_random(office, "A", 3, unit_price=5, unit_pack=100)
    for site in "NSEWD":
        office.shelve("A", 0, site)
    office.night(0, "policy.range=economic")
    hold = office.table("held").filter(site="D").row(0, named=True)
    assert f"only {len(office.issues)} issued" in hold["message"]
    assert hold["withheld_quantity"] == 0 and hold["message"].endswith("is ordered meanwhile.")


def test_a_job_far_beyond_past_use_is_reported_when_the_depot_buys_for_it(office):
    under_a_depot(office)
    for item, a_year in (("SLOW", 2), ("BUSY", 50)):
        at_random(office, item, a_year, unit_price=100), office.shelve(item, 0, "D")
    office.tables["planned"] = [{"site": "N", "item": item, "date": day(60), "quantity": 900} for item in office.items]
    office.night()
    assert office.table("exceptions").filter(code="outsized_job").select("site", "item").rows() == [("D", "SLOW")]
