import gc

import numpy as np
import polars as pl
import pytest
from analysis.what_if.made_up_inventory import frame_from, stockage, write_drawn, write_given
from office import day
from polars.testing import assert_frame_equal

from stockage_core.analysis.what_if.compare import compare
from stockage_core.analysis.what_if.study import propose, read_folder, sample
from stockage_core.errors import RefusedError
from stockage_core.planning import Multipliers
from stockage_core.planning.solve import outlook_of
from stockage_core.policy.terms import Levels
from stockage_core.settings import load_settings

COSTS = ["operating_stock_cost", "safety_stock_cost", "reorders_cost", "shortages_cost"]


def compared(folder, *options):
    totals = frame_from("compare", folder, "--out", folder / "out", *options)
    return {(row["scope"], row["levels"]): row for row in totals.iter_rows(named=True)}


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    return write_drawn(tmp_path_factory.mktemp("drawn"))


def test_the_worked_example_by_hand(tmp_path):
    totals = compared(write_given(tmp_path, [("A", 4.8, 84, 10, 20)]))
    proposed = totals["all", "proposed"]  # R 23, Q 30
    assert (proposed["operating_stock"], proposed["safety_stock"]) == pytest.approx((4.8 * 15.5, 4.8 * 23))
    assert [proposed[name] for name in COSTS] == pytest.approx([14.88, 39.10, 14.00, 6.37], abs=0.02)
    assert proposed["out_of_pocket_cost"] == pytest.approx(67.98, abs=0.02)
    assert proposed["implied_shortage_cost_low"] < 50 < proposed["implied_shortage_cost_high"]
    # 44.22 days' demand is 10.2 units, and 90 days' is 20.7.
    assert totals["all", "67-1"]["stock_value"] == pytest.approx(4.8 * (10 + 21))
    assert totals["all", "current"]["orders_per_year"] == pytest.approx(84 / 20)


def test_table_20(tmp_path):
    """The memorandum rounds k to 0.35; a programme of 5.11 years gives that."""
    folder = write_given(tmp_path, [("SLOW", 5, 10, 1, 3), ("FAST", 5, 310 / 3, 13, 26)])
    shown = stockage("compare", folder, "--out", tmp_path / "out", "--set", "policy.program_end=2031-02-10").stdout
    assert "1.70 to 3.07" in shown
    lines = pl.read_parquet(tmp_path / "out/compare/lines.parquet").filter(levels="current").sort("annual_demand")
    implied = lines.select("implied_shortage_cost_low", "implied_shortage_cost_high").to_numpy()
    assert implied == pytest.approx(np.array([[1.70, 3.07], [2.22, 2.69]]), abs=0.01)


def test_current_levels_are_compared_on_their_own_lines_only(tmp_path):
    totals = compared(write_given(tmp_path, [("A", 4.8, 84, 10, 20), ("B", 0.3, 84, None, None)]))
    assert ("all", "current") not in totals
    assert totals["all", "proposed"]["annual_cost"] == pytest.approx(74.35 + 10.56, abs=0.04)
    assert totals["with_current_levels", "proposed"]["annual_cost"] == pytest.approx(74.35, abs=0.02)


def test_a_line_that_is_not_stocked_is_always_short(tmp_path):
    current = compared(write_given(tmp_path, [("A", 4.8, 84, -1, 1)]))["all", "current"]
    assert (current["stock_value"], current["fill_rate"], current["shortages_cost"]) == (0, 0, 84 * 50)


@pytest.mark.parametrize("method", ["optimal", "exact"])
def test_the_parts_add_up_to_the_nightly_runs_cost_and_the_run_is_left_alone(drawn, tmp_path, method):
    setting = ["--set", f"policy.method={method}", "--out", tmp_path]
    stockage("run", drawn, *setting)

    def stored():
        return {
            path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file() and "compare" not in path.parts
        }

    before, totals = stored(), frame_from("compare", drawn, *setting)
    assert stored() == before
    assert totals["annual_cost"][0] == pytest.approx(
        pl.read_parquet(tmp_path / "latest/levels.parquet")["annual_cost"].sum()
    )
    assert totals.select(COSTS).sum_horizontal().to_list() == pytest.approx(totals["annual_cost"].to_list())
    assert totals["annual_cost"].arg_min() == 0


