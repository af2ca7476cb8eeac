"""Stock that will expire unused. It leaves the position a lead time before its date, and so is replaced in time."""

from __future__ import annotations

import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.planning.jobs import NOTICE
from stockage_core.planning.orders import UNIT
from stockage_core.planning.tonight import Tonight

# Stock that would expire unused within so many days cannot stand in for an order, here or at another site.
SHORT_DATED = NOTICE + 182


def expiring_units(lines: pl.DataFrame, within_days: pl.Expr, tonight: Tonight) -> pl.Series:
    """For lines with their lots, jobs and forecast; null where none is lost. Lots are issued in order of expiry."""
    lost = pl.repeat(None, lines.height, dtype=pl.Float64, eager=True).alias("expiring_units")
    if not lines["dated_lots"].count():
        return lost
    known = "dated_lots", "due_out", "planned_units", "planned_date", "annual_demand", "step"
    lots = lines.select(*known, within=within_days).with_row_index().drop_nulls("dated_lots")
    lots = lots.explode("dated_lots").unnest("dated_lots")
    days = pl.col("expiry_date").cast(pl.Int32) - tonight.day
    for_jobs = pl.when(pl.col("planned_date") <= pl.col("expiry_date")).then("planned_units")
    used = pl.sum_horizontal("due_out", for_jobs, pl.col("annual_demand") * days / DAYS_PER_YEAR)
    left = ((pl.col("quantity").cum_sum().over("index") - used) / UNIT).round() * UNIT
    most = lots.filter(days <= pl.col("within")).select("index", left=left.round(9)).group_by("index").max()
    most = most.filter(pl.col("left") > 0).sort("index")
    return lost.scatter(most["index"], most["left"])
