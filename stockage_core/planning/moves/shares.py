"""What a depot that cannot fill all of tonight's orders should ship now, and to whom."""

from __future__ import annotations

import dataframely as dy
import numpy as np
import polars as pl
from polars import col

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.planning.moves.stock import WAITING_COST
from stockage_core.planning.orders import FREE, UNIT, days_to_resupply
from stockage_core.planning.plan import Plan
from stockage_core.planning.solve import in_steps
from stockage_core.planning.tonight import Tonight
from stockage_core.policy.rationing import Claims, expected_short, least_shortage_shares
from stockage_core.tables import KEY
from stockage_core.tables.results import Shares
from stockage_core.tables.rows import beside, numbers

_CLAIMS = [*KEY, "supplied_by", "order", "position", "step", "annual_demand", "vmr", "pipeline_days"]


def shares(plan: Plan, tonight: Tonight) -> dy.DataFrame[Shares]:
    """Earlier orders, which are due out, come first. A site lives on its share until the depot is resupplied."""
    lines = beside(plan.shard.lines.select("open_orders"), plan.state, plan.ordering).lazy()
    wait = days_to_resupply(tonight) + col("wait_days").fill_null(0)
    short = lines.filter(col("base_orders") > FREE.clip(0))
    depots = short.select("item", "step", supplied_by="site", free=FREE.clip(0), wait=wait).collect()
    if depots.is_empty():
        return Shares.create_empty()
    cost = pl.coalesce("unit_shortage_cost", "shortage_cost") + WAITING_COST * col("days") / 2
    claims = (
        lines.filter(col("order") > 0)
        .select(*_CLAIMS, "unit_shortage_cost", "shortage_cost", "waiting_cost")
        .join(depots.drop("step").with_row_index("stock").lazy(), ["item", "supplied_by"], validate="m:1")
        .with_columns(days=col("wait") + col("pipeline_days"))
        .sort(KEY)
        .collect()
    )
    asked = Claims(
        claims["stock"].to_numpy(),
        np.ceil(in_steps(claims, col("order"))),
        np.floor(in_steps(claims, col("position"))),
        in_steps(claims, col("annual_demand") * col("days") / DAYS_PER_YEAR),
        numbers(claims, "vmr"),
        numbers(claims, cost.clip(1e-3)),
    )
    found = least_shortage_shares(asked, np.floor(in_steps(depots, col("free"))))
    more_short = expected_short(asked, asked.position + found) - expected_short(asked, asked.position + asked.order)
    claims = claims.with_columns(short=col("step") * pl.Series(more_short)).with_columns(cost=col("short") * cost)
    claims = claims.with_columns(ship_now=pl.min_horizontal(col("step") * pl.Series(found), "order"))
    # Less than a step may be left, of an item that is issued by the ten. It goes to the first sites that lack it.
    lack, left = col("order") - col("ship_now"), col("free") - col("ship_now").sum().over("stock")
    extra = (left - lack.cum_sum().over("stock") + lack).clip(0, lack)
    return Shares.cast(claims.with_columns((col("ship_now") + (extra / UNIT).round(6).floor() * UNIT).round(9)))
