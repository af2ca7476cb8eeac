"""The receipts table: how long each line's orders took."""

from __future__ import annotations

from datetime import date

import polars as pl

from stockage_core.ingest.reading.intake import Intake
from stockage_core.settings.section import LONGEST_DAYS
from stockage_core.tables import KEY


def receipts_by_line(intake: Intake, rows: pl.DataFrame, as_of: date) -> tuple[pl.DataFrame, int]:
    """How long orders took, by line, and the number of rows used. A null `site` holds for every site."""
    rows = intake.ledger.keep("receipts", rows, pl.col("received").is_not_null(), "not_received")
    days = (pl.col("received") - pl.col("ordered")).dt.total_days().cast(pl.Float64)
    possible = days.is_between(0, LONGEST_DAYS)
    intake.reject("receipts", rows.filter(~possible), "it was received before it was ordered, or over ten years after")
    rows = intake.ledger.keep("receipts", rows.filter(possible), pl.col("received") <= as_of, "after_as_of")
    # From sums of whole numbers, which come out the same in any order.
    count, total, squares = pl.len(), days.sum(), (days * days).sum()
    spread = pl.when(count > 1).then(((squares - total * total / count) / (count - 1)).clip(0).sqrt())
    return rows.group_by(KEY).agg(receipts=count, receipt_days=total / count, receipt_days_sd=spread), len(rows)
