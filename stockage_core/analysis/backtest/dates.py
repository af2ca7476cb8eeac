"""The dates on which a backtest sets levels."""

from __future__ import annotations

import calendar
from datetime import date, timedelta
from pathlib import Path

from stockage_core.errors import RefusedError
from stockage_core.ingest import Staged

_LEAST_HISTORY_DAYS = 90
_MONTHS = {"year": 12, "quarter": 3, "month": 1}
_MOST_DATES = 8  # unless the user sets the interval


def longest_period(staged: Staged) -> str:
    """The longest period that a row of issues is a total for."""
    read_as = {reading.detected.get("quantities") for reading in staged.readings}
    return next((period for period in (*_MONTHS, "week") if f"totals by {period}" in read_as), "day")


def level_dates(
    folder: Path,
    first_issue: date | None,
    as_of: date,
    start: date | None,
    every_months: int | None,
    period: str = "day",
) -> list[date]:
    """Half way through the history, then month ends.

    Each moves on to the end of its `period`, because a total that straddled it would tell of days still to come.
    """
    days = (as_of - first_issue).days + 1 if first_issue else 0
    if first_issue is None or (start is None and days < _LEAST_HISTORY_DAYS):
        cause = f"a {days}-day history up to {as_of} is too short to learn from one half and replay the other"
        raise RefusedError(folder, None, cause, f"Export at least {_LEAST_HISTORY_DAYS} days; two years are better.")
    if start is None:
        start = _month_end(first_issue + timedelta(days // 2 - 15))
    elif not first_issue <= start < as_of:
        cure = f"Give a date from {first_issue} to {as_of - timedelta(1)}, or leave it out to start half way."
        raise RefusedError("--start", None, f"{start} leaves nothing to learn from, or nothing to replay", cure)
    months = (as_of.year - start.year) * 12 + as_of.month - start.month
    every = every_months or max(-(-months // _MOST_DATES), 1)
    wanted = [start, *(_month_end(start, ahead) for ahead in range(every, months, every))]
    dates = sorted({end for day in wanted if (end := _period_end(day, period, first_issue)) < as_of})
    if not dates:
        cause = f"the issues are totals by {period}, and no {period} begins after {start}"
        raise RefusedError(folder, None, cause, "Export a longer history, or give an earlier --start.")
    return dates


def _period_end(day: date, period: str, first_day: date) -> date:
    if period == "week":
        return day + timedelta(6 - (day - first_day).days % 7)
    return day if period == "day" else _month_end(day, -day.month % _MONTHS[period])


def _month_end(day: date, months_ahead: int = 0) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months_ahead, 12)
    return date(year, month + 1, calendar.monthrange(year, month + 1)[1])
