"""Each line's sufficient statistics: a few sums over its lumps, discounted by age.

A lump is the total of a day on which the line issued anything.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stockage_core.arrays import DAYS_PER_YEAR, Floats, Ints, compiled, read_only
from stockage_core.demand.forecast import parameters as p
from stockage_core.demand.forecast.periods import Periods
from stockage_core.history import History

FADE = np.log(2) / np.array(p.HALF_LIFE_YEARS)[:, None]
_WEIGHT_BY_AGE = np.exp(-FADE * np.arange(50 * 366) / DAYS_PER_YEAR).T.copy()


@dataclass(frozen=True)
class Statistics:
    """Arrays over lines. `lumps` and `size` have a row for each memory; the other sizes are for the long run."""

    years: Floats
    years_since_first: Floats
    count: Floats
    lumps: Floats
    unit: Floats  # what sizes are counted in: 1, or less where the mean lump is a fraction
    size: Floats  # the mean lump, 0 if there is none
    size_lumps: Floats  # how many lumps of equal weight that mean is worth
    size_variance: Floats
    usual_size: Floats  # a size above 1 that keeps coming, else 0
    repeats: Floats  # the share of lumps that repeated it


def lump_statistics(history: History, periods: Periods) -> Statistics:
    """Issues after the history's as-of day are passed over."""
    sums = np.zeros((12, len(history)))
    _add_up(*packed(history), int(history.as_of_day), _WEIGHT_BY_AGE, p.USUAL_SIZE_LUMPS, sums)
    lumps, units = sums[:3], sums[3:6]
    count, first_age, weight_squares, squares, usual, repeats = sums[6:]
    size = _ratio(units, lumps)
    unit = np.where((size[0] > 0) & (size[0] < 0.999), size[0] / 4, 1.0)

    # Ages run from the end of the latest period, and a total has the mean weight of its period.
    extra_years = (periods.end_day(history.as_of_day) - history.as_of_day) / DAYS_PER_YEAR
    half_period = FADE * periods.days / DAYS_PER_YEAR / 2
    since_first = np.where(count > 0, np.maximum(first_age / DAYS_PER_YEAR + extra_years, 0), 0.0)
    return Statistics(
        years=np.maximum(periods.years_watched(history), since_first),
        years_since_first=since_first,
        count=count,
        lumps=lumps * np.exp(-FADE * extra_years) * (1 + half_period**2 / 6),
        unit=unit,
        size=size / unit,
        size_lumps=_ratio(lumps[0] ** 2, weight_squares),
        size_variance=np.maximum(_ratio(squares, lumps[0]) - size[0] ** 2, 0) / unit**2,
        usual_size=usual * (unit == 1),
        repeats=repeats * (unit == 1),
    )


def discounted(years: Floats) -> Floats:
    """What so many years count for in each memory."""
    return np.asarray(-np.expm1(-FADE * years) / FADE)


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(above / np.maximum(below, 1e-200))


def packed(history: History) -> tuple[Ints, Ints, Floats]:
    """`offsets`, `day` and `quantity`, for a kernel."""
    return read_only(history.offsets, np.int64), read_only(history.day, np.int32), read_only(history.quantity, float)


@compiled
def _add_up(
    offsets: Ints, day: Ints, quantity: Floats, as_of_day: int, weight: Floats, kept: int, sums: Floats
) -> None:
    recent = np.empty(kept)
    for line in range(len(offsets) - 1):
        count = age = 0
        lump = weight_squares = squares = 0.0
        lumps = units = (0.0, 0.0, 0.0)  # by memory; tuples stay in registers
        first = np.uint64(offsets[line])
        for back in range(offsets[line + 1] - offsets[line]):
            issue = np.uint64(offsets[line + 1] - 1 - back)
            if day[issue] > as_of_day:
                continue
            lump += quantity[issue]
            if issue > first and day[issue - np.uint64(1)] == day[issue]:
                continue
            age = min(as_of_day - day[issue], len(weight) - 1)
            long, middle, short = weight[np.uint64(age), 0], weight[np.uint64(age), 1], weight[np.uint64(age), 2]
            lumps = lumps[0] + long, lumps[1] + middle, lumps[2] + short
            units = units[0] + long * lump, units[1] + middle * lump, units[2] + short * lump
            weight_squares += long * long
            squares += long * lump * lump
            if count < kept:
                recent[count] = lump
            count, lump = count + 1, 0.0
        sums[0, line], sums[1, line], sums[2, line] = lumps
        sums[3, line], sums[4, line], sums[5, line] = units
        sums[6, line], sums[7, line], sums[8, line], sums[9, line] = count, age, weight_squares, squares

        # The usual size is the one whose repeats hold the most units.
        seen, most = min(count, kept), 0.0
        for one in range(seen):
            if (seen - one - 1) * (recent[one] - 1) <= most:
                continue
            repeats = 0
            for other in range(one + 1, seen):
                repeats += recent[other] == recent[one]
            if repeats * (recent[one] - 1) > most:
                most = repeats * (recent[one] - 1)
                sums[10, line], sums[11, line] = recent[one], repeats / (seen + 1)
