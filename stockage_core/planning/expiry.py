"""Stock that will expire unused is replaced in time: it leaves the position a lead time before its date."""

from __future__ import annotations

import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.planning.jobs import NOTICE
from stockage_core.planning.shard import Shard
from stockage_core.planning.tonight import Tonight
from stockage_core.tables.rows import beside


def expiring_units(shard: Shard, tonight: Tonight) -> pl.Series:
    """Lots are taken to be issued in order of expiry, at the forecast rate. Null where none is lost."""
    lost = pl.repeat(None, shard.lines.height, dtype=pl.Float64, eager=True).alias("expiring_units")
    if not shard.lines["dated_lots"].count():
        return lost
    lines = beside(shard.lines, shard.terms, shard.usage, shard.estimates).with_row_index()
    known = "index", "dated_lots", "due_out", "planned_units", "planned_date", "annual_demand", "step"
    lots = lines.select(*known, notice=NOTICE).drop_nulls("dated_lots").explode("dated_lots").unnest("dated_lots")
    days = pl.col("expiry_date").cast(pl.Int32) - tonight.day
    for_jobs = pl.when(pl.col("planned_date") <= pl.col("expiry_date")).then("planned_units")
    used = pl.sum_horizontal("due_out", for_jobs, pl.col("annual_demand") * days / DAYS_PER_YEAR)
    unit = pl.min_horizontal("step", 1)
    left = ((pl.col("quantity").cum_sum().over("index") - used) / unit).round() * unit
    most = lots.filter(days <= pl.col("notice")).select("index", left=left.round(9)).group_by("index").max()
    most = most.filter(pl.col("left") > 0).sort("index")
    return lost.scatter(most["index"], most["left"])
