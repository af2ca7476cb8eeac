"""Each line's position, and what to order tonight."""

from __future__ import annotations

import polars as pl

from stockage_core.review.tonight import Tonight
from stockage_core.schemas import KEY, ORDERS, conform

TERMINAL_RULES = ["terminal_buy", "terminal_final_buy"]
WHOLE_PACK = pl.col("unit_pack").fill_null(1).ceil().clip(1)
_KINDS = {
    "final_order": "final_order",
    "final_buy": "final_buy",
    "terminal_buy": "terminal_buy",
    "terminal_final_buy": "terminal_buy",
    "limited_first_stockage": "initial_support",
    "first_stockage": "initial_support",
}


def with_position(lines: pl.DataFrame, tonight: Tonight, was: pl.DataFrame) -> pl.DataFrame:
    """Add `position`, on hand + due in − due out, and `initial`, for a line that is yet to be used.

    Without a stock row the position is unknown, but a line that is yet to be used is taken to have nothing.
    """
    is_new = pl.col("initial_demand").is_not_null() & (pl.col("issues") == 0)
    # With no stock table nothing will ever show that the shipment was made, so it is listed once.
    listed = pl.lit(tonight.has_stock) | pl.lit(was["reorder_point"].is_null())
    initial = (pl.col("role") == "base") & (pl.col("not_started") | is_new)
    counted = pl.col("on_hand") + pl.col("due_in").fill_null(0) - pl.col("due_out").fill_null(0)
    assumed = pl.when(pl.col("not_started") & (pl.col("role") == "base") | initial & listed).then(0.0)
    return lines.with_columns(position=pl.coalesce(counted, assumed), initial=initial, base_orders=pl.lit(0.0))


def with_base_orders(depots: pl.DataFrame, supplied: pl.DataFrame, tonight: Tonight) -> pl.DataFrame:
    """Table 14: issue tonight's orders from the sites below, and review the depot on what is left."""
    drawn = (
        supplied.select("item", "order", site="supplied_by")
        .filter(pl.col("order") > 0)
        .group_by(KEY)
        .agg(base_orders=pl.col("order").sum().cast(pl.Float64))
    )
    depots = depots.drop("base_orders").join(drawn, on=KEY, how="left", maintain_order="left")
    nothing_yet = pl.when(pl.col("phase").is_in(["limited", "first"]) & (pl.col("system_start_day") > tonight.day))
    return depots.with_columns(pl.col("base_orders").fill_null(0)).with_columns(
        position=pl.coalesce("position", nothing_yet.then(0.0)) - pl.col("base_orders")
    )


def with_order(lines: pl.DataFrame, tonight: Tonight) -> pl.DataFrame:
    """Add `order`: units to order tonight, in whole packs, or null."""
    position, rule = pl.col("position"), pl.col("rule")
    level, due = pl.col("stock_control_level"), position <= pl.col("reorder_point")
    if "demand_until_production_end" in lines.columns:
        # Table 15: buy the whole shortfall now, counting what will be issued before production ends.
        level = level + pl.when(rule == "terminal_buy").then(pl.col("demand_until_production_end").round()).otherwise(0)
        due = due | (rule.is_in(TERMINAL_RULES) & (position < level))
    over = rule == "program_over"
    shortfall = pl.when(over).then(-position).otherwise(level - position)
    start_day = pl.col("system_start_day" if "system_start_day" in lines.columns else "program_start_day")
    notice = pl.col("pipeline_days") + tonight.settings.depot.initial_notice_days
    too_early = (start_day - tonight.day > notice).fill_null(False) & ~rule.is_in(TERMINAL_RULES)
    # Rounded first, so that 0.1 + 0.2 on hand does not cost a pack.
    packs = (pl.max_horizontal(shortfall, "min_order") / WHOLE_PACK).round(6).ceil().clip(1)
    return lines.with_columns(order=pl.when(due & (shortfall > 0) & ~too_early).then(packs * WHOLE_PACK).cast(pl.Int64))


def orders(lines: pl.DataFrame) -> pl.DataFrame:
    pack = WHOLE_PACK.cast(pl.Int64)
    kind = pl.col("rule").replace_strict(_KINDS, default="routine")
    due = lines.filter(pl.col("order") > 0).with_columns(
        quantity="order",
        unit_pack=pack,
        packs=pl.col("order") // pack,
        value=pl.col("order") * pl.col("unit_price"),
        kind=pl.when("initial").then(pl.lit("initial_support")).otherwise(kind),
    )
    return conform(due, ORDERS)
