"""The stretch of the seasonal year for which levels are set."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Floats, Ints
from stockage_core.demand.forecast import parameters as p
from stockage_core.demand.months import month_of

WEEKS = 52
_WEEK_DAYS = DAYS_PER_YEAR / WEEKS


@dataclass(frozen=True)
class SeasonAhead:
    """Seasonal indices over the coming year, which repeats. Only the lines that have a season are held."""

    lines: int
    rows: Ints
    running: Floats  # by week and row: the sum of the indices of earlier weeks

    @classmethod
    def of(cls, by_week: Floats) -> SeasonAhead:
        rows = np.flatnonzero(by_week.max(0, initial=1) > 1.001)
        running = np.zeros((WEEKS + 1, len(rows)))
        np.cumsum(by_week[:, rows], 0, out=running[1:])
        return cls(by_week.shape[1], rows, running)

    @classmethod
    def by_month(cls, indices: Floats, day: int) -> SeasonAhead:
        """From indices by line and calendar month, January first."""
        middles = day + ((np.arange(WEEKS) + 0.5) * _WEEK_DAYS).astype(np.int64) + 1
        return cls.of(indices[:, month_of(middles) % 12].T)

    @classmethod
    def of_lists(cls, seasons: pl.Series, day: int) -> SeasonAhead:
        """From a list of such indices for each line, or null."""
        own = cls.by_month(seasons.drop_nulls().list.to_array(12).to_numpy().reshape(-1, 12), day)
        return cls(len(seasons), seasons.is_not_null().arg_true().to_numpy()[own.rows], own.running)

    def mean(self, start_days: Floats | float, days: Floats | float) -> Floats:
        """Each line's mean index over so many days, from so many days ahead."""
        start, length = (self._own(span) / _WEEK_DAYS for span in (start_days, np.maximum(days, 1)))
        return self._spread((self._area(start + length) - self._area(start)) / length, 1.0)

    def for_reorder_point(self, pipeline_days: Floats) -> tuple[Floats, Floats]:
        """The index of the busiest pipeline time that begins soon; and a later one's rise above that, up to 1."""
        length = np.maximum(self._own(pipeline_days) / _WEEK_DAYS, 1.0)
        soon, later = (round(days / _WEEK_DAYS) for days in (p.LOOK_AHEAD_DAYS, p.RISE_DAYS))
        weeks = [*range(soon + 1), *range(soon + 2, later + 1, 2)]
        index = np.array([self._area(week + length) - self.running[week] for week in weeks]) / length
        peak = index[: soon + 1].max(0)
        return self._spread(peak, 1.0), self._spread(np.minimum(index.max(0) / peak - 1, 1), 0.0)

    def order_quantity(self, pipeline_days: Floats, demand: Floats, index: Floats, unit_years: Floats) -> Floats:
        """The economic order quantity at the rate of the order's own cycle, if that is well below `index`; else NaN.

        An order placed now is used from one pipeline time ahead. Its cycle T, with demand D(T), has D(T)·T =
        `unit_years` = 2·reorder cost / holding cost (Silver and Meal, 1973, with demand level within the cycle).
        `demand` is an average year's.
        """
        start, wanted = self._own(pipeline_days) / _WEEK_DAYS, self._own(unit_years / demand) * WEEKS**2
        before, weeks, stride = self._area(start), np.sqrt(wanted) / 8, 8.0
        for _ in range(10):  # bisection on the logarithm, within a factor of 8 of the cycle in an average season
            longer = weeks * stride
            weeks, stride = (
                np.where((self._area(start + longer) - before) * longer < wanted, longer, weeks),
                stride**0.5,
            )
        mean = (self._area(start + weeks) - before) / weeks
        quantity = np.ceil(np.sqrt(self._own(unit_years * demand) * mean))
        return self._spread(np.where(mean < p.FALLING * self._own(index), quantity, np.nan), np.nan)

    def _area(self, weeks: Floats) -> Floats:
        years, within = np.divmod(weeks, WEEKS)
        week, row = np.minimum(within.astype(np.intp), WEEKS - 1), np.arange(len(self.rows))
        earlier = self.running[week, row]
        return np.asarray(
            years * self.running[-1] + earlier + (within - week) * (self.running[week + 1, row] - earlier)
        )

    def _own(self, figure: Floats | float) -> Floats:
        return np.broadcast_to(np.asarray(figure, np.float64), self.lines)[self.rows]

    def _spread(self, own: Floats, otherwise: float) -> Floats:
        whole = np.full(self.lines, otherwise)
        whole[self.rows] = own
        return whole
