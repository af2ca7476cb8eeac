"""What each line's own history says, as a few sums in which old issues fade.

A lump is the total of a day on which the line issued anything.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stockage_core.arrays import DAYS_PER_YEAR, Floats, Ints, compiled, in_parallel
from stockage_core.history import History

HALF_LIFE_YEARS = np.array([4.0, 1.0, 0.2])
FADE = np.log(2) / HALF_LIFE_YEARS[:, None]
_REMEMBERED_DAYS = 50 * 366
_WEIGHT = np.exp(-FADE * np.arange(_REMEMBERED_DAYS) / DAYS_PER_YEAR).T.copy()
_RECENT_LUMPS = 12  # how far back the usual size is looked for


@dataclass(frozen=True)
class Evidence:
    """Arrays over lines. Those with two dimensions have a row for each half-life."""

    years: Floats
    years_since_first: Floats
    count: Floats
    lumps: Floats
    size: Floats  # the mean lump, 0 if there is none
    size_lumps: Floats  # how many lumps of equal weight the first `size` is worth
    size_scatter: Floats  # variance of the lumps
    usual_size: Floats  # a size above 1 that keeps coming, else 0
    repeats: Floats  # the share of lumps, leaving one out, that had it


def gather(history: History, spacing_days: Floats, anchor_day: Floats) -> Evidence:
    """Totals dated every `spacing_days` from `anchor_day` each stand for a whole period, centred on their date."""
    last = np.floor((history.as_of_day - anchor_day) / spacing_days + 0.1)
    first = np.ceil((history.start_day - anchor_day) / spacing_days - 0.1)
    years = np.where(history.years > 0, np.maximum(last - first + 1, 0) * spacing_days / DAYS_PER_YEAR, 0.0)
    extra_years = (anchor_day + (last + 0.5) * spacing_days - history.as_of_day) / DAYS_PER_YEAR
    sums = np.zeros((12, len(history)))
    offsets, day = np.ascontiguousarray(history.offsets, np.int64), np.ascontiguousarray(history.day, np.int32)
    packed = [_read_only(array) for array in (offsets, day, np.ascontiguousarray(history.quantity, np.float64))]

    def work(start: int, stop: int) -> None:
        _add_up(packed[0], packed[1], packed[2], int(history.as_of_day), _WEIGHT, start, stop, sums)

    in_parallel(work, len(history), chunk=32768)
    lumps, units, (count, oldest, weight_squares, squares, usual, repeats) = sums[:3], sums[3:6], sums[6:]
    weights = np.maximum(lumps, 1e-300)
    size = units / weights
    since_first = np.where(count > 0, np.maximum(oldest / DAYS_PER_YEAR + extra_years, 0), 0.0)
    return Evidence(
        years=np.maximum(years, since_first),
        years_since_first=since_first,
        count=count,
        lumps=lumps * np.exp(-FADE * extra_years),
        size=size,
        size_lumps=lumps[0] ** 2 / np.maximum(weight_squares, 1e-300),
        size_scatter=np.maximum(squares / weights[0] - size[0] ** 2, 0),
        usual_size=usual,
        repeats=repeats,
    )


def watched(years: Floats) -> Floats:
    """The years that count under each half-life."""
    return np.asarray(-np.expm1(-FADE * years) / FADE)


def by_day(history: History) -> History:
    """The same history with one issue for each lump."""
    line = history.line
    starts = np.ones(len(line), bool)
    starts[1:] = (line[1:] != line[:-1]) | (history.day[1:] != history.day[:-1])
    offsets = np.concatenate([[0], np.cumsum(starts)])
    quantity = np.bincount(offsets[1:] - 1, history.quantity).astype(np.float64)
    return History(offsets[history.offsets], history.day[starts], quantity, history.start_day, history.as_of_day)


def _read_only(array: np.ndarray) -> np.ndarray:
    """One type for numba, which would compile afresh for each mix of writable and read-only arguments."""
    view = array.view()
    view.flags.writeable = False
    return view


@compiled
def _add_up(
    offsets: Ints, day: Ints, quantity: Floats, as_of_day: int, weight: Floats, start: int, stop: int, sums: Floats
) -> None:
    recent = np.empty(_RECENT_LUMPS)
    for line in range(start, stop):
        count, age, lump, weight_squares, squares = 0, 0, 0.0, 0.0, 0.0
        for issue in range(offsets[line + 1] - 1, offsets[line] - 1, -1):
            lump += quantity[issue]
            if day[issue] > as_of_day:
                lump = 0.0
                continue
            if issue > offsets[line] and day[issue - 1] == day[issue]:
                continue
            age = as_of_day - day[issue]
            row = min(age, len(weight) - 1)
            for memory in range(3):
                sums[memory, line] += weight[row, memory]
                sums[3 + memory, line] += weight[row, memory] * lump
            weight_squares += weight[row, 0] ** 2
            squares += weight[row, 0] * lump * lump
            if count < _RECENT_LUMPS:
                recent[count] = lump
            count, lump = count + 1, 0.0
        sums[6, line], sums[7, line], sums[8, line], sums[9, line] = count, age, weight_squares, squares

        # The usual size is the one whose repeats hold the most units.
        seen, most = min(count, _RECENT_LUMPS), 0.0
        for one in range(seen):
            repeats = 0
            for other in range(one + 1, seen):
                repeats += recent[other] == recent[one]
            if repeats * (recent[one] - 1) > most:
                most = repeats * (recent[one] - 1)
                sums[10, line], sums[11, line] = recent[one], repeats / (seen + 1)
