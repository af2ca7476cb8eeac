"""The issues of many lines, packed for whole-array work."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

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

    @property
    def counts(self) -> Ints:
        """Issues per line."""
        return np.diff(self.offsets)

    @property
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

    def summed(self, group: Ints) -> History:
        """One line for each group, with its total on each day. Groups are numbered from 0, and in order."""
        first = np.flatnonzero(np.diff(group, prepend=-1))
        counts, day, quantity = _summed(np.append(self.offsets[first], self.offsets[-1]), self.day, self.quantity)
        return History(_offsets(counts), day, quantity, np.minimum.reduceat(self.start_day, first), self.as_of_day)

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
        for issue in range(offsets[line], offsets[line + 1]):
            counts[line] += issue == offsets[line] or day[issue] != day[issue - 1]
    return counts


@compiled
def _summed(offsets: Ints, day: Ints, quantity: Floats) -> tuple[Ints, Ints, Floats]:
    counts, room = np.zeros(len(offsets) - 1, np.int64), len(day) + 1
    days, totals = np.empty(room, np.int32), np.empty(room)
    first, filled = day.min() if len(day) else 0, 0
    calendar = np.zeros(day.max() - first + 1 if len(day) else 0)
    for line in range(len(counts)):
        for issue in range(offsets[line], offsets[line + 1]):
            calendar[day[issue] - first] += quantity[issue]
        before = filled
        for place in range(len(calendar)):  # an empty day is written over, which is quicker than a test
            days[filled], totals[filled] = first + place, calendar[place]
            filled, calendar[place] = filled + (calendar[place] > 0), 0.0
        counts[line] = filled - before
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
