"""`OUT/status.json`: how the last night ended, for a monitor and for the desk."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from stockage_core.disk import new_file
from stockage_core.errors import RefusedError, exit_status, plain_words
from stockage_core.store import runs

_STALE_HOURS = 26.0  # for a run stored before there was a setting

Status = dict[str, Any]


class Health(NamedTuple):
    state: str  # ok, running, failed, refused, killed, stale, frozen or never
    message: str

    @property
    def is_good(self) -> bool:
        return self.state in ("ok", "running")


def note_start(out: Path) -> None:
    _update(out, state="running", started_at=_stamp(_now()), finished_at=None, exit_status=None, message="")


def note_success(out: Path, manifest: runs.Manifest, repeated: bool) -> None:
    """A night that found nothing new to store has succeeded too."""
    now, message = _now(), "It had no new input, and stored nothing." if repeated else ""
    _update(out, state="ok", finished_at=_stamp(now), exit_status=0, message=message, **_success(manifest, now))


@contextmanager
def noting_failure(out: Path) -> Iterator[None]:
    """Around all of a night, from the reading of its settings on. A mistyped --out is not made for the sake of this."""
    started = _stamp(_now())
    try:
        yield
    except runs.BusyError:  # the status is the other run's
        raise
    except BaseException as error:
        if runs.holds_results(out):
            state = "refused" if isinstance(error, RefusedError) else "failed"
            times = {"started_at": started, "finished_at": _stamp(_now())}
            _update(out, state=state, **times, exit_status=exit_status(error), message=plain_words(error))
        raise


def stale_after(manifest: runs.Manifest, finished: datetime) -> datetime:
    hours = manifest["settings"].get("safety", {}).get("stale_hours", _STALE_HOURS)
    return finished + timedelta(hours=hours)


def frozen_since(manifest: runs.Manifest) -> str | None:
    """The date of the last run to see a new issue, while there is an open exception that they have stopped."""
    return manifest["census"]["moved_on"] if "issues_frozen" in manifest["summary"]["exceptions_by_code"] else None


def health(out: Path, now: datetime | None = None) -> Health:
    """Adds to the file what a night cannot write down itself: that it was killed, or never came."""
    now, status = now or _now(), _read(out)
    if status["state"] == "running" and not runs.is_claimed(out) and status == (status := _read(out)):
        status["state"] = "killed"
    state, good = status["state"], "There is no finished run."
    if status["run_id"]:
        good = f"The last good night was at {_local(status['succeeded_at'])}, with levels as of {status['as_of']}."
    if state == "killed":
        cause = "was stopped before it finished, by a kill, a restart or lack of memory"
        return Health(state, f"The night begun at {_local(status['started_at'])} {cause}. {good}")
    if state in ("failed", "refused"):
        ended = f"The night of {_local(status['finished_at'])} {'failed' if state == 'failed' else 'was refused'}"
        return Health(state, f"{ended}: {status['message'].rstrip('.')}. {good}")
    running = f" A night has been running since {_local(status['started_at'])}." if state == "running" else ""
    if status["run_id"] and now > datetime.fromisoformat(status["stale_after"]):
        return Health("stale", f"A night was missed. {good}{running or ' Check the schedule.'}")
    if since := status["frozen_since"]:
        return Health("frozen", f"No issue has been added since {since}: check the job that exports them. {good}")
    return Health(state, f"{good}{running} {status['message'] or ''}".rstrip())


def _read(out: Path) -> Status:
    """Results from before there was such a file, or whose file is damaged, are judged by their newest run."""
    status: Status = dict.fromkeys(["state", "started_at", "finished_at", "exit_status", "message"])
    status |= {"state": "never", **dict.fromkeys(["run_id", "as_of", "succeeded_at", "stale_after", "frozen_since"])}
    with suppress(FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        stored = json.loads((out / "status.json").read_bytes())
        return {name: stored[name] for name in status}
    with suppress(RefusedError):
        if manifest := runs.last_run(out)[1]:
            status |= {"state": "ok", **_success(manifest, datetime.fromisoformat(manifest["finished_at"]))}
    return status


def _success(manifest: runs.Manifest, moment: datetime) -> Status:
    times = {"succeeded_at": _stamp(moment), "stale_after": _stamp(stale_after(manifest, moment))}
    return {"run_id": manifest["run_id"], "as_of": manifest["as_of"], **times, "frozen_since": frozen_since(manifest)}


def _update(out: Path, **changes: object) -> None:
    """Never raises: a status that could not be written goes stale, and the night's own error matters more."""
    with suppress(OSError):
        content = json.dumps(_read(out) | changes, indent=2).encode() + b"\n"
        try:
            with new_file(out / "status.json") as draft:
                draft.write_bytes(content)
        except OSError:  # a full disk has no room for a new file, but the old one has its block
            with (out / "status.json").open("r+b") as file:
                file.write(content)
                file.truncate()


def _now() -> datetime:
    return datetime.now(UTC)


def _stamp(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"


def _local(stamp: str) -> str:
    return f"{datetime.fromisoformat(stamp).astimezone():%Y-%m-%d %H:%M %Z}"
