"""A run is published whole or not at all."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from office import COMMAND, day

from stockage_core import RefusedError, query
from stockage_core.pipeline import merge
from stockage_core.store import runs
from stockage_core.store.status import health

# Stops a real run at the nth call of a function, and tells the test that it is there.
PAUSED_RUN = """
import importlib, pathlib, sys, time
from stockage_core.cli import main
module, name, nth = sys.argv.pop(1).split(":")
owner = pathlib.Path if module == "Path" else importlib.import_module(module)
real, calls = getattr(owner, name), []
def pause(*args, **options):
    calls.append(1)
    if len(calls) == int(nth):
        print("paused", flush=True)
        time.sleep(120)
    return real(*args, **options)
setattr(owner, name, pause)
main()
"""


@pytest.fixture
def office(office):
    for item in "ABC":
        office.steady(item)
    office.night()
    return office


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def run_ids(office):
    return [run.name for run in runs.stored_runs(office.out)]


@pytest.mark.parametrize(
    ("pause", "published"),
    [
        ("stockage_core.pipeline.merge:write_piece:2", False),
        ("stockage_core.store.merging:merged:3", False),
        ("stockage_core.disk:flush:4", False),
        ("stockage_core.store.runs:point_latest:2", True),
    ],
)
def test_a_killed_run_leaves_the_last_readable_and_the_next_clean(office, pause, published):
    before = contents(office.out / "latest")
    arguments = ["run", office.folder, "--out", office.out, "--as-of", str(day(1))]
    with subprocess.Popen([sys.executable, "-c", PAUSED_RUN, pause, *arguments], stdout=subprocess.PIPE) as run:
        try:
            assert run.stdout.readline().strip() == b"paused"
            with pytest.raises(RefusedError, match="another run is already writing"):
                office.night(1)
            assert health(office.out).state == "running"
        finally:
            run.kill()
    assert health(office.out).state == "killed"
    assert contents(office.out / "latest") == before
    assert [set(contents(run)) >= set(before) for run in runs.stored_runs(office.out)] == [True] * (1 + published)
    assert query("levels", office.out).height == 3
    assert office.night(1).repeated == published
    assert office.table("levels")["run_id"][0] == f"000002_{day(1)}"
    assert {path.name for path in office.out.iterdir()} == {
        "runs",
        "latest",
        "views.sql",
        "status.json",
        ".stockage-lock",
    }


@pytest.mark.skipif(os.name == "nt", reason="needs signals")
@pytest.mark.parametrize(("ignored", "name", "number"), [("", "SIGHUP", 1), ("SIGHUP", "SIGTERM", 15)])
def test_a_stopped_run_tidies_up_and_says_so(office, ignored, name, number):
    before, pause = set(office.out.iterdir()), "stockage_core.disk:flush:4"
    hangup = f"import signal; signal.signal(signal.SIGHUP, signal.{'SIG_IGN' if ignored else 'SIG_DFL'})"
    command = [sys.executable, "-c", hangup + PAUSED_RUN, pause, "run", office.folder, "--out", office.out, "--full"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as run:
        assert run.stdout.readline().strip() == b"paused"
        for each in filter(None, (ignored, name)):
            run.send_signal(signal.Signals[each])
    written = json.loads((office.out / "status.json").read_text())
    assert (run.returncode, written["state"], written["exit_status"]) == (-number, "failed", 128 + number)
    assert f"stopped by {name}" in health(office.out).message
    assert (set(office.out.iterdir()), len(run_ids(office))) == (before, 1)


def test_a_full_disk(office, monkeypatch):
    def no_space(*_, **__):
        raise pl.exceptions.ComputeError("parquet: File out of specification: underlying IO error (os error 28)")

    before = contents(office.out / "latest")
    with monkeypatch.context() as patch:
        patch.setattr(merge, "write_csv", no_space)
        with pytest.raises(OSError, match="No space"):
            office.night(1)
    assert contents(office.out / "latest") == before
    assert (health(office.out).state, f"device: '{office.out}'" in health(office.out).message) == ("failed", True)
    assert not office.night(1).repeated


@pytest.mark.skipif(os.name == "nt", reason="needs a limit on file size")
@pytest.mark.parametrize("command", [["run", "--full"], ["fit"]])
def test_a_write_that_the_system_refuses_ends_without_a_traceback(office, command):
    limited = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)); " + COMMAND[-1]
    arguments = [*command, office.folder, "--out", office.out]
    done = subprocess.run([sys.executable, "-c", limited, *arguments], capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert (len(run_ids(office)), (office.out / "fit").exists()) == (1, False)


def test_repeating_a_night_changes_nothing(office):
    before = contents(office.out / "latest")
    assert office.night().repeated
    assert (contents(office.out / "latest"), len(run_ids(office))) == (before, 1)


def test_the_same_input_gives_the_same_levels_in_any_row_order(office, tmp_path):
    first = office.table("levels")
    office.out = tmp_path / "other"
    office.issues.reverse()
    office.night()
    assert office.table("levels").equals(first)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda office: office.issues.__delitem__(slice(100, None)), "shrunk from 315 usable rows to 100"),
        (lambda office: office.issues.clear(), "no rows"),
        (lambda office: [row.update(quantity="?") for row in office.issues[:200]], "200 of the 315 rows"),
    ],
)
def test_a_bad_feed_stops_the_run(office, damage, words):
    damage(office)
    with pytest.raises(RefusedError, match=words):
        office.night(1)
    assert len(run_ids(office)) == 1


def test_a_site_that_vanishes_stops_the_run_unless_forced(office):
    office.steady("A", site="SMALL", every=100)
    office.night(1)
    office.issues = [row for row in office.issues if row["site"] == "N"]
    with pytest.raises(RefusedError, match=r"site SMALL.*--force"):
        office.night(2)
    assert office.night(2, force=True).manifest["summary"]["lines_dropped"] == 1


def test_a_small_table_that_vanishes_stops_the_run(office):
    office.shelve("A", 3)
    office.night(1)
    office.stock.clear()
    with pytest.raises(RefusedError, match=r"stock table.*from 1 usable rows to 0"):
        office.night(2)


def test_a_site_respelled_has_not_vanished(office):
    for row in office.issues:
        row["site"] = "n"
    assert office.night(1).manifest["summary"]["lines"] == 3


def test_an_earlier_date_needs_force(office):
    with pytest.raises(RefusedError, match="before that of the last run"):
        office.night(-10)
    office.night(-10, force=True)
    assert set(office.table("levels")["computed_on"]) == {day(-10)}


def test_old_runs_are_pruned(office):
    for night in (1, 2, 3):
        office.night(night, "store.keep_runs=2")
    assert run_ids(office) == [f"000003_{day(2)}", f"000004_{day(3)}"]


def test_a_newer_format_and_a_damaged_run_are_refused(office):
    path = office.result.path / "manifest.json"
    manifest = path.read_text()
    path.write_text(json.dumps(json.loads(manifest) | {"format_version": 99}))
    with pytest.raises(RefusedError, match="format 99"):
        office.night(1)
    path.write_text(manifest)
    (office.result.path / "basis.parquet").write_text("")
    with pytest.raises(RefusedError, match=r"basis\.parquet.*damaged"):
        office.night(1)


def test_latest_is_a_copy_where_links_are_not_allowed(office, monkeypatch):
    def not_allowed(*_, **__):
        raise OSError("a required privilege is not held")

    monkeypatch.setattr(Path, "symlink_to", not_allowed)
    for night in (1, 2):
        office.night(night)
        assert not (office.out / "latest").is_symlink()
        assert contents(office.out / "latest") == contents(office.result.path)


def test_a_folder_called_latest_that_is_not_ours_is_left_alone(office, tmp_path):
    office.out = tmp_path / "theirs"
    (office.out / "latest").mkdir(parents=True)
    (office.out / "latest/notes.txt").write_text("mine")
    with pytest.raises(RefusedError, match="not written by Stockage"):
        office.night()
    assert (office.out / "latest/notes.txt").exists()


def test_awkward_folder_names(office, tmp_path):
    office.out = tmp_path / "it's [a] site=x *"
    office.night()
    office.night(1, "scale.shards=2")
    assert query("SELECT count(*) FROM level_history", office.out).item() == 6
    assert query("levels", office.out)["site"].to_list() == ["N"] * 3
    assert pl.read_parquet(office.result.path / "levels.parquet", glob=False, hive_partitioning=False).height == 3
