"""Sites whose issues are totals for a week, month or quarter, told by the dates they carry."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from stockage_core.arrays import DAYS_PER_YEAR, Floats
from stockage_core.demand.forecast.peers import Labels
from stockage_core.history import History

_PERIODS = (7.0, 14.0, 28.0, DAYS_PER_YEAR / 12, DAYS_PER_YEAR / 4, DAYS_PER_YEAR)


@dataclass(frozen=True)
class Calendar:
    spacing_days: Mapping[str, float] = field(default_factory=dict)  # only sites that are not daily
    anchor_day: Mapping[str, float] = field(default_factory=dict)  # one of the site's dates

    @classmethod
    def fit(cls, site: Labels, history: History) -> Calendar:
        if not len(history.day):
            return cls()
        first, issue_site = int(history.day.min()), site.code[history.line]
        days = int(history.day.max()) - first + 1
        dated = np.unique(issue_site * days + (history.day - first))
        bounds = np.searchsorted(dated, np.arange(len(site.names) + 1) * days)
        issues = np.bincount(issue_site, minlength=len(site.names))
        spacing, anchor = {}, {}
        for code, name in enumerate(site.names):
            dates = dated[bounds[code] : bounds[code + 1]] % days + first
            # A few dates can be evenly spaced by chance, but not with many issues on each.
            if len(dates) >= 2 and issues[code] >= max(len(dates), 6) and (period := _period(np.diff(dates))):
                spacing[name], anchor[name] = period, float(dates[-1])
        return cls(spacing, anchor)

    def of(self, site: Labels) -> tuple[Floats, Floats]:
        return site.look_up(self.spacing_days, 1.0), site.look_up(self.anchor_day)


def _period(gaps: np.ndarray) -> float | None:
    """The longest period of which nine gaps in ten are a whole number, and some are just one."""
    for period in reversed(_PERIODS):
        multiple = np.rint(gaps / period)
        slack = 0 if period.is_integer() else 3
        fits = (multiple >= 1) & (np.abs(gaps - multiple * period) <= slack)
        if fits.mean() >= 0.9 and (multiple == 1).mean() >= 0.25 and not (slack and (gaps % 28 == 0).all()):
            return period
    return None
