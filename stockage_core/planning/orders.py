"""Each line's position, and what to order tonight."""

from __future__ import annotations

import dataframely as dy
import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.planning.jobs import held_for_jobs
from stockage_core.planning.peers import FOR_PEERS
from stockage_core.planning.plan import Plan
from stockage_core.planning.shard import Shard
from stockage_core.planning.solve import PASSED_SHARE, price_for
from stockage_core.planning.status import STATUS, WITHHELD
from stockage_core.planning.support import trusted_units
from stockage_core.planning.tonight import Tonight
from stockage_core.policy.packs import whole_packs
from stockage_core.tables import KEY
from stockage_core.tables.planning import Ordering, State
from stockage_core.tables.results import Orders
from stockage_core.tables.rows import beside, numbers

TERMINAL = pl.col("rule").is_in(["terminal_buy", "terminal_final_buy"])
PACK = ((pl.col("unit_pack") / pl.col("step")).round(6).ceil().fill_null(1).clip(1) * pl.col("step")).round(9)
SMALLEST_ORDER = pl.max_horizontal(PACK, "min_order")
# The finest amount in which stock is counted and moved. A step of ten is for levels; a shelf is counted to the unit.
UNIT = pl.min_horizontal("step", 1)
# Only computed levels count in steps. What is owed or locked is ordered to the unit.
_EXACT = pl.col("unit_pack").is_null() & (pl.col("fixed_point").is_not_null() | ~pl.col("replenished"))
ORDER_UNIT = pl.when(_EXACT).then(UNIT).otherwise(PACK)
_WAITING = STATUS.is_in(WITHHELD)
# Of the lines that do not order by their levels. An idle depot still buys what its bases ask of it.
_ORDERS_OWED = STATUS.is_in(["ended", "not_stocked", *WITHHELD]) | ((STATUS == "idle") & (pl.col("base_orders") > 0))
_NEVER_USED = (pl.col("role") == "base") & pl.col("initial_demand").is_not_null() & (pl.col("issues") == 0)
_PLANNED = pl.col("planned_units").fill_null(0)
_POSITION, _BY_LEVELS = pl.col("position"), pl.col("orders_by_levels")
# Table 15: buy the whole shortfall now, counting what will be issued before production ends.
_LOST_FIRST = pl.col("demand_until_production_end") * PASSED_SHARE
_ISSUED_FIRST = pl.when(pl.col("rule") == "terminal_buy").then((_LOST_FIRST / pl.col("step")).round() * pl.col("step"))
_LEVEL = pl.col("stock_control_level") + _ISSUED_FIRST.fill_null(0)
SHORTFALL = (
    pl.when(_BY_LEVELS & ((pl.col("reorder_point") >= _POSITION) | TERMINAL))
    .then(_LEVEL - _POSITION)
    .when(~_BY_LEVELS & _ORDERS_OWED)
    .then(-_POSITION)
)
FREE = pl.col("on_hand") - pl.col("due_out").fill_null(0)
BACKORDERED = pl.col("due_out") - pl.col("on_hand").clip(0)
# After a terminal buy a depot rightly holds the larger Q of the price that it paid, and production's last issues.
_DEARER = (pl.col("post_production_price") / pl.col("catalogue_price")).sqrt().clip(1)
_BOUGHT_AHEAD = _LOST_FIRST + pl.col("order_quantity") * (_DEARER - 1)
LAST_BOUGHT = pl.when(pl.col("phase").is_in(["terminal", "post_production"])).then(_BOUGHT_AHEAD).fill_null(0)
_KINDS = {
    "final_order": "final_order",
    "final_buy": "final_buy",
    "terminal_buy": "terminal_buy",
    "terminal_final_buy": "terminal_buy",
    "limited_first_stockage": "initial_support",
    "first_stockage": "initial_support",
}


def position(shard: Shard, status: pl.DataFrame, tonight: Tonight) -> pl.Series:
    """On hand + due in + in repair − due out, less tonight's orders from below (Table 14), planned jobs now due and
    the `expiring_units` in `status`.

    Without a stock row it is unknown, but a line that is yet to be used is taken to have nothing.
    """
    # With no stock table nothing will ever show that the shipment was made, so it is listed once.
    unlisted = pl.lit(tonight.has_stock) | pl.lit(shard.previous["reorder_point"].is_null())
    # A mistyped issue also drives the balance below zero. Only due outs are owed on a held line, or on one that is
    # overdrawn by more than it is known to have issued.
    deficit = -pl.col("on_hand")
    overdrawn = pl.when(_WAITING | (deficit > pl.max_horizontal("support_units", trusted_units(tonight)))).then(deficit)
    doubted = pl.min_horizontal(-FREE, pl.max_horizontal("doubted_units", overdrawn)).clip(0)
    counted = FREE + doubted + pl.col("due_in").fill_null(0) + pl.col("in_repair").fill_null(0)
    for_peers = FOR_PEERS & tonight.has_stock
    assumed = pl.when((STATUS == "not_started") | ((_NEVER_USED | (_PLANNED > 0)) & unlisted) | for_peers).then(0.0)
    lines = beside(shard.lines, shard.terms, shard.usage, shard.support, shard.supplied, shard.evidence, status)
    spoken_for = pl.sum_horizontal("base_orders", "planned_units", "expiring_units")
    return lines.select((pl.coalesce(counted, assumed) - spoken_for).round(9)).to_series()


