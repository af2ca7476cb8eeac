"""Counting and sorting by small whole numbers, in a fraction of the time that a general sort or group-by takes."""

from __future__ import annotations

import numpy as np

from stockage_core.arrays import Ints, compiled, read_only


def counts_of(codes: Ints, groups: int, first: int = 0) -> Ints:
    """As np.bincount does for `codes − first`, but with no copy of them."""
    if len(codes) and not first <= codes.min() <= codes.max() < first + groups:  # the kernel does not check
        raise ValueError("a code is outside the groups")
    return _count(_as_int32(codes), groups, first)


def grouped(codes: Ints, groups: int) -> tuple[Ints, Ints]:
    """The rows in order of code, with ties as they came; and where each code's rows start, with the end last."""
    starts = np.concatenate([np.zeros(1, np.int64), np.cumsum(counts_of(codes, groups))])
    return _place(_as_int32(codes), starts.copy()), starts


def _as_int32(codes: Ints) -> Ints:
    return read_only(codes.view(np.int32) if codes.dtype == np.uint32 else codes, np.int32)


@compiled
def _count(codes: Ints, groups: int, first: int) -> Ints:
    counts = np.zeros(groups, np.int64)
    for code in codes:
        counts[np.uint32(code - first)] += 1
    return counts


@compiled
def _place(codes: Ints, free: Ints) -> Ints:
    order = np.empty(len(codes), np.uint32)
    for row in range(len(codes)):
        code = np.uint32(codes[row])
        order[np.uint64(free[code])] = row
        free[code] += 1
    return order
