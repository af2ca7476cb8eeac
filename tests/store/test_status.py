"""A failed or missed night reaches the status file, the command and the desk."""

import errno
import json
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from desk.planner import Planner
from office import day
from typer.testing import CliRunner

import stockage_core
from stockage_core import RefusedError
from stockage_core.cli import build_app
from stockage_core.report.summary import summary_rows
from stockage_core.store import status
from stockage_core.store.runs import last_run


def asked(out):
    result = CliRunner().invoke(build_app(), ["status", "--out", str(out)])
    return result.exit_code, result.stdout.partition(":")[0]


def on_file(out):
    return json.loads((out / "status.json").read_text())


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format_1") / "stored", tmp_path / "stored")


def test_a_week_of_nights(office):
    assert asked(office.out) == (2, "NEVER")
    office.steady("A")
    good = office.night(0, "safety.stale_hours=30").manifest["run_id"]
    planner, now = Planner(office), datetime.now(UTC)
    assert (asked(office.out), "out of date" in planner.reads("/")) == ((0, "OK"), False)
    assert [status.health(office.out, now + timedelta(hours=hours)).state for hours in (29, 31)] == ["ok", "stale"]

    with pytest.raises(RefusedError):
        stockage_core.run(office.folder / "<unmounted>", office.out)
    assert asked(office.out) == (2, "REFUSED")
    assert [on_file(office.out)[name] for name in ("state", "exit_status", "run_id")] == ["refused", 2, good]
    assert "<unmounted>: there is no such folder" in planner.reads("/list/lines")

    assert office.night(0, "safety.stale_hours=30").repeated
    assert asked(office.out) == (0, "OK")
    assert "no new input" in status.health(office.out).message


def test_a_stopped_export_reaches_the_monitor_until_it_is_acknowledged(office):
    for item in "ABCDEFGH":
        office.steady(item)
        office.shelve(item, 50)
    office.night(0)
    for row in office.stock.values():
        row["on_hand"] = 40
    for _ in range(2):  # the second stores nothing
        manifest = office.night(1).manifest
        assert (asked(office.out), on_file(office.out)["frozen_since"]) == ((2, "FROZEN"), str(day(0)))
    assert dict(summary_rows(manifest))["Check the export"] == f"no issue has been added since {day(0)}"
    assert "check the job that exports" in Planner(office).reads("/")

    office.tables["acknowledged"] = [{"code": "issues_frozen", "until": day(30)}]
    office.night(2)
    assert (asked(office.out), on_file(office.out)["frozen_since"]) == ((0, "OK"), None)


def test_a_refusal_makes_no_folder(tmp_path):
    with pytest.raises(RefusedError):
        stockage_core.run(tmp_path / "absent", tmp_path / "out")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("content", [None, "", "[]", '{"state": "ok"}'])
def test_without_a_sound_file_the_newest_run_tells(released, content):
    if content is not None:
        (released / "status.json").write_text(content)
    finished = datetime.fromisoformat(last_run(released)[1]["finished_at"])
    assert [status.health(released, finished + timedelta(hours=hours)).state for hours in (25, 27)] == ["ok", "stale"]


def test_a_full_disk_and_a_bug_are_written_down(released, monkeypatch):
    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    status.note_start(released)
    monkeypatch.setattr(status, "new_file", no_space)
    for fault, words, code in (
        (OSError(errno.ENOSPC, "No space"), "Free some space", 1),
        (OSError(errno.EFBIG, "File too large"), "ulimit -f", 1),
        (KeyError("x"), "KeyError: 'x'", 1),
        (KeyboardInterrupt(), "stopped by Ctrl-C", 130),
    ):
        with pytest.raises(type(fault)), status.noting_failure(released):
            raise fault
        written = on_file(released)
        assert (written["state"], written["exit_status"], words in written["message"]) == ("failed", code, True)
