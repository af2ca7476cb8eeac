"""Programme levels over time, and history restated in programme time."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Flags, Floats, Ints
from stockage_core.history import History

COMMON = 0  # the curve of a part that follows no programme: 1, always
NEVER = 4_000_000  # a day number later than any date
_SPAN = 4 * NEVER
# Issues made while a programme stood at zero would otherwise have taken no time at all.
_LEAST_DAYS_WATCHED = 30


@dataclass(frozen=True)
class Curves:
    """Each programme's level at each site, as steps: a level holds from its date until the next."""

    table: pl.DataFrame  # one row per curve: its programme, site, first day, start, end, peak and reference level
    key: Ints  # curve × _SPAN + day, ascending
    level: Floats
    area: Floats  # level-days from the curve's first step to this one

    @classmethod
    def of(cls, programs: pl.DataFrame) -> Curves:
        day, level = pl.col("day"), pl.col("level")
        steps = (
            programs.select("program", "site", "level", day=pl.col("date").cast(pl.Int64))
            .sort("program", "site", "day", maintain_order=True)
            .with_columns(program_curve=pl.struct("program", "site").rle_id().cast(pl.Int64) + 1)
            .with_columns(area=(level.shift() * day.diff()).fill_null(0).cum_sum().over("program_curve"))
        )
        table = (
            steps.group_by("program_curve", "program", "site", maintain_order=True)
            .agg(
                program_first_day=day.min(),
                program_start_day=day.filter(level > 0).min(),
                program_end_day=day.filter(day > day.filter(level > 0).max().fill_null(-NEVER)).min(),
                program_peak=level.max(),
            )
            .with_columns(program_reference=pl.col("program_peak").replace(0, None).mean().over("program").fill_null(1))
        )
        return cls(
            table,
            np.append(0, (steps["program_curve"] * _SPAN + steps["day"]).to_numpy()),
            np.append(1.0, steps["level"].to_numpy()),
            np.append(0.0, steps["area"].to_numpy()),
        )


@dataclass(frozen=True)
class Timeline:
    """The programme level of each of some lines, on any day."""

    curves: Curves
    curve: Ints
    backward: Flags  # the first level also holds before its date; otherwise the level was zero until then
    end_day: Ints  # the level is zero from this day on

    def take(self, rows: Ints | Flags) -> Timeline:
        return Timeline(self.curves, self.curve[rows], self.backward[rows], self.end_day[rows])

    def level(self, day: Ints | int) -> Floats:
        step, since = self._step(day)
        return np.where(((since >= 0) | self.backward) & (day < self.end_day), self.curves.level[step], 0.0)

    def level_years(self, after_day: Ints | int, through_day: Ints | int) -> Floats:
        """The level summed over the days later than `after_day`, through `through_day`, in years."""
        return np.maximum(self._area(through_day + 1) - self._area(after_day + 1), 0) / DAYS_PER_YEAR

    def _area(self, before_day: Ints | int) -> Floats:
        day = np.minimum(before_day, self.end_day)
        if len(self.curves.key) == 1:
            return day.astype(np.float64)
        step, since = self._step(day)
        return self.curves.area[step] + self.curves.level[step] * np.where(self.backward, since, np.maximum(since, 0))

    def _step(self, day: Ints | int) -> tuple[Ints, Ints]:
        """The step in force, or the curve's first; and the days since it began."""
        keys, key = self.curves.key, self.curve * _SPAN + day
        first = np.searchsorted(keys, self.curve * _SPAN - NEVER)
        step = np.maximum(np.searchsorted(keys, key, side="right") - 1, first)
        return step, key - keys[step]


def in_program_time(history: History, timeline: Timeline, reference_level: Floats) -> History:
    """The history as if the programme had always stood at its reference level.

    A month at twice that level becomes two months. Any estimator then gives demand per unit of programme, and a
    fleet that doubled shows no trend.
    """
    follows = timeline.curve != COMMON
    if not follows.any():
        return history
    today = history.as_of_day

    def restated(day: Ints, line: Ints) -> Ints:
        days_ago = timeline.take(line).level_years(day, today) * DAYS_PER_YEAR / reference_level[line]
        return (today - np.rint(days_ago)).astype(np.int32)

    day, start, line = history.day.copy(), history.start_day.copy(), history.line
    day[follows[line]] = restated(day[follows[line]], line[follows[line]])
    start[follows] = restated(start[follows] - 1, np.flatnonzero(follows)) + 1
    issued = follows & (history.counts > 0)
    earliest = np.minimum(day[history.offsets[:-1][issued]], today + 1 - _LEAST_DAYS_WATCHED)
    start[issued] = np.minimum(start[issued], earliest)
    return replace(history, day=day, start_day=start)
