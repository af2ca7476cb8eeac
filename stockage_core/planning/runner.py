"""Where the stages of a night are run."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Protocol, TypeVar

from stockage_core.progress import counted, working
from stockage_core.threads import cores, occupying_a_core

_Result = TypeVar("_Result")
SHARDS_AT_ONCE = 2


class Runner(Protocol):
    """Unless it `shares_memory`, the work may be sent to another process, and must pickle."""

    @property
    def shares_memory(self) -> bool: ...

    def once(self, stage: str, work: Callable[[], _Result]) -> _Result: ...

    def each_shard(self, stage: str, work: Callable[[int], _Result], shards: int) -> list[_Result]: ...


class InProcess:
    """One stage at a time, here."""

    shares_memory = True

    def once(self, stage: str, work: Callable[[], _Result]) -> _Result:
        with working(stage):
            return work()

    def each_shard(self, stage: str, work: Callable[[int], _Result], shards: int) -> list[_Result]:
        return overlapped(stage, work, shards)


def overlapped(stage: str, work: Callable[[int], _Result], shards: int) -> list[_Result]:
    """A few shards at a time, since parts of each can use only one core. A failure stops those not yet begun."""
    if shards == 1:
        with working(stage):
            return [work(0)]
    pool = ThreadPoolExecutor(min(SHARDS_AT_ONCE, cores()))
    try:
        futures = [pool.submit(copy_context().run, occupying_a_core()(work), shard) for shard in range(shards)]
        return [future.result() for future in counted(futures, stage)]
    finally:
        pool.shutdown(cancel_futures=True)
