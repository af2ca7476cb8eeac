"""Settings that suit a night's work, and that change the whole process.

So the command makes them, and the Python interface does not. A user's own environment variables stand.
"""

from __future__ import annotations

import atexit
import ctypes
import gc
import os
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from glibc's malloc.h


def tune_process() -> None:
    """Call this before numpy and polars are imported."""
    # The libraries load millions of objects that are never garbage; looking them over costs a tenth of a small run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are tiny, and its idle threads spin
    _keep_freed_memory()


def _keep_freed_memory() -> None:
    """A night frees and takes back gigabytes each second, and fresh pages would take a sixth of its time."""
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:10000,muzzy_decay_ms:0,oversize_threshold:0,narenas:1")
    if platform.libc_ver()[0] == "glibc" and not any(name.startswith("MALLOC_") for name in os.environ):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 256 << 20)
        mallopt(_M_ARENA_MAX, 1)  # or each thread keeps what it has freed to itself
