"""Sentences about many lines at once."""

from __future__ import annotations

import re
from functools import cache

import polars as pl

_FIELD = re.compile(r"\{(\w+)(?::(\w+))?\}")


@cache
def sentence(template: str) -> pl.Expr:
    """Fill `{number}`, `{name:text}`, `{share:percent}` and `{day:date}` from the columns of those names."""
    parts, end = [], 0
    for field in _FIELD.finditer(template):
        parts += [pl.lit(template[end : field.start()]), _written(pl.col(field[1]), field[2])]
        end = field.end()
    return pl.concat_str(*parts, pl.lit(template[end:]), ignore_nulls=True)


def _written(column: pl.Expr, kind: str | None) -> pl.Expr:
    if kind == "text":
        return column.cast(pl.String)
    if kind == "date":
        return column.cast(pl.Int32).cast(pl.Date).cast(pl.String)
    if kind == "percent":
        # Rounded down, so that 79.6% is not said to miss 80% at 80%.
        return (column * 100).round(6).floor().cast(pl.Int64).cast(pl.String) + "%"
    number = column.cast(pl.Float64)
    rounded = pl.when(number.abs() >= 100).then(number.round()).otherwise(number.round_sig_figs(3))
    large = pl.when(rounded.abs().is_between(1000, 1e15)).then(rounded).cast(pl.Int64).cast(pl.String)
    grouped = large.str.reverse().str.replace_all(r"([0-9]{3})\B", "${1},").str.reverse()
    return grouped.fill_null(rounded.cast(pl.String).str.strip_suffix(".0"))
