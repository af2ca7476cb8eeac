"""Run the pipeline's stages as Prefect tasks, here or on Dask workers."""

from __future__ import annotations

import errno
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from prefect import Task, flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State

import stockage_core.flows  # noqa: F401 - keeps Prefect from calling out, however this file was reached
from stockage_core.errors import NO_ROOM, RefusedError
from stockage_core.planning.runner import overlapped
from stockage_core.progress import counted, working
from stockage_core.settings.model import Scale

_Result = TypeVar("_Result")

RETRY_DELAYS_SECONDS = [2.0, 20.0]
_LASTING_FAULTS = (*NO_ROOM, errno.EROFS)


def is_passing(_task: object, _run: object, state: State[Any]) -> bool:
    """Retry what a file share may do for a moment. Refused input, a bug or a full disk would only happen again."""
    fault = state.data
    return isinstance(fault, OSError) and fault.errno not in _LASTING_FAULTS


@dataclass(frozen=True)
class TaskRunner:
    spread: bool  # submit shards to the flow's task runner; otherwise a few at a time, which bounds memory

    @property
    def shares_memory(self) -> bool:
        return not self.spread

    def once(self, stage: str, work: Callable[[], _Result]) -> _Result:
        with working(stage):
            return _as_task(stage)(work)  # type: ignore[no-any-return]

    def each_shard(self, stage: str, work: Callable[[int], _Result], shards: int) -> list[_Result]:
        if not self.spread:
            return overlapped(stage, lambda shard: _as_task(stage)(partial(work, shard)), shards)
        futures = [_as_task(stage).submit(partial(work, shard)) for shard in range(shards)]
        return [future.result() for future in counted(futures, stage)]


def on_dask(scale: Scale, work: Callable[[], _Result]) -> _Result:
    """Do the work in a subflow whose task runner is a local Dask cluster, or the scheduler at `scale.dask`."""
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        cure = 'Install Stockage with its extra, as in: pip install ".[dask]"'
        raise RefusedError("settings", "scale.dask", "Dask is not installed", cure) from None
    # One shard to a worker at a time: each uses every core it is given, and most of a worker's memory.
    local = {"n_workers": scale.workers or 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    local |= {"memory_limit": 0, "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    runner = DaskTaskRunner(cluster_kwargs=local) if scale.dask == "local" else DaskTaskRunner(address=scale.dask)

    @flow(name="stockage-shards", task_runner=runner, persist_result=False)
    def shards() -> _Result:
        return work()

    return shards()


def _call(work: Callable[[], Any]) -> Any:
    # The work comes as one opaque callable, so that Prefect neither hashes nor walks the frames inside it.
    return work()


def _as_task(stage: str) -> Task[..., Any]:
    return task(
        name=stage,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_DELAYS_SECONDS),
        retry_delay_seconds=RETRY_DELAYS_SECONDS,
        retry_condition_fn=is_passing,
    )(_call)