def test_a_what_if_shows_the_standing_levels_at_its_own_costs(tmp_path):
    totals = compared(write_given(tmp_path, [("A", 4.8, 84, None, None)]), "--set", "costs.shortage=500")
    standing = totals["all", "without_set"]
    assert standing["stock_value"] == pytest.approx(4.8 * 53)
    assert standing["shortages_cost"] == pytest.approx(63.7, abs=0.2)
    assert totals["all", "proposed"]["stock_value"] > standing["stock_value"]


@pytest.mark.parametrize("method", ["optimal", "exact", "approximate"])
def test_a_budget_of_four_fifths_beats_cutting_every_level_by_a_fifth(drawn, method):
    settings = load_settings(None, None, [f"policy.method={method}"])
    study = propose(read_folder(drawn, settings, None), settings, drawn / "out")
    lines = study.lines.collect()
    point, quantity = (np.rint(0.8 * lines[name].to_numpy()).astype(np.int64) for name in Levels._fields)
    short_after_cut = outlook_of(lines, Levels(point, quantity)).short_per_year.sum()
    budget = 0.8 * lines["unit_price"].dot(lines["stock_control_level"])

    totals = compared(drawn, "--set", f"policy.method={method}", "--set", f"policy.budget={budget}")
    proposed, cut_alike = totals["all", "proposed"], totals["all", "cut_alike"]
    assert proposed["short_per_year"] < min(short_after_cut, cut_alike["short_per_year"])
    assert 0.98 * budget <= proposed["stock_value"] <= budget
    assert 0.95 * budget <= cut_alike["stock_value"] <= budget


def test_the_proposal_is_that_of_a_full_run_on_the_same_results(office):
    """The stored run remembers a spell on an empty shelf, and the price that an item has since lost."""
    office.tables["sites"] = [{"site": "N", "role": "base", "supplied_by": "D"}, {"site": "D", "role": "depot"}]
    office.steady("STARVED", last=-250)
    office.steady("LOST")
    office.shelve("STARVED", 0)
    office.night()
    office.shelve("STARVED", 30)
    office.item("LOST", unit_price=None)
    office.write()
    options = office.folder, "--out", office.out, "--as-of", day(1)
    proposals = [frame_from(command, *options).filter(levels="proposed") for command in ("compare", "budget")]
    afresh = frame_from("compare", office.folder, "--out", office.folder / "none", "--as-of", day(1))
    summary = office.night(1, full=True).manifest["summary"]
    for proposed in proposals:
        assert proposed["stock_value"].item() == pytest.approx(summary["stock_control_value"])
        assert proposed["fill_rate"].item() == pytest.approx(summary["fill_rate"])
    assert afresh["stock_value"][0] < 0.8 * summary["stock_control_value"]


def test_an_inventory_without_prices_is_refused(tmp_path):
    folder = write_given(tmp_path, [("A", 0, 84, None, None)])
    with pytest.raises(RefusedError, match="price"):
        compared(folder)


def test_shards_change_no_what_if(tmp_path):
    folder = write_given(tmp_path, [(f"P{n}", 1.5**n, 90 - 7 * n, *[n if n % 3 else None] * 2) for n in range(1, 8)])
    standing, found = load_settings(folder), []
    for shards in (1, 3):
        settings = load_settings(folder, None, ["policy.budget=900", f"scale.shards={shards}"])
        inputs = read_folder(folder, settings, None)
        study = propose(inputs, settings, tmp_path)
        comparison = compare(study, settings, propose(inputs, standing, tmp_path))
        sampled = study.cut_to(sample(study.lines, 4)[0]).planned_at(Multipliers(0.5, charge_all=True))
        found.append([comparison.totals, comparison.implied, pl.concat(comparison.lines), sampled])
    assert (len(study.parts), comparison.totals["levels"].n_unique(), 1 < sampled.height < 7) == (3, 5, True)
    for whole, split in zip(*found, strict=True):
        assert_frame_equal(split, whole)
    work = inputs.staged.stash.folder
    del inputs, study, comparison
    gc.collect()
    assert not work.exists()
