"""Seeded offices with every feature mixed at random, over several nights. Some things must hold for them all."""

import dataframely as dy
import numpy as np
import polars as pl
import pytest
from office import FIGURES, day

from stockage_core.analysis.explain import explain
from stockage_core.analysis.what_if.study import propose, read_folder
from stockage_core.planning.solve import levels_of, with_levels
from stockage_core.report.explain.line import print_explanation
from stockage_core.settings import load_settings
from stockage_core.store.export import levels_for
from stockage_core.store.state import scan_state
from stockage_core.tables import planning

BASES = ["A", "B", "C"]
COLUMNS = {
    "unit_price": [None, 0, 0.02, 3, 900],
    "pipeline_days": [None, 0, 0.5, 400],
    "pipeline_days_sd": [0, 20],
    "shortage_cost": [0, 5000],
    "reorder_cost": [0, 300],
    "unit_pack": [0.5, 12],
    "min_order": [30],
    "min_level": [0, 8],
    "max_level": [0, 1, 25],
    "annual_demand": [0, 0.1, 5000],
    "vmr": [1, 50],
    "initial_demand": [0, 12],
    "replaced_by": ["P0"],
    "repaired_at": ["A", "base", "D"],
    "procurement_days": [5, 300],
    "production_end": [day(-500), day(40), day(320), day(900)],
    "post_production_price": [0, 40],
    "post_production_days": [600],
    "stocked": ["no", "yes"],
    "shelf_life_days": [40],
    "unit": ["kg"],
}
PLANS = [{-900: 5}, {-300: 2, -50: 40, 500: 0}, {100: 9, 2000: 0}, {-900: 5, -30: 0}, {-400: 3, -100: 0, 200: 3}]
PLANS += [{-900: 5, 250: 20}, {900: 0}, {-900: 0, 600: 4}]
SETTINGS = ["costs.shortage=400", "costs.holding_rate=0.21", "depot.reorder=90", "class.K.pipeline_days=60"]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def replan(office, rng):
    office.tables["programs"] = [
        {"program": "X", "site": site, "date": day(offset), "level": level}
        for site in BASES[: rng.integers(1, 4)]
        for offset, level in pick(rng, PLANS).items()
    ]


def furnish(office, rng):
    office.tables["sites"] = [
        {"site": site, "role": "base", "supplied_by": pick(rng, ["D", "D", None])} for site in BASES
    ]
    office.tables["sites"] += [
        {"site": "D", "role": "depot", "supplied_by": pick(rng, [None, "T"])},
        {"site": "T", "role": "depot"},
    ]
    replan(office, rng)
    office.steady("STEADY", site="A", every=5, last=400)
    for number in range(30):
        item = f"P{number}"
        office.item(item, program=pick(rng, ["X", None]), property_class=pick(rng, "KL"))
        office.item(item, **{name: pick(rng, values) for name, values in COLUMNS.items() if rng.random() < 0.15})
        if rng.random() < 0.1:
            office.items[item, "own"] = {"item": item, "site": "B", "unit_price": 0}
        for site in [*BASES, "D"]:
            for _ in range(pick(rng, [0, 0, 1, 3, 25])):
                office.issue(item, int(rng.integers(-700, 400)), pick(rng, [1, 1, 2, 0.5, 40, -1]), site)


@pytest.mark.parametrize("seed", range(3))
def test_levels_stay_sound(office, seed, capsys):
    rng = np.random.default_rng(seed)
    furnish(office, rng)
    office.settings += [
        f"policy.method={pick(rng, ['optimal', 'optimal', 'exact', 'approximate'])}",
        "class.L.method=exact",
    ]
    office.settings += pick(rng, [[], [f"site.A.program_end={day(30)}"], [f"policy.program_end={day(700)}"]])
    has_stock = rng.random() < 0.8
    for night in (0, 1, 45, 400):
        for _ in range(50 * has_stock):
            office.shelve(
                f"P{rng.integers(30)}",
                pick(rng, [0, 0, -2, 3, 2.5, 800]),
                pick(rng, "ABCD"),
                due_out=pick(rng, [0, 0, 6]),
            )
        office.item(f"P{rng.integers(30)}", unit_price=pick(rng, COLUMNS["unit_price"]))
        office.night(night, f"scale.shards={pick(rng, [1, 2])}", force=True)
        levels, orders, findings = (office.table(name) for name in ("levels", "orders", "exceptions"))
        assert np.isfinite(levels.select(FIGURES).to_numpy()).all()
        assert levels.filter(pl.col("status") != "not_stocked")["reorder_point"].min() >= 0
        assert (levels["order_quantity"] >= levels["step"]).all()
        assert levels["fill_rate"].is_between(0, 1).all() and levels["vmr"].min() >= 1
        after = orders.join(levels.filter("replenished"), ["site", "item"], how="semi")
        assert (after["position"] + after["quantity"] >= after["reorder_point"] - 1e-9).all()
        assert findings["value_at_stake"].is_finite().all()
        assert not findings["message"].str.contains(r"NaN|inf\b|  | [.,]").any()
        accounted = set(levels.select("site", "item").rows()) | set(findings.select("site", "item").rows())
        assert set(office.stock) <= accounted
        for site, item in levels.unique("rule", keep="first", maintain_order=True).select("site", "item").rows():
            print_explanation(explain(site, item, office.out))
        assert "None" not in capsys.readouterr().out


