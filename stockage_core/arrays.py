"""Array types, the calendar that arrays count in, and the one way kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable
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
