"""Array types, the calendar that arrays count in, and the one way kernels are compiled."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import date, timedelta
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

DAYS_PER_YEAR = 365.25
_EPOCH = date(1970, 1, 1)
_Kernel = TypeVar("_Kernel", bound=Callable[..., Any])
_Item = TypeVar("_Item")


def day_number(day: date) -> int:
    """Days since 1970, which is how polars stores a date."""
    return (day - _EPOCH).days


def day_date(number: int) -> date:
    return _EPOCH + timedelta(days=int(number))


def compiled(function: _Kernel) -> _Kernel:
    """Compile with numba, cached on disk and without the interpreter lock, so that plain threads run it in parallel.

    numba's own `parallel=True` is avoided: it compiles several times slower, and its default thread pool aborts the
    process when two threads enter it, which Prefect and Dask workers do.
    """
    from stockage_core.kernel_cache import cached_kernel

    return cast(_Kernel, cached_kernel(function, nogil=True, error_model="numpy"))


def read_only(array: NDArray[Any], dtype: type) -> NDArray[Any]:
    """One type for numba, which would compile afresh for each mix of writable and read-only arguments."""
    view: NDArray[Any] = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(work: Callable[[int, int], object], count: int, chunk: int = 4096) -> None:
    """Call `work(start, stop)` over `range(count)` in chunks, on every core. `work` fills its own slice of a result."""
    if count <= chunk:
        work(0, count)
        return
    with ThreadPoolExecutor(cores()) as pool:
        list(pool.map(lambda start: work(start, min(start + chunk, count)), range(0, count, chunk)))


def together(*work: Callable[[], Any]) -> list[Any]:
    """The results of independent pieces of work, done at once. They gain only where they release the interpreter."""
    with ThreadPoolExecutor(len(work)) as pool:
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
