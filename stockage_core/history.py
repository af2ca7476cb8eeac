"""The issues of many lines, packed for whole-array work."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from stockage_core.arrays import DAYS_PER_YEAR, Flags, Floats, Ints, compiled, read_only


@dataclass(frozen=True)
class History:
    """Recurring issues net of returns, aligned with a frame of lines.

    Line i owns `day[offsets[i]:offsets[i + 1]]`, oldest first, and the same slice of `quantity`, all above zero.
    It was watched from `start_day[i]` through `as_of_day`, inclusive; a start after the as-of day means not at all.
    """

    offsets: Ints  # int64, one longer than the lines
    day: Ints  # int32, days since 1970
    quantity: Floats  # float64
    start_day: Ints  # int32
    as_of_day: int

    def __len__(self) -> int:
        return len(self.start_day)

    @classmethod
    def from_issues(cls, line: Ints, day: Ints, quantity: Floats, start_day: Ints, as_of_day: int) -> History:
        """Pack issues given in any order."""
        order = np.lexsort((day, line))
        return cls(
            _offsets(np.bincount(line, minlength=len(start_day))),
            day[order].astype(np.int32),
            quantity[order].astype(np.float64),
            start_day.astype(np.int32),
            as_of_day,
        )

    @classmethod
    def concat(cls, parts: Sequence[History]) -> History:
        return cls(
            _offsets(np.concatenate([part.counts for part in parts])),
            np.concatenate([part.day for part in parts]),
            np.concatenate([part.quantity for part in parts]),
            np.concatenate([part.start_day for part in parts]),
            parts[0].as_of_day,
        )

    @cached_property
    def counts(self) -> Ints:
        """Issues per line."""
        return np.diff(self.offsets)

    @cached_property
    def lump_counts(self) -> Ints:
        """Days with an issue, per line."""
        return _lump_counts(self.offsets, self.day)

    @property
    def longest_gaps(self) -> Ints:
        """The most days from one issue to the next, per line."""
        line, longest = self.line, np.zeros(len(self), np.int64)
        np.maximum.at(longest, line[1:], np.diff(self.day) * (line[1:] == line[:-1]))
        return longest

    @property
    def line(self) -> Ints:
        """The line of each issue."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.counts)

    @cached_property
    def totals(self) -> Floats:
        """Units per line."""
        return self.units_between(np.iinfo(np.int32).min, self.as_of_day)

    @property
    def years(self) -> Floats:
        """How long each line was watched."""
        return np.maximum(self.as_of_day - self.start_day + 1, 0) / DAYS_PER_YEAR

    def take(self, rows: Ints | Flags) -> History:
        """The history of some lines, in the order given."""
        first = self.offsets[:-1][rows].astype(np.int64, copy=False)
        offsets = _offsets(self.offsets[1:][rows] - first)
        if 2 * offsets[-1] > len(self.day) and np.array_equal(first - first[0], offsets[:-1]):  # one long run
            run = slice(first[0], first[0] + offsets[-1])
            day, quantity = self.day[run], self.quantity[run]
        else:
            day, quantity = _taken(first, offsets, read_only(self.day, np.int32), read_only(self.quantity, float))
        return History(offsets, day, quantity, self.start_day[rows], self.as_of_day)

    def summed(self, rows: Ints, group: Ints) -> History:
        """One line for each `group` of these rows, with its total on each day. Groups count up from 0."""
        first = np.flatnonzero(np.diff(group, prepend=-1))
        spans = self.offsets[:-1][rows], self.offsets[1:][rows], np.append(first, len(rows))
        counts, day, quantity = _summed(*spans, read_only(self.day, np.int32), read_only(self.quantity, float))
        start = np.minimum.reduceat(self.start_day[rows], first)
        return History(_offsets(counts), day, quantity, start, self.as_of_day)

    def only(self, kept: Flags) -> History:
        """The same lines, with only the flagged issues."""
        few_kept = 2 * np.count_nonzero(kept) < len(kept)
        before = np.searchsorted(np.flatnonzero(kept if few_kept else ~kept), self.offsets)
        offsets = before if few_kept else self.offsets - before
        return History(offsets, self.day[kept], self.quantity[kept], self.start_day, self.as_of_day)

    def until(self, day: int) -> History:
        """The same lines, with nothing later than `day`."""
        return replace(self.only(self.day <= day), as_of_day=day)

    def units_between(self, after_day: Ints | int, through_day: Ints | int) -> Floats:
        """Units issued per line on days later than `after_day`, up to and including `through_day`."""
        after, through = (np.full(len(self), day, np.int64) for day in (after_day, through_day))
        return _units_between(self.offsets, self.day, self.quantity, after, through)


def _offsets(counts: Ints) -> Ints:
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(counts, dtype=np.int64)])


@compiled
def _taken(first: Ints, offsets: Ints, day: Ints, quantity: Floats) -> tuple[Ints, Floats]:
    days, quantities = np.empty(offsets[-1], np.int32), np.empty(offsets[-1])
    for line in range(len(first)):
        source, target = np.uint64(first[line]), np.uint64(offsets[line])
        for issue in range(np.uint64(offsets[line + 1] - offsets[line])):
            days[target + issue], quantities[target + issue] = day[source + issue], quantity[source + issue]
    return days, quantities


@compiled
def _lump_counts(offsets: Ints, day: Ints) -> Ints:
    counts = np.zeros(len(offsets) - 1, np.int64)
    for line in range(len(counts)):
        own = day[offsets[line] : offsets[line + 1]]
        lumps = min(len(own), 1)
        for issue in range(len(own) - 1):
            lumps += own[issue + 1] != own[issue]
        counts[line] = lumps
    return counts


@compiled
def _summed(starts: Ints, stops: Ints, groups: Ints, day: Ints, quantity: Floats) -> tuple[Ints, Ints, Floats]:
    """A group's days are marked by bits, so that those with no issue need not be looked at."""
    counts, room, one = np.zeros(len(groups) - 1, np.int64), (stops - starts).sum(), np.uint64(1)
    days, totals = np.empty(room, np.int32), np.empty(room)
    first, filled = day.min() if len(day) else 0, np.uint64(0)
    marks = np.zeros((day.max() - first) // 64 + 1 if len(day) else 0, np.uint64)
    calendar = np.zeros(64 * len(marks))
    for group in range(len(counts)):
        for line in range(groups[group], groups[group + 1]):
            for issue in range(np.uint64(starts[line]), np.uint64(stops[line])):
                place = np.uint64(day[issue] - first)
                calendar[place] += quantity[issue]
                marks[place >> np.uint64(6)] |= one << (place & np.uint64(63))
        before = filled
        for word in range(len(marks)):
            bits, marks[word] = marks[word], 0
            while bits:
                place = np.uint64(64 * word + np.int64(trailing_zeros(bits)))  # type: ignore[call-arg]
                days[filled], totals[filled] = first + np.int64(place), calendar[place]
                filled, calendar[place], bits = filled + one, 0.0, bits & (bits - one)
        counts[group] = filled - before
    return counts, days[:filled], totals[:filled]


@compiled
def _units_between(offsets: Ints, day: Ints, quantity: Floats, after: Ints, through: Ints) -> Floats:
    units, one = np.zeros(len(after)), np.uint64(1)  # unsigned indices need no check for wrapping round
    for line in range(len(after)):
        total, first, issue = 0.0, np.uint64(offsets[line]), np.uint64(offsets[line + 1])
        while issue > first and day[issue - one] > after[line]:
            issue -= one
            total += quantity[issue] * (day[issue] <= through[line])
        units[line] = total
    return units