def edit(office, rng, night):
    for _ in range(6):
        name = pick(rng, [*COLUMNS, "unit_price", "unit_price", "replaced_by"])
        office.item(f"P{rng.integers(1, 30)}", **{name: pick(rng, COLUMNS[name])})
    for row in office.items.values():
        if row["unit_price"] and rng.random() < 0.3:
            row["unit_price"] *= pick(rng, [0.93, 1.04])
    if rng.random() < 0.5:
        replan(office, rng)
    office.settings += pick(rng, [[], [], [pick(rng, SETTINGS)], [f"site.{pick(rng, 'BC')}.program_end={day(night)}"]])
    for _ in range(40):
        stock = {"due_in": pick(rng, [0, 9]), "due_out": pick(rng, [0, 0, 6])}
        office.shelve(f"P{rng.integers(30)}", pick(rng, [0, 3, 40, 800]), pick(rng, "ABCD"), **stock)


def assert_near_a_full_run(state, full):
    # A level that is carried may lie just the other side of a hold's threshold.
    status = pl.col("status").replace("held", "stocked")
    assert state.select("site", "item", status).equals(full.select("site", "item", status))
    assert (state["status"] != full["status"]).sum() <= 1
    # A depot is set for the lots that its bases really order, which may be cheap without being those of a full run.
    other_lots = state.filter(state["order_quantity"] != full["order_quantity"], role="base")["item"]
    same_lots = (state["role"] == "base") | ~state["item"].is_in(other_lots.implode())
    solved = state["status"].is_in(["stocked", "not_started"]) & (full["status"] != "held") & same_lots
    state, full = state.filter(solved).with_columns(unit_price="computed_price"), full.filter(solved)
    for name in planning.Costs.column_names():
        if state[name].dtype.is_numeric():
            assert full[name].to_numpy() == pytest.approx(state[name].to_numpy(), rel=0.1, nan_ok=True), name
    near = (state["stock_control_level"] - full["stock_control_level"]).abs() <= 0.2 * full["stock_control_level"] + 1
    as_cheap = with_levels(full, levels_of(state))["annual_cost"] <= 1.05 * full["annual_cost"] + 0.25
    assert state.filter(~near & ~as_cheap).select("site", "item", "rule", "trigger").rows() == []


def assert_outputs_follow_status(office):
    levels = office.table("levels")
    status, dead = pl.col("status"), levels.filter(~pl.col("replenished"))
    assert levels.filter(status == "stocked")["replenished"].all()
    assert not levels.filter(status.is_in(["replaced", "ended", "not_started", "not_stocked"]))["replenished"].any()
    ordered = office.table("orders").join(dead.select("site", "item", "status"), ["site", "item"])
    assert set(ordered["status"]) <= {"ended", "not_started", "held", "not_stocked"}
    assert (ordered.filter(status != "not_started")["position"] < 0).all()
    assert (
        office.table("held")
        .select("site", "item")
        .sort("site", "item")
        .equals(levels.filter(status="held").select("site", "item"))
    )
    found = office.table("exceptions").join(dead, ["site", "item"])
    assert not {"out_of_stock", "likely_to_run_out", "demand_drop", "empty_shelf"} & set(found["code"])
    exported = levels.with_columns(orders=levels_for("sap", office.out)["MINBE"].cast(pl.Float64).fill_null(0) > 0)
    assert exported.filter(pl.col("orders") != pl.col("replenished")).is_empty()


@pytest.mark.parametrize("seed", range(2))
def test_after_any_edits_a_night_is_near_a_full_run_and_its_outputs_agree(office, seed, monkeypatch):
    rng, cast = np.random.default_rng(100 + seed), dy.Schema.cast.__func__
    furnish(office, rng)
    office.settings += [f"policy.method={['exact', 'optimal'][seed % 2]}"]
    for night in (0, 1, 30, 31, 150):
        edit(office, rng, night)
        office.write()
        settings = load_settings(office.folder, None, office.settings)
        study = propose(read_folder(office.folder, settings, day(night)), settings, office.out)
        full = study.lines.collect()
        with monkeypatch.context() as patch:  # every declared frame has its keys and nulls checked too
            patch.setattr(dy.Schema, "cast", classmethod(lambda schema, rows: checked(schema, cast(schema, rows))))
            office.night(night, force=True)
        assert_near_a_full_run(scan_state(office.result.path).collect(), full)
        assert_outputs_follow_status(office)


def checked(schema, rows):
    if isinstance(rows, pl.DataFrame):
        schema.validate(rows)
    return rows
