"""A finding or a proposal that comes again keeps the date on which it first came."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import polars as pl

from stockage_core.ingest import name_key


def first_dates(previous: pl.LazyFrame, names: Sequence[str], date: str) -> Callable[[pl.DataFrame], pl.DataFrame]:
    """What dates tonight's rows. Rows are the same where their `names` are, however spelled.

    Only a hash and a date are held for each of last night's.
    """
    key = pl.concat_str((name_key(name).fill_null("") for name in names), separator="\0").hash().alias("_key")
    first = previous.group_by(key).agg(_first=pl.min(date)).collect()

    def dated(rows: pl.DataFrame) -> pl.DataFrame:
        keyed = rows.with_columns(key).join(first, "_key", "left", validate="m:1", maintain_order="left")
        return keyed.with_columns(pl.min_horizontal(date, "_first")).drop("_key", "_first")

    return dated
