"""Events that return each year: large lumps that come in the same weeks, and at no other time.

They are taken out of the history, where they would pass for a heavy tail all year round, and are stocked for when due.
A lump is large if it is within EVENT_RANGE of the line's largest. Large lumps are events if they dwarf the others, come
in a few short spells, and nearly all have a partner a year before and after, wherever the history could show one.
Failing that, one odd year or stray lump is forgiven where the other years agree on a date.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stockage_core.arrays import DAYS_PER_YEAR, Flags, Floats, Ints, compiled, read_only
from stockage_core.demand.forecast import parameters as p
from stockage_core.demand.forecast.statistics import packed
from stockage_core.history import History


@dataclass(frozen=True)
class Events:
    lines: int
    rows: Ints  # the lines that have any
    history: History  # of those lines' events

    @classmethod
    def split(cls, history: History, period_days: Floats) -> tuple[Events, History]:
        """The events, and the history without them. Totals for more than a month cannot show any."""
        found = np.zeros(len(history.day), bool)
        sizes = float(p.EVENT_FACTOR), p.EVENT_RANGE, p.EVENT_OTHER_ISSUES
        limits = sizes, (p.EVENT_SLACK_DAYS, p.EVENTS_A_YEAR, p.EVENT_PARTNERS)
        _find(*packed(history), read_only(history.start_day, np.int32), int(history.as_of_day), *limits, found)
        if period_days.max(initial=0) > 31:
            found &= period_days[history.line] <= 31
        rows = np.unique(np.searchsorted(history.offsets, np.flatnonzero(found), "right") - 1)
        if not len(rows):
            return cls(len(history), rows, history.take(rows)), history
        return cls(len(history), rows, history.only(found).take(rows)), history.only(~found)

    def between(self, after_days: Floats | float, through_days: Floats | float) -> Floats:
        """By past year and row, the units of the same days as these days ahead; NaN before the line was watched."""
        history, units = self.history, np.empty((p.EVENT_YEARS, len(self.rows)))
        after, through = (np.broadcast_to(days, self.lines)[self.rows] for days in (after_days, through_days))
        for year in range(p.EVENT_YEARS):
            today = history.as_of_day - DAYS_PER_YEAR * (year + np.ceil(np.maximum(through, 1) / DAYS_PER_YEAR))
            first, last = (np.floor(today + days).astype(np.int64) for days in (after, through))
            found = history.units_between(first, last)
            units[year] = np.where((first >= history.start_day - 1) | (found > 0) | (year == 0), found, np.nan)
        return units

    def mean(self, after_days: Floats | float, through_days: Floats | float) -> Floats:
        return self.spread(np.nanmean(self.between(after_days, through_days), 0))

    def due(self, days: Floats) -> Floats:
        """The most that events have taken in the coming days of a year, unless this year's has come already."""
        slack, today = p.EVENT_SLACK_DAYS, self.history.as_of_day
        reach = np.maximum(days, slack) + slack / 2
        soon = np.minimum(reach, 2 * slack)  # an odd year's may come this early
        near, later = self.between(-slack, soon), self.between(soon, reach)
        issued = self.history.units_between(today - 3 * slack, today) - np.nanmean(self.between(-3 * slack, -slack), 0)
        left = np.where(issued > np.nanmax(near, 0) / 2, 0, np.maximum(near - np.maximum(issued, 0), 0))
        return self.spread(np.nanmax(np.nan_to_num(left) + later, 0))

    def spread(self, own: Floats) -> Floats:
        """By line, with 0 where there is no event."""
        whole = np.zeros((self.lines, *own.shape[1:]))
        whole[self.rows] = own
        return whole


@compiled
def _find(
    offsets: Ints,
    day: Ints,
    quantity: Floats,
    start: Ints,
    today: int,
    sizes: tuple[float, float, int],
    timing: tuple[int, int, float],
    found: Flags,
) -> None:
    (factor, apart, enough), (slack, most, partners) = sizes, timing
    for line in range(len(start)):
        first, stop = offsets[line], offsets[line + 1]
        if stop - first < 2 or day[stop - 1] - day[first] < 365 - slack:
            continue
        least = quantity[first:stop].max() / apart
        large = large_units = other_units = other_most = 0.0
        spells, began, longest, years = 0, -np.inf, 0.0, np.ceil((today - start[line] + 1) / 365.25)
        for issue in range(first, stop):
            if quantity[issue] < least:
                other_units, other_most = other_units + quantity[issue], max(other_most, quantity[issue])
                continue
            if day[issue] > began + 3 * slack:
                spells, began = spells + 1, day[issue]
            large, large_units, longest = large + 1, large_units + quantity[issue], max(longest, day[issue] - began)
            if longest > slack or spells > most * years:  # most lines are ruled out early
                break
        others = stop - first - large
        # With few other lumps to stand out from, or in two spells only, the calendar must make more of the case.
        dwarfs = others >= enough and large_units / large >= max(factor * other_units / others, apart * other_most)
        if longest > slack or not (2 <= spells <= most * years if dwarfs else 3 <= spells <= years):
            continue
        within, asked, matched = slack if spells > 2 and dwarfs else slack / 2, 0, 0
        for issue in range(first, stop):
            for away in (-365, 365) if quantity[issue] >= least else (0, 0):
                then, partner = day[issue] + away, False
                for other in range(first, stop if away else first):
                    partner |= quantity[other] >= least and abs(day[other] - then) <= within
                matched += partner
                asked += partner or (away != 0 and start[line] + within <= then <= today - within)
        if matched >= 2 and matched >= partners * asked and (dwarfs or large_units >= factor * other_units):
            for issue in range(first, stop):
                found[issue] = quantity[issue] >= least
        elif dwarfs:
            kept = max(min(spells, 3), 2, spells - 1, years - 2)
            _forgiving(day[first:stop], quantity[first:stop] >= least, within, kept, found[first:stop])


@compiled
def _forgiving(day: Ints, large: Flags, slack: float, kept: float, found: Flags) -> None:
    """Flag the large lumps about a date that was `kept` in so many years."""
    for anchor in np.flatnonzero(large):
        years, latest = 0, np.inf
        for issue in np.flatnonzero(large):
            year = np.rint((day[issue] - day[anchor]) / DAYS_PER_YEAR)
            if year != latest and abs(day[issue] - day[anchor] - year * DAYS_PER_YEAR) <= slack:
                years, latest = years + 1, year
        if years >= kept:
            for issue in np.flatnonzero(large):
                found[issue] = abs((day[issue] - day[anchor] + 182) % DAYS_PER_YEAR - 182) <= 2 * slack
            return
