"""Runs stored by earlier releases must go on opening. Never write these fixtures again: add one for each format."""

import shutil
from pathlib import Path

import pytest
from office import day

import stockage_core
from stockage_core.analysis.explain import explain
from stockage_core.store.export import levels_for
from stockage_core.store.query import named_queries, view_names
from stockage_core.store.runs import FORMAT_VERSION

STORED = {
    1: [("D", "A", 33, 25), ("D", "B", 7, 4), ("N", "A", 9, 20), ("N", "B", 5, 5)],
    2: [("D", "A", 0, 5), ("D", "B", 0, 1), ("N", "A", 16, 20), ("N", "B", 7, 5)],
}


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_run_opens_and_the_next_night_carries_it_on(tmp_path, version):
    folder = shutil.copytree(Path(__file__).with_name(f"format_{version}"), tmp_path / "copy")
    out, levels = folder / "stored", "SELECT site, item, reorder_point, order_quantity FROM levels"
    for name in [*named_queries(), *view_names()]:
        stockage_core.query(name, out)
    assert stockage_core.query(levels, out).rows() == STORED[version]
    assert levels_for("csv", out, changed=True)["status"].to_list() == ["stocked"] * 4
    assert explain("D", "A", out).line["reorder_point"] == STORED[version][0][2]

    found = stockage_core.query("SELECT code, site, item FROM exceptions", out)
    night = stockage_core.run(folder / "in", out, as_of=day(1))
    # Estimates are those of the present forecast, which may differ. Nothing else about a line has changed.
    assert set(night.manifest["summary"]["triggers"]) <= {
        "near_reorder_point",
        "system_demand",
        "depot_wait",
        "forecast",
    }
    previous = "SELECT site, item, previous_reorder_point, previous_order_quantity FROM levels"
    assert stockage_core.query(previous, out).rows() == STORED[version]
    still_found = stockage_core.query("FROM exceptions", out).join(found, found.columns, "semi", nulls_equal=True)
    assert set(still_found["first_seen"]) == {day(0)}
