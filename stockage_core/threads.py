"""Work on several cores at once. Kernels, numpy and polars release the interpreter, so plain threads will do."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_occupants: list[None] = []  # a count, which threads can change without a lock


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def occupying_a_core() -> Iterator[None]:
    """While all are occupied, work is not spread any further: more threads would only share the cores' caches."""
    _occupants.append(None)
    try:
        yield
    finally:
        _occupants.pop()


def in_parallel(work: Callable[[int, int], object], count: int, chunk: int = 4096) -> None:
    """Call `work(start, stop)` over `range(count)` in chunks, on every core. `work` fills its own slice of a result."""
    starts = range(0, max(count, 1), chunk)
    _on_threads([partial(work, start, min(start + chunk, count)) for start in starts], cores())


def together(*work: Callable[[], Any]) -> list[Any]:
    """The results of independent pieces of work, done at once. They gain only where they release the interpreter."""
    return _on_threads(work, len(work))


def _on_threads(work: Sequence[Callable[[], Any]], threads: int) -> list[Any]:
    if len(work) == 1 or len(_occupants) >= cores():
        return [piece() for piece in work]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda piece: piece(), work))


def in_background(work: Callable[[], _Item]) -> Future[_Item]:
    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    return future


def one_ahead(items: Iterator[_Item]) -> Iterator[_Item]:
    """The same items, each made on another thread while the one before is worked on. None of them may be None."""
    with ThreadPoolExecutor(1) as maker:
        coming = maker.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = maker.submit(next, items, None)
            yield item
