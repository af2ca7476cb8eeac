"""A finding or a proposal that comes again keeps the date on which it first came."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import polars as pl

from stockage_core.ingest import name_keys
from stockage_core.store.pieces import ROWS_AT_ONCE


def first_dates(previous: pl.LazyFrame, names: Sequence[str], date: str) -> Callable[[pl.DataFrame], pl.DataFrame]:
    """What dates tonight's rows. Rows are the same where their `names` are, however spelled.

    Only a hash and a date are held for each of last night's.
    """

    def key(rows: pl.DataFrame) -> pl.Series:
        return rows.select(pl.struct(name_keys(rows[name]) for name in names).hash().alias("_key")).to_series()

    batches = previous.select(*names, date).collect_batches(chunk_size=ROWS_AT_ONCE)
    seen = [rows.select(key(rows), _first=date) for rows in batches]
    first = pl.concat([pl.DataFrame(schema={"_key": pl.UInt64, "_first": pl.Date}), *seen]).group_by("_key").min()

    def dated(rows: pl.DataFrame) -> pl.DataFrame:
        keyed = rows.with_columns(key(rows)).join(first, "_key", "left", validate="m:1", maintain_order="left")
        return keyed.with_columns(pl.min_horizontal(date, "_first")).drop("_key", "_first")

    return dated
