"""Lengths of time in days, from a unit in the heading ("Lead time (months)") or in the cell ("6 weeks", "2W")."""

from __future__ import annotations

import re
from collections.abc import Callable

import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.ingest.values.numbers import parse_numbers
from stockage_core.ingest.values.text import as_text

_DAYS_IN = {
    "(?:working|business|work) ?days?": 7 / 5,
    "hours?|hrs?": 1 / 24,
    "w|wks?|weeks?|wochen?": 7.0,
    "m|mos?|mths?|months?|monat|monaten?": DAYS_PER_YEAR / 12,
    "y|yrs?|years?": DAYS_PER_YEAR,
    "d|days?|tagen?": 1.0,
}


def parse_days(cells: pl.Series, heading: str, decimal: Callable[[], str]) -> pl.Series:
    if cells.dtype == pl.Duration:
        return cells.dt.total_seconds() / 86_400
    words = re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)).lower()
    usual = next(
        (days for unit, days in _DAYS_IN.items() if re.search(rf"(?<=.)\b({unit})\b|^({unit}) ..", words)), 1.0
    )
    if cells.dtype != pl.String or not cells.str.contains("[a-zA-Z]").any():
        return parse_numbers(cells, decimal) * usual
    text = as_text(cells).str.to_lowercase().str.strip_chars()
    stated = [pl.when(text.str.contains(rf"[0-9] ?(?:{unit})$")).then(days) for unit, days in _DAYS_IN.items()]
    figure = text.str.replace(rf"([0-9]) ?(?:{'|'.join(_DAYS_IN)})$", "${1}")
    return parse_numbers(figure, decimal) * pl.select(pl.coalesce(*stated, usual)).to_series()
