"""The order of the stages, written once. A Runner decides where each is run."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from stockage_core.disk import plain_faults
from stockage_core.ingest import Staged, stage_inputs
from stockage_core.pipeline import assemble, merge, stages
from stockage_core.pipeline.guards import check_feed
from stockage_core.pipeline.job import Job, Run, RunResult
from stockage_core.planning import Tonight, plan_night
from stockage_core.planning.runner import Runner
from stockage_core.report.morning.write import Report
from stockage_core.store import runs, status
from stockage_core.store.query import write_views
from stockage_core.store.recall import recalled_fleet
from stockage_core.version import __version__

_Result = TypeVar("_Result")


class _Timed:
    def __init__(self, runner: Runner, out: Path) -> None:
        self.runner, self.out, self.seconds = runner, out, dict[str, float]()
        self.shares_memory = runner.shares_memory

    def once(self, stage: str, work: Callable[[], _Result]) -> _Result:
        return self._timed(stage, partial(self.runner.once, stage, partial(_writing, self.out, work)))

    def each_shard(self, stage: str, work: Callable[[int], _Result], shards: int) -> list[_Result]:
        return self._timed(stage, partial(self.runner.each_shard, stage, partial(_writing, self.out, work), shards))

    def _timed(self, stage: str, work: Callable[[], _Result]) -> _Result:
        """A stage within another is not counted twice."""
        start = time.perf_counter() - sum(self.seconds.values())
        result = work()
        spent = time.perf_counter() - sum(self.seconds.values()) - start
        self.seconds[stage] = round(self.seconds.get(stage, 0) + max(spent, 0), 3)
        return result


def _writing(out: Path, work: Callable[..., _Result], *shard: int) -> _Result:
    """Inside the task, so that a fault of the disk is retried or reported as what it is."""
    with plain_faults(out):
        return work(*shard)


def run_night(job: Job, runner: Runner) -> RunResult:
    with runs.claimed(job.out) as work:
        status.note_start(job.out)
        result = _run_stages(job, work.resolve(), _Timed(runner, job.out))
        write_views(job.out, result.manifest)
        status.note_success(job.out, result.manifest, result.repeated)
    return result


def _run_stages(job: Job, work: Path, runner: _Timed) -> RunResult:
    previous_run, last = runs.last_run(job.out)
    staged = runner.once("ingest", partial(_ingest, job, work, last, runner))
    if last and not job.full and _is_repeat(job, staged, last):
        return RunResult(runs.latest_run(job.out), last, repeated=True)

    tonight = Tonight.of(staged, job.settings, last, job.full)
    run = Run(staged, tonight, work, runs.next_run_id(job.out, staged.as_of), previous_run)
    run.draft.mkdir()
    fleet = recalled_fleet(staged, previous_run, runner)
    night = plan_night(fleet, tonight, partial(stages.write_shard, run), runner)

    def merged(names: list[str]) -> None:
        runner.each_shard("merge", partial(merge.merge_table, run, names), len(names))

    merged([name for name in merge.TABLES if name not in merge.LAST])
    runner.once("tables", partial(assemble.write_tables, run, night.model))
    manifest = runner.once("summary", partial(assemble.describe, run, night))
    report = runner.once("report", partial(Report, run.draft, manifest))
    merged(merge.LAST)
    runner.once("report", report.write)
    manifest["stage_seconds"] = dict(runner.seconds)
    runner.once("manifest", partial(assemble.write_manifest, run, manifest))
    publish = partial(runs.publish, job.out, run.draft, run.run_id, job.settings.store.keep_runs)
    return RunResult(runner.once("publish", publish), manifest)


def _ingest(job: Job, work: Path, last: runs.Manifest | None, runner: _Timed) -> Staged:
    # Each try has a folder of its own, so that a retry does not meet half of the one before.
    attempt = work / f"input-{len(list(work.glob('input-*')))}"
    lines = partial(runner.each_shard, "lines")
    staged = stage_inputs(
        job.folder, job.settings, attempt, job.as_of, each_shard=lines, shares_memory=runner.shares_memory
    )
    return check_feed(job, staged, last)


def _is_repeat(job: Job, staged: Staged, last: runs.Manifest) -> bool:
    tonight = {
        "as_of": staged.as_of.isoformat(),
        "input_hashes": staged.hashes,
        "settings": job.settings.model_dump(mode="json", by_alias=True),
        "stockage_version": __version__,
    }
    newly_frozen = staged.census["frozen"] != last.get("census", {}).get("frozen", "")
    return all(last[name] == value for name, value in tonight.items()) and not newly_frozen
