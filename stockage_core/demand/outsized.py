"""Issues so much larger than a line's others that they may be mistyped, or never recur."""

from __future__ import annotations

import numpy as np

from stockage_core.arrays import Floats, Ints, compiled
from stockage_core.demand.forecast.parameters import EVENT_SLACK_DAYS
from stockage_core.history import History

# Large issues this far apart are a pattern, such as an overhaul. Just two may both be slips, unless a year apart.
_PATTERN_DAYS = 180
# Fewer other issues than this say less about size, and the factor is raised in proportion.
_ISSUES_FOR_SIZE = 4


def winsorised(history: History, verdicts: History, factor: float) -> tuple[Floats, Floats]:
    """The quantities with rejected outsized issues cut down to the largest ordinary one; and with undecided ones too.

    `verdicts` holds each line's in place of issues: a quantity of 1 approves what was outsized by that day, and 0
    rejects it.
    """
    trusted = np.array(history.quantity)
    # The kernel writes to `accepted` only for a rejection.
    accepted = np.require(history.quantity, requirements="W") if verdicts.quantity.all() else trusted.copy()
    ruled = verdicts.offsets, verdicts.day, verdicts.quantity
    _cap(history.offsets, history.day, *ruled, factor, EVENT_SLACK_DAYS, accepted, trusted)
    return accepted, trusted


@compiled
def _cap(
    offsets: Ints,
    day: Ints,
    verdicts: Ints,
    verdict_day: Ints,
    approves: Floats,
    factor: float,
    slack: int,
    accepted: Floats,
    trusted: Floats,
) -> None:
    for line in range(len(offsets) - 1):
        first = settled = offsets[line]
        for verdict in range(verdicts[line], verdicts[line + 1] + 1):
            stop, undecided = offsets[line + 1], verdict == verdicts[line + 1]
            while not undecided and stop > settled and day[stop - 1] > verdict_day[verdict]:
                stop -= 1
            if undecided or not approves[verdict]:
                largest = _largest_ordinary(day, accepted, first, stop, factor, slack)
                for issue in range(settled, stop if largest < np.inf else settled):
                    trusted[issue] = min(accepted[issue], largest)
                    if not undecided:
                        accepted[issue] = trusted[issue]
            settled = stop


@compiled
def _largest_ordinary(day: Ints, quantity: Floats, start: int, stop: int, factor: float, slack: int) -> float:
    """The smallest size that is a factor below all larger issues, if those are few and close in time.

    Two that are far apart must be above it by the factor twice over.
    """
    ordinary, least, count, first, last = np.inf, np.inf, 0, 1 << 30, -(1 << 30)
    smallest, size = np.inf, 0.0
    for units in quantity[start:stop]:
        smallest, size = min(smallest, units), max(size, units)
    if size < factor * smallest:  # as for most lines
        return ordinary
    while True:
        size = 0.0
        for issue in range(start, stop):
            if size < quantity[issue] < least:
                size = quantity[issue]
        others = stop - start - count
        if size == 0 or count > others:
            return ordinary
        times = factor * factor if last - first >= _PATTERN_DAYS else factor
        if count and least >= size * times * max(_ISSUES_FOR_SIZE / others, 1):
            ordinary = size
        for issue in range(start, stop):
            if quantity[issue] == size:
                count, first, last = count + 1, min(first, day[issue]), max(last, day[issue])
        pattern = last - first >= _PATTERN_DAYS and (count > 2 or abs(last - first - 365) <= slack)
        if pattern or size < factor * smallest:
            return ordinary
        least = size