def from_below(depots: pl.DataFrame, supplied: pl.DataFrame, name: str) -> pl.Series:
    """The sum of a column of Ordering over the lines that each depot line supplies."""
    drawn = supplied.select("item", name, site="supplied_by").filter(pl.col(name) > 0).group_by(KEY).sum()
    return depots.select(KEY).join(drawn, KEY, "left", validate="1:1", maintain_order="left")[name].fill_null(0)


def order(
    shard: Shard, state: dy.DataFrame[State], demand_left: pl.Series, held_below: pl.Series | float, tonight: Tonight
) -> dy.DataFrame[Ordering]:
    notice = pl.col("pipeline_days") + tonight.settings.depot.initial_notice_days
    soon = (pl.col("program_start_day") - tonight.day <= notice) | TERMINAL
    lines = beside(shard.usage, shard.supplied, state).with_columns(
        orders_by_levels=pl.col("replenished") | ((STATUS == "not_started") & soon), demand_left=demand_left
    )
    days_left = (
        ((_POSITION + _PLANNED).clip(0) / pl.col("annual_demand") * DAYS_PER_YEAR)
        .fill_nan(0)
        .clip(0, pl.col("pipeline_days").ceil())
    )
    need_by = pl.max_horizontal(tonight.day + days_left.cast(pl.Int32), "program_start_day").cast(pl.Date)
    initial = _NEVER_USED | ((STATUS == "not_started") & (pl.col("role") == "base"))
    kind = pl.col("rule").replace_strict(_KINDS, default="routine")
    return Ordering.cast(
        lines.with_columns(
            order=units_to_order(lines, tonight),
            held_for_jobs=held_for_jobs(state, shard.usage, held_below),
            need_by=pl.min_horizontal(need_by, pl.col("planned_date").clip(pl.lit(tonight.as_of))),
            kind=pl.when(initial).then(pl.lit("initial_support")).otherwise(kind),
        )
    )


def units_to_order(lines: pl.DataFrame, tonight: Tonight) -> pl.Series:
    """For lines with their State and `orders_by_levels`; null for no order."""
    # A withheld line does not buy a dear pack or minimum order for the sake of a few units owed.
    unwise = _WAITING & ~_BY_LEVELS & (pl.max_horizontal(SHORTFALL, trusted_units(tonight)) < SMALLEST_ORDER)
    capped = _BY_LEVELS & (pl.col("max_level") > 0) & (pl.col("max_level") >= _LEVEL)
    terms = lines.select(
        shortfall=pl.when(SHORTFALL > 0, ~unwise).then(SHORTFALL),
        lot=pl.when(_BY_LEVELS, ~TERMINAL).then(_LEVEL - pl.col("reorder_point")).otherwise(0),
        room=pl.when(capped).then(pl.col("max_level") - _POSITION).otherwise(np.inf),
        pack=ORDER_UNIT,
        min_order=pl.col("min_order").fill_null(0),
    )
    return pl.Series("order", whole_packs(*(numbers(terms, name) for name in terms.columns)).round(9), nan_to_null=True)


def days_to_resupply(tonight: Tonight) -> pl.Expr:
    """Until a line's next delivery. What is due with no date is taken to be half way."""
    pipeline, orders = pl.col("pipeline_days"), pl.col("open_orders").list
    days = orders.first().struct["due_date"].cast(pl.Int32) - tonight.day
    all_dated = orders.eval(pl.element().struct["quantity"]).list.sum() >= pl.col("due_in")
    # A line that orders tonight has that delivery to wait for too.
    dated = pl.when(all_dated, days > 0).then(pl.min_horizontal(days, pl.when(pl.col("order") > 0).then(pipeline)))
    return pl.coalesce(dated, pl.when(pl.col("due_in") > 0).then(pipeline / 2), pipeline)


def order_list(plan: Plan) -> dy.DataFrame[Orders]:
    due = beside(plan.shard.lines.select("supplier"), plan.state, plan.ordering).drop_nulls("order")
    for told in (plan.shares.select(*KEY, "ship_now"), plan.reductions):
        due = due.join(told, KEY, "left", validate="1:1", maintain_order="left")
    units, price, bought = pl.col("order"), price_for(due, due["order"]), pl.col("supplied_by").is_null()
    return Orders.cast(
        due.with_columns(
            quantity=units,
            unit_pack=ORDER_UNIT,
            packs=(units / ORDER_UNIT).round(),
            unit_price=price,
            value=units * price,
            source=pl.when(bought).then(pl.lit("buy")).otherwise(pl.lit("ship")),
            supplier=pl.when(bought).then("supplier"),
        )
    )
