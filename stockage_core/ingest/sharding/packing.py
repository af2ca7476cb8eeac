"""Sort a shard's issues by line and day, and net each return against the issue it reverses."""

from __future__ import annotations

import numpy as np

from stockage_core.arrays import Floats, Ints, compiled, read_only
from stockage_core.grouping import counts_of

_RECENT_DAYS = 90
_POSTED_LATE_DAYS = 31  # how long after its return an issue may be dated; a month's totals are this far apart
_FEW_ISSUES, _SEARCHED_ISSUES = 12, 1000
_BUCKET_BITS = 10
_DUST = 1e-9  # what rounding leaves of a fractional quantity, as a share of it


def pack(line: Ints, day: Ints, quantity: Floats, lines: int) -> tuple[Ints, Ints, Floats, Floats]:
    """The offsets, days and quantities of a History, and each line's units returned that match no issue."""
    ordinary = bool((quantity > 0).all())
    if len(day) and not (ordinary and (day[1:] >= day[:-1]).all()):
        moment = (day - day.min()) * 2 + (quantity < 0)  # a return follows the issues of its day
        order = np.argsort(moment.astype(np.min_scalar_type(moment.max())), kind="stable")  # radix, in 16 bits
        line, day, quantity = line[order], day[order], quantity[order]
    offsets = np.concatenate([np.zeros(1, np.int64), np.cumsum(counts_of(line, lines))])
    given = read_only(line, np.int32), read_only(day, np.int32), read_only(quantity, np.float64)
    days, quantities, excess = np.empty(len(day), np.int32), np.empty(len(day)), np.zeros(lines)
    _scatter(*given, offsets, days, quantities)
    if not ordinary:
        _net(offsets, days, quantities, excess)
    return offsets, days[: offsets[-1]], quantities[: offsets[-1]], excess


@compiled
def _scatter(line: Ints, day: Ints, quantity: Floats, offsets: Ints, days: Ints, quantities: Floats) -> None:
    """First into buckets of lines and then within each, since a write to any line at all would miss the cache."""
    size, lines = 1 << _BUCKET_BITS, len(offsets) - 1
    free, within = offsets[::size].astype(np.uint64), np.empty(len(line), np.uint16)
    for row in range(len(line)):
        bucket = np.uint32(line[row] >> _BUCKET_BITS)
        place = free[bucket]
        days[place], quantities[place], within[place] = day[row], quantity[row], line[row] & (size - 1)
        free[bucket] = place + np.uint64(1)
    for first in range(0, lines, size):
        start, stop = offsets[first], offsets[min(first + size, lines)]
        own, own_day, own_quantity = within[start:stop], days[start:stop].copy(), quantities[start:stop].copy()
        free = offsets[first : first + size].astype(np.uint64)
        for row in range(stop - start):
            place = free[own[row]]
            days[place], quantities[place] = own_day[row], own_quantity[row]
            free[own[row]] = place + np.uint64(1)


@compiled
def _net(offsets: Ints, day: Ints, quantity: Floats, excess: Floats) -> None:
    """In place. A return takes back a recent issue of its own size, else part of the last one large enough, else the
    latest issues in turn.

    One that exceeds the last few may be of issues that the export lacks, or mistyped. It takes only those near its
    date, or it would wipe out a whole history.
    """
    kept = row = 0
    for line in range(len(excess)):
        first, owed, owed_until = kept, 0.0, 0
        while row < offsets[line + 1]:
            today, units = day[row], quantity[row]
            row += 1
            if owed and today > owed_until:
                excess[line], owed = excess[line] + owed, 0.0
            if units > 0:
                if units - owed > _DUST * units:
                    day[kept], quantity[kept] = today, units - owed
                    kept += 1
                owed = owed - units if owed - units > _DUST * units else 0.0
            elif units < 0:
                dust, match = -units * _DUST, -1
                for issue in range(kept - 1, max(first, kept - _SEARCHED_ISSUES) - 1, -1):
                    old = today - day[issue] > _RECENT_DAYS
                    if old and match >= 0:
                        break
                    if quantity[issue] + units >= -dust:
                        same = quantity[issue] + units <= dust
                        match = issue if same or match < 0 else match
                        if same:
                            break
                if match >= 0:
                    quantity[match] += units
                    if quantity[match] <= dust:
                        kept -= 1
                        for issue in range(match, kept):
                            day[issue], quantity[issue] = day[issue + 1], quantity[issue + 1]
                    continue
                reach = max(first, kept - _FEW_ISSUES)
                reach = reach if quantity[reach:kept].sum() + units >= -dust else kept
                while reach > first and today - day[reach - 1] <= _RECENT_DAYS:
                    reach -= 1
                while kept > reach and quantity[kept - 1] + units <= dust:
                    kept -= 1
                    units += quantity[kept]
                if units < -dust and kept > reach:
                    quantity[kept - 1] += units
                elif units < -dust:
                    owed, owed_until = owed - units, owed_until if owed else today + _POSTED_LATE_DAYS
        offsets[line], excess[line] = first, excess[line] + owed
    offsets[len(excess)] = kept
