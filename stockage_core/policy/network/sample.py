"""A few of a depot line's sites are priced, and stand for the rest."""

from __future__ import annotations

import numpy as np

from stockage_core.arrays import Floats, Ints

_PRICED = 3


def sample_weights(depot: Ints, size: Floats) -> Floats:
    """Of a systematic sample in proportion to size; all 1 where a depot line has few sites."""
    # By depot and then size, in one key: a positive float's bits sort as it does.
    order = np.argsort(depot.astype(np.int64) << 32 | size.astype(np.float32).view(np.uint32), kind="stable")
    depot, size = depot[order], size[order]
    count, total = np.bincount(depot), np.bincount(depot, size)
    share = np.divide(size, total[depot], out=np.zeros(len(size)), where=size > 0)
    parts = np.rint(share * 2**30).astype(np.int64)  # whole numbers, so that other items have no effect
    reached = np.cumsum(parts)
    reached -= (reached - parts)[(np.cumsum(count) - count)[depot]]
    hits = np.floor(reached / 2**30 * _PRICED + 0.5) - np.floor((reached - parts) / 2**30 * _PRICED + 0.5)
    weight = np.empty(len(size))
    weight[order] = np.where(count[depot] > _PRICED, hits / _PRICED / np.maximum(share, 1e-300), 1)
    return weight
