"""Find where falling figures enter their bands, in few trials: each one may recompute a whole fleet."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from stockage_core.arrays import Floats, Ints

_CLOSE = 2e-3
_LONGEST_FIRST_STEP = 6.0


def search(
    figures_at: Callable[[Floats], Sequence[float]],
    start: Sequence[float],
    span: tuple[float, float],
    bands: Sequence[tuple[float, float]],
    slope: float,
) -> tuple[Floats, Floats]:
    """For each figure, a point at which it is in its band, twice; or the two points between which it jumps across.

    Where the band is out of reach, both are the nearer end of the span. `slope` is a guess at that of the figures'
    logarithms. Each trial tries a point for every figure at once.
    """
    (low, high), points, every = np.transpose(bands), np.array(start, float), np.arange(len(start))
    known: dict[tuple[int, float], float] = {}

    def miss(tried: Floats, which: Ints) -> Floats:
        if any(trial not in known for trial in zip(which, tried, strict=True)):
            points[which] = tried
            figures = np.maximum(figures_at(points), 1e-300)
            misses = np.log(2 * figures / (low + high)) * ((figures < low) | (figures > high))
            known.update(zip(zip(every, points, strict=True), misses, strict=True))
        return np.array([known[trial] for trial in zip(which, tried, strict=True)])

    near = far = points.copy()
    first = miss(near, every)
    step = np.clip(-first / slope, -_LONGEST_FIRST_STEP, _LONGEST_FIRST_STEP)
    while (going := (first * miss(far, every) > 0) & (far != np.clip(far + step, *span))).any():
        near, far, step = np.where(going, far, near), np.clip(far + going * step, *span), 2 * step
    if (crossed := first * miss(far, every) < 0).any():
        # A straight line between the two mostly lands in the band, where scipy would begin half way.
        at_near, at_far = miss(near, every), miss(far, every)
        between = far - (far - near) * np.divide(at_far, at_far - at_near, out=np.zeros(len(far)), where=crossed)
        short = first * miss(between, every) > 0
        near, far = np.where(crossed & short, between, near), np.where(crossed & ~short, between, far)
    crossed = first * miss(far, every) < 0
    above, below = far.copy(), far.copy()
    if crossed.any():
        from scipy.optimize.elementwise import find_root

        ends = np.sort([near[crossed], far[crossed]], axis=0)
        found = find_root(miss, tuple(ends), args=(every[crossed],), tolerances={"xatol": _CLOSE})
        above[crossed], below[crossed] = np.where(found.f_x == 0, found.x, found.bracket)
    return above, below
