"""However a night is split, and wherever its parts run, it writes the same files."""

import json
import pickle

import cloudpickle
import polars as pl
import pytest
from office import day
from polars.testing import assert_frame_equal

from stockage_core import RefusedError
from stockage_core.ingest import load_shard, stage_inputs
from stockage_core.pipeline import InProcess, Job, merge, run_night
from stockage_core.settings import load_settings
from stockage_core.store import pieces
from stockage_core.store.recall import recalled_fleet


class Shipped(InProcess):
    """As Dask does, which shares nothing with a worker but the folder. Each task is also tried twice."""

    shares_memory = False

    def each_shard(self, stage, work, shards):
        def ship(value):
            return pickle.loads(cloudpickle.dumps(value))

        return [[ship(ship(work)(number)) for _ in range(2)][-1] for number in reversed(range(shards))][::-1]


@pytest.mark.parametrize("runner", [Shipped(), InProcess()], ids=["in files", "in memory"])
def test_shards_stretches_and_workers_change_no_file(office, tmp_path, monkeypatch, runner):
    for n in range(12):
        for site in "NS":
            office.steady(f"P{n}", 9 + n, 1 + n % 4, site, unit_price=4.0 ** (n % 5), supplier=[None, "=A", "B"][n % 3])
            office.shelve(f"P{n}", 900 * (n % 2 if site == "N" else n % 4 == 1), site, due_out=-(n % 3 == 0))
    office.issue("P2", 0, 5000)
    office.issue("P3", 0, 7000)
    office.shelve("P1", 1, site=None)
    office.tables["receipts"] = [{"item": f"P{n}", "ordered": day(-50), "received": day(-n * 9)} for n in range(9)]
    office.tables["acknowledged"] = [{"item": "P1", "until": day(9)}]
    first = office.night(-1).path
    (other := tmp_path / "other/runs").mkdir(parents=True)
    (other / first.name).symlink_to(first)
    whole = office.night()

    monkeypatch.setattr(pieces, "ROWS_AT_ONCE", 4)
    split = run_night(Job.of(office.folder, other.parent, day(0), None, ["scale.shards=3"], False, False), runner)
    assert {"lines", "recall", "merge"} <= set(split.manifest["stage_seconds"])
    assert json.dumps(split.manifest["counts"]) == json.dumps(whole.manifest["counts"])
    for name in [*merge.TABLES, "rejected"]:
        if (path := whole.path / f"{name}.csv").exists():
            assert (split.path / path.name).read_bytes() == path.read_bytes()
        if (path := whole.path / f"{name}.parquet").exists():
            assert_frame_equal(
                pl.read_parquet(split.path / path.name), pl.read_parquet(path), check_column_order=name != "basis"
            )
    assert min(office.table(name).height for name in ("orders", "exceptions")) > pieces.ROWS_AT_ONCE
    assert office.table("transfers")["since"].min() == day(-1)


def test_a_shard_is_recalled_again_after_its_memory_was_given_back(office, tmp_path):
    for n in range(9):
        office.steady(f"P{n}", 5 + n)
    run = office.night().path
    staged = stage_inputs(office.folder, load_settings(office.folder), tmp_path / "work", None, 3)
    fleet = recalled_fleet(staged, run, InProcess())
    first, again = ([fleet.recall(shard) for shard in range(3)] for _ in range(2))
    assert [rows["item"].to_list() for rows in first] == [fleet.load(shard)[0]["item"].to_list() for shard in range(3)]
    assert_frame_equal(pl.concat(again), pl.concat(first))


@pytest.mark.parametrize(("shards", "shares_memory", "filed"), [(4, True, False), (5, True, True), (1, False, True)])
def test_only_a_few_shards_of_one_process_stay_in_memory(office, tmp_path, shards, shares_memory, filed):
    office.steady("P")
    office.write()
    work, settings = tmp_path / "work", load_settings(office.folder)
    staged = stage_inputs(office.folder, settings, work, None, shards, shares_memory=shares_memory)
    assert (work / "lines-0").exists() == filed
    if not filed:
        with pytest.raises(TypeError, match="would be lost"):
            pickle.dumps(staged)


def test_busy_items_are_kept_apart_and_one_too_busy_is_refused(office, tmp_path):
    for n in range(40):
        office.steady(f"P{n}", every=1 if n < 4 else 400, replaced_by="P1" if n == 39 else None)
    office.write()
    staged = stage_inputs(office.folder, load_settings(office.folder), tmp_path / "work", None, 8)
    assert max((load_shard(staged, shard)[1].counts > 700).sum() for shard in range(8)) == 1
    with pytest.raises(RefusedError, match=r"issues.csv, item P1: it has 731 rows.*limit is 730.*max_item_rows"):
        office.night(0, "scale.max_item_rows=730")


def test_items_at_many_sites_are_spread_over_the_shards_though_their_names_lie_together(office, tmp_path):
    for n in range(200):
        office.steady(f"BUSY{n}", first=-140)
    for n in range(40):
        office.item(f"WIDE{n}")
        for site in range(20):
            office.shelve(f"WIDE{n}", 1, f"S{site}")
    office.write()
    staged = stage_inputs(office.folder, load_settings(office.folder), tmp_path / "work", None, 4)
    assert max(load_shard(staged, shard)[0].height for shard in range(4)) < 0.4 * staged.lines
