"""Each line's status, decided here and nowhere else. Solving, targets, orders, exceptions and the export read it."""

from __future__ import annotations

import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.planning.shard import Shard
from stockage_core.planning.terms import REPAIRED_HERE
from stockage_core.planning.tonight import Tonight
from stockage_core.tables.planning import OPTIMAL
from stockage_core.tables.rows import beside

STATUS = pl.col("status")
AT_BASE = pl.col("role") == "base"
HAS_LEVELS = pl.col("reorder_point").is_not_null()
# Nothing more is expected of these lines: they have no demand and the least levels.
RETIRED = STATUS.is_in(["replaced", "repaired", "idle", "ended"])
# Not stocked because that costs least, and not because the planner said so.
DROPPED = (STATUS == "not_stocked") & (pl.col("rule") != "fixed")
COMPUTED = STATUS.is_in(["stocked", "not_started"]) | DROPPED
# The statuses that a hold gives, before and after a rejection.
WITHHELD = ["held", "declined"]
# A line that the planner will not stock is short by design, and counts in no fill rate.
SERVED = (STATUS != "not_stocked") | DROPPED


def decide_status(shard: Shard, tonight: Tonight) -> pl.DataFrame:
    """`status`, the first that applies; its FixedLevels; and whether the line is `listed` and `replenished`."""
    ruled, repaired = pl.col("ruled_status"), REPAIRED_HERE & pl.col("repair_days").is_null()
    unpriced, had_levels = pl.col("unit_price").is_null(), pl.lit(shard.previous["reorder_point"].is_not_null())
    # Either no base has the item, or they repair every one themselves.
    no_use = (pl.col("system_demand") == 0) & pl.col("given_annual_demand").is_null() & (pl.col("years_left") > 0)
    undrawn = ((pl.col("implied") | no_use) & (pl.col("supplied_bases") == 0)).fill_null(False)
    unasked = pl.col("base_orders").fill_null(0) == 0
    unused = tonight.never_issues & (pl.col("supplied_bases").fill_null(0) == 0) & ~pl.col("foreseen")
    statuses = {
        "replaced": pl.col("replaced_by").is_not_null(),
        "repaired": repaired if shard.lines["repaired_at"].count() else pl.lit(False),
        "locked": ruled == "locked",
        "idle": undrawn | (unused & ruled.is_null()),
        "ended": (pl.col("years_left") <= 0) & (had_levels | ~unpriced),
        "not_stocked": ruled == "not_stocked",
        "unpriced": unpriced,
        "held": ruled == "held",
        "declined": ruled == "declined",
        "not_started": pl.col("program_start_day") > tonight.day,
        "stocked": pl.lit(True),
    }
    lines = beside(shard.lines, shard.terms, shard.usage, shard.support, shard.supplied, shard.rulings).with_columns(
        status=pl.coalesce(pl.when(applies).then(pl.lit(name)) for name, applies in statuses.items())
    )
    # A line that had levels stays listed, so that the export can tell the ERP to stop.
    listed = had_levels | ~(STATUS.is_in(["repaired", "unpriced"]) | ((STATUS == "idle") & undrawn & unasked))
    is_ruled, unstocked = ruled == STATUS, STATUS == "not_stocked"
    withheld = is_ruled.fill_null(False) & pl.col("ruled_point").is_null()
    started = ~statuses["not_started"].fill_null(False) | (STATUS == "locked")
    too_late = (pl.col("years_left") * DAYS_PER_YEAR <= pl.col("pipeline_days")) & OPTIMAL
    too_late &= (STATUS == "stocked") & pl.col("repair_days").is_null()
    return lines.select(
        STATUS,
        fixed_point=pl.when(RETIRED).then(0).when(unstocked).then(-pl.col("step")).when(is_ruled).then("ruled_point"),
        fixed_quantity=pl.when(RETIRED | unstocked).then("step").when(is_ruled).then("ruled_quantity"),
        listed=listed,
        replenished=listed & ~RETIRED & ~withheld & started & ~too_late,
    )


def with_range(state: pl.DataFrame) -> pl.DataFrame:
    """A line that was free to be stocked, and whose best levels are none, is not stocked."""
    dropped = (STATUS == "stocked") & (pl.col("reorder_point") < 0)
    return state.with_columns(
        status=pl.when(dropped).then(pl.lit("not_stocked")).otherwise(STATUS),
        replenished=pl.col("replenished") & ~dropped.fill_null(False),
    )


def before_range(state: pl.DataFrame) -> pl.DataFrame:
    """With the status that `decide_status` gave."""
    return state.with_columns(status=pl.when(DROPPED).then(pl.lit("stocked")).otherwise(STATUS))
