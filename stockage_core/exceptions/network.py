"""What a line's findings must know of the other sites: how long its depot will take, and tonight's moves."""

from __future__ import annotations

import numpy as np
import polars as pl
from polars import col

from stockage_core.planning import Plan
from stockage_core.planning.orders import BACKORDERED, days_to_resupply
from stockage_core.planning.tonight import Tonight
from stockage_core.tables import KEY
from stockage_core.tables.rows import beside, spread_out
from stockage_core.tables.sentences import sentence

_MOST_NAMED = 6  # sites, in one sentence


def with_network(lines: pl.DataFrame, plan: Plan, tonight: Tonight) -> pl.DataFrame:
    """The lines with their `resupply_days`, and the columns of `_moves`."""
    moves = _moves(plan)
    items = pl.concat(rows["item"] for rows in moves).implode()
    named = lines.select(KEY).with_row_index().filter(col("item").is_in(items))
    for rows in moves:
        found = rows.join(named, KEY, validate="1:1").sort("index")
        flagged = np.zeros(lines.height, bool)
        flagged[found["index"].to_numpy()] = True
        lines = beside(lines, spread_out(found.drop(*KEY, "index"), flagged))

    lines = lines.with_columns(resupply_days=days_to_resupply(tonight))
    supplier = plan.shard.links["supplier"]
    if not (supplier >= 0).any():
        return lines
    depot = lines.select(
        unknown=col("on_hand").is_null(),
        owes=BACKORDERED > 0,
        days=col("resupply_days") + col("wait_days").fill_null(0),
    ).select(pl.all().gather(supplier.set(supplier < 0, None)))
    undated = (col("due_in") > 0) & col("open_orders").is_null()
    stuck = pl.when(col("due_in") > 0).then(undated & depot["owes"]).otherwise(col("ship_now") == 0)
    usual = pl.lit(depot["unknown"]) & col("open_orders").is_null()
    return lines.with_columns(
        resupply_days=pl.when(stuck)
        .then(col("pipeline_days") + depot["days"])
        .otherwise(col("resupply_days") + pl.when(usual).then("wait_days").fill_null(0))
    )


def _moves(plan: Plan) -> list[pl.DataFrame]:
    """In words, what a line is to `send` and `receive`, and a depot's `shares`; and the figures that go with them."""

    def listed(rows: pl.DataFrame, name: str, own: str, words: str) -> pl.DataFrame:
        rows = rows.filter(col("quantity") > 0).sort("quantity", descending=True, maintain_order=True)
        more = pl.when(pl.len() > _MOST_NAMED).then(pl.format(", and {} more", pl.len() - _MOST_NAMED))
        text = pl.concat_str(col("words").head(_MOST_NAMED).str.join(", "), more, ignore_nulls=True)
        return rows.select("item", site=own, words=sentence(words)).group_by(KEY).agg(text.alias(name))

    return [
        listed(plan.transfers, "send", "from_site", "{quantity} to {site:text}"),
        listed(plan.transfers, "receive", "site", "{quantity} from {from_site:text}"),
        listed(plan.shares.rename({"ship_now": "quantity"}), "shares", "supplied_by", "{quantity} to {site:text}"),
        plan.shares.select(*KEY, "ship_now"),
        plan.shares.group_by("item", site="supplied_by").agg(short_below=pl.sum("short"), cost_below=pl.sum("cost")),
        plan.disposals.select(*KEY, dispose="quantity"),
    ]
