"""Sites whose issues are totals for a week, month, quarter or year, told by the dates they carry."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stockage_core.arrays import DAYS_PER_YEAR, Flags, Floats, Ints
from stockage_core.demand.forecast.labels import Labels
from stockage_core.demand.months import month_of
from stockage_core.history import History

_LENGTHS = (DAYS_PER_YEAR, DAYS_PER_YEAR / 4, DAYS_PER_YEAR / 12, 28.0, 14.0, 7.0)
_SLACK_DAYS = 4  # months differ in length, and their totals may be dated on a working day
_LOOK_BACK_DAYS = 1200


class Period(NamedTuple):
    """Totals are dated about every `days`. Each stands for a period centred on its date."""

    days: float = 1.0
    dates: tuple[int, ...] = (0,)  # those seen lately

    @property
    def slack(self) -> int:
        return _SLACK_DAYS if self.days > 28 else 0

    def end_day(self, day: int) -> float:
        """The end of the latest period whose total is in by this day, or overdue."""
        return self.dates[-1] + (self._periods_on(day) + 0.5) * self.days

    def month_ahead(self, day: int, month: int) -> tuple[float, float]:
        """How long after `end_day` a month begins, and its length. A monthly total belongs to its date's month."""
        if self.days == DAYS_PER_YEAR / 12:
            latest = int(month_of(np.array(self.dates[-1]))) + self._periods_on(day)
            return (month - latest - 1) * self.days, self.days
        first, following = np.array([month, month + 1], "datetime64[M]").astype("datetime64[D]").astype(int).tolist()
        return first - 0.5 - self.end_day(day), following - first

    def _periods_on(self, day: int) -> float:
        """How many periods after the last date seen the latest one is."""
        seen = self.dates[max(bisect_right(self.dates, day) - 1, 0)]
        since = (day - seen - self.slack) // self.days
        return round((seen - self.dates[-1]) / self.days) + (max(since, 0) if seen <= day else since)


@dataclass(frozen=True)
class Periods:
    kinds: list[Period]
    kind: Ints  # of each line

    def take(self, rows: Ints | Flags) -> Periods:
        return Periods(self.kinds, self.kind[rows])

    @property
    def days(self) -> Floats:
        return self._by_line([period.days for period in self.kinds])

    def end_day(self, day: int) -> Floats:
        return self._by_line([period.end_day(day) for period in self.kinds])

    def month_ahead(self, day: int, month: int) -> tuple[Floats, Floats]:
        spans = np.array([period.month_ahead(day, month) for period in self.kinds], np.float64).reshape(-1, 2)
        return spans[self.kind, 0], spans[self.kind, 1]

    def years_after(self, day: int, last_day: int) -> Floats:
        return (self.end_day(last_day) - self.end_day(day)) / DAYS_PER_YEAR

    def years_watched(self, history: History) -> Floats:
        slack, days = self._by_line([period.slack for period in self.kinds]), self.days
        periods = np.floor((self.end_day(history.as_of_day) - history.start_day + slack) / days + 0.5 + 1e-9)
        return np.where(history.years > 0, np.maximum(periods, 0) * days / DAYS_PER_YEAR, 0.0)

    def _by_line(self, figures: list[float]) -> Floats:
        return np.array(figures, np.float64)[self.kind]


@dataclass(frozen=True)
class Calendar:
    overall: Period = field(default_factory=Period)
    by_site: Mapping[str, Period] = field(default_factory=dict)  # those that differ

    @classmethod
    def fit(cls, site: Labels, history: History) -> Calendar:
        first = int(history.day.max()) - _LOOK_BACK_DAYS + 1
        cell = site.code[history.line] * _LOOK_BACK_DAYS + (history.day - first)
        issues = np.bincount(cell[history.day >= first], minlength=len(site.names) * _LOOK_BACK_DAYS)
        issues = issues.reshape(-1, _LOOK_BACK_DAYS)
        if overall := _period(issues.sum(0), first):
            return cls(overall)
        periods = {name: _period(by_day, first) for name, by_day in zip(site.names, issues, strict=True)}
        return cls(by_site={name: period for name, period in periods.items() if period})

    def of(self, site: Labels) -> Periods:
        kinds: dict[Period, int] = {}
        kind = [kinds.setdefault(self.by_site.get(name, self.overall), len(kinds)) for name in site.names]
        return Periods(list(kinds), np.array(kind, np.intp)[site.code])


def _period(issues_by_day: Ints, first_day: int) -> Period | None:
    """The longest period of which nine gaps between dates in ten are a whole number, and some just one."""
    dates = np.flatnonzero(issues_by_day)
    gaps = np.diff(dates)
    if not len(gaps) or issues_by_day.sum() < 6 or np.median(gaps) < min(_LENGTHS):
        return None
    for length in _LENGTHS:
        period, multiple = Period(length, tuple((dates + first_day).tolist())), np.rint(gaps / length)
        fits = (multiple >= 1) & (np.abs(gaps - multiple * length) <= period.slack)
        if fits.mean() >= 0.9 and (multiple == 1).mean() >= 0.25 and not (period.slack and (gaps == 28).all()):
            return period
    return None
