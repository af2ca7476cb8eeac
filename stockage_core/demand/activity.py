"""Plain facts about each line's issues, for exceptions and reports."""

from __future__ import annotations

import numpy as np
import polars as pl

from stockage_core.arrays import Floats, Ints, compiled
from stockage_core.demand.months import month_of
from stockage_core.history import History
from stockage_core.threads import in_parallel

RECENT_DAYS = 91
MONTHS_KEPT = 36
_SUMS = ["recent_issues", "recent_units", "earlier_units", "earlier_squares", "largest_issue", "next_largest_issue"]


def issue_dates(history: History) -> pl.DataFrame:
    """`issues`, `first_issue_day` and `last_issue_day` of each line; the days are null without an issue."""
    days = history.day if len(history.day) else np.zeros(1, np.int32)
    frame = pl.DataFrame(
        {
            "issues": history.counts,
            "first_issue_day": days.take(history.offsets[:-1], mode="clip"),
            "last_issue_day": days.take(history.offsets[1:] - 1, mode="clip"),
        }
    )
    return frame.with_columns(pl.when(pl.col("issues") > 0).then(pl.col("first_issue_day", "last_issue_day")))


def activity(history: History) -> pl.DataFrame:
    """The last RECENT_DAYS against the time before, and the two largest issues."""
    sums, largest_day = _activity(history.offsets, history.day, history.quantity, history.as_of_day - RECENT_DAYS)
    return pl.DataFrame(dict(zip(_SUMS, sums, strict=True)) | {"largest_issue_day": largest_day})


def monthly_totals(history: History) -> pl.Series:
    """Each line's units in the last MONTHS_KEPT calendar months, oldest first."""
    days = np.arange(history.as_of_day - 31 * MONTHS_KEPT, history.as_of_day + 1)
    slot = month_of(days) - month_of(days[-1:]) + MONTHS_KEPT - 1
    first_day, slot = int(days[slot >= 0][0]), slot[slot >= 0]
    totals = np.zeros((len(history), MONTHS_KEPT), np.float32)

    def add(start: int, stop: int) -> None:
        offsets = history.offsets[start : stop + 1]
        _add_by_month(offsets, history.day, history.quantity, first_day, slot, totals[start:stop])

    in_parallel(add, len(history), chunk=65_536)
    return pl.Series("monthly_units", totals.ravel()).reshape((len(history), MONTHS_KEPT))


@compiled
def _activity(offsets: Ints, day: Ints, quantity: Floats, recent_after: int) -> tuple[Floats, Ints]:
    lines = len(offsets) - 1
    sums, largest_day = np.zeros((6, lines)), np.zeros(lines, np.int32)
    for line in range(lines):
        recent_issues = recent_units = earlier_units = earlier_squares = largest = next_largest = 0.0
        for issue in range(offsets[line], offsets[line + 1]):
            units = quantity[issue]
            if day[issue] > recent_after:
                recent_issues += 1
                recent_units += units
            else:
                earlier_units += units
                earlier_squares += units * units
            if units >= largest:
                largest, next_largest, largest_day[line] = units, largest, day[issue]
            elif units > next_largest:
                next_largest = units
        sums[0, line], sums[1, line], sums[2, line] = recent_issues, recent_units, earlier_units
        sums[3, line], sums[4, line], sums[5, line] = earlier_squares, largest, next_largest
    return sums, largest_day


@compiled
def _add_by_month(offsets: Ints, day: Ints, quantity: Floats, first_day: int, slot: Ints, totals: Floats) -> None:
    for line in range(len(offsets) - 1):
        for issue in range(offsets[line], offsets[line + 1]):
            if day[issue] >= first_day:
                totals[line, slot[day[issue] - first_day]] += quantity[issue]
