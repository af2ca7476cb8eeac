"""Open orders with due dates: what to expedite, defer or cancel."""

from __future__ import annotations

import polars as pl
from polars import col

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.exceptions.rule import CUSTOMERS, IN_USE, PRICE, SHORTAGE_COST, Rule
from stockage_core.planning import Tonight
from stockage_core.planning.status import RETIRED, STATUS
from stockage_core.tables import KEY

# A delivery is worth moving only if it is this early, and by half its pipeline time.
_EARLY_DAYS = 30


def each_open_order(lines: pl.LazyFrame, tonight: Tonight) -> pl.LazyFrame:
    """A row for each, with what the line will have had `before` it, and the days by which it is `needed` and `out`."""
    quantity, daily = col("quantity"), col("annual_demand") / DAYS_PER_YEAR
    undated = (col("due_in") - quantity.sum().over(KEY)).clip(0)
    orders = lines.drop_nulls("open_orders").explode("open_orders").unnest("open_orders")
    orders = orders.with_columns(before=col("available") + undated + quantity.cum_sum().over(KEY) - quantity)
    safety = (col("reorder_point") - col("pipeline_demand")).clip(0)

    def day_down_to(level: pl.Expr) -> pl.Expr:
        return tonight.day + ((col("before") - level).clip(0) / daily).fill_nan(0).clip(0, 36_525).floor()

    due = col("due_date").cast(pl.Int32).clip(tonight.day)
    return orders.with_columns(due_day=due, needed=day_down_to(safety), out=day_down_to(pl.lit(0)), daily=daily)


def open_order_rules(tonight: Tonight) -> list[Rule]:
    value, least = col("quantity") * PRICE, tonight.settings.exceptions.min_value
    overdue = col("due_date") < tonight.as_of
    late = ((col("due_day") > col("out")) & (CUSTOMERS > 0)) | (overdue & (col("needed") == tonight.day))
    unwanted = RETIRED & (STATUS != "replaced") & (col("before") >= 0)
    surplus = unwanted | (
        (col("before") - col("last_bought") - col("job_units") >= col("stock_control_level"))
        & ~col("keep_orders")
        & (col("orders_by_levels") | (STATUS == "not_stocked"))
    )
    early = col("needed") - col("due_day")
    missed = pl.min_horizontal(
        "quantity", (col("due_day") - col("out")) * col("daily") - col("before").clip(upper_bound=0)
    )
    # Stock that is plenty today may still be gone by the day of the delivery.
    spare = col("before") - (col("due_day") - tonight.day) * col("daily") > col("reorder_point")
    cancel = surplus & (spare | unwanted)
    return [
        Rule(
            "expedite_order",
            "high",
            IN_USE & late & (col("daily") > 0),
            missed * SHORTAGE_COST,
            "{quantity} due on {due_date:date}, and stock should run out by {out:date}.",
            "Ask for delivery by {needed:date}.",
        ),
        Rule(
            "cancel_order",
            "medium",
            cancel & (value >= least),
            value,
            "{quantity} due on {due_date:date}, on top of {before}; the line's max is {stock_control_level}.",
            "Cancel the order.",
        ),
        Rule(
            "defer_order",
            "low",
            IN_USE
            & ~cancel
            & (early > pl.max_horizontal(_EARLY_DAYS, col("pipeline_days") / 2))
            & (col("last_bought") + col("job_units") == 0)
            & ~col("keep_orders")
            & (value >= least),
            value * col("holding_rate") * early / DAYS_PER_YEAR,
            "{quantity} due on {due_date:date}, and not needed until {needed:date}.",
            "Ask for delivery on {needed:date}.",
        ),
    ]
