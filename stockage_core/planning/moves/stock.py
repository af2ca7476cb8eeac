"""What each line has, and what it keeps for itself."""

from __future__ import annotations

import numpy as np
import polars as pl
from polars import col

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.planning.depots.chain import supplier_rows
from stockage_core.planning.expiry import SHORT_DATED, expiring_units
from stockage_core.planning.orders import BACKORDERED, LAST_BOUGHT, TERMINAL
from stockage_core.planning.plan import Plan
from stockage_core.planning.programs import timeline_of
from stockage_core.planning.status import HAS_LEVELS, STATUS
from stockage_core.planning.tonight import Tonight
from stockage_core.tables import KEY
from stockage_core.tables.rows import beside, flags

ENDED = STATUS == "ended"
WAITING_COST = col("waiting_cost").fill_null(0)
# The other statuses rest on doubtful evidence, or on none: what such a line will need is not known.
_UNDERSTOOD = ["stocked", "locked", "not_started", "not_stocked", "ended"]
_PLANNED_DAYS = 5 * 365  # of a programme, that count in what is worth keeping
_COLUMNS = [
    *KEY,
    *["description", "role", "supplied_by", "status", "replenished", "rule", "step", "unit_price", "fixed_point"],
    *["reorder_point", "stock_control_level", "position", "on_hand", "due_in", "due_out", "planned_units"],
    *["unit_pack", "min_order", "max_level", "shelf_life_days", "production_end", "years_left", "vmr"],
    *["order", "orders_by_levels", "base_orders", "demand_left", "demand_until_production_end", "pipeline_days"],
    *["holding_rate", "capital_rate", "salvage_share", "shortage_cost", "unit_shortage_cost"],
    *["current_reorder_point", "current_order_quantity", "issues", "open_orders", "replaced_on_hand", "suspect"],
    *["waiting_cost", "customer_share", "condemnation_share", "job_units"],
]


def movable_stock(plan: Plan, tonight: Tonight) -> pl.DataFrame:
    """Every line of the items that are above a max or on backorder somewhere, with its `row` in the plan and:

    `network`      a number for the lines of an item that may send each other stock
    `above`        the place of its supplier's line in this frame, and `depth`, how many suppliers there are above it
    `shelf`        what is on hand, promised to nobody and not about to expire
    `keep`         what it keeps of that: its max, and whatever else it is known to need
    `least`        what it keeps even from a neighbour's backorder
    `yearly_use`   in an average season
    `understood`   whether these can be relied on
    """
    shard = plan.shard
    lines = beside(shard.lines, shard.usage, plan.state, plan.ordering).with_columns(
        shard.evidence["suspect"], shard.links["job_units"], catalogue_price=shard.lines["unit_price"]
    )
    level = pl.when(ENDED).then(0).otherwise("stock_control_level")
    notable = flags(lines, (col("on_hand") > level) | (BACKORDERED > 0))
    rows = flags(lines, col("item_hash").is_in(lines["item_hash"].filter(notable).implode()))
    if not rows.any():
        return pl.DataFrame()

    # Off season, a max says little of what the line will need.
    usual = pl.max_horizontal(col("annual_demand") / col("season_index"), "annual_demand") + col("event_demand")
    seasonal = pl.when(col("season").is_not_null() | (col("event_demand") > 0)).then(usual).otherwise(0)
    for_life = pl.when(col("rule").is_in(["final_order", "final_buy", "terminal_final_buy"])).then("demand_left")
    keep = pl.max_horizontal(level + LAST_BOUGHT + seasonal, for_life)
    # A lender stays above its min, so that it keeps its own protection and need not order.
    least = pl.when(ENDED | TERMINAL).then(keep).otherwise((col("reorder_point") + col("step")).clip(0))
    watched = (tonight.day - col("watched_from_day") + 1) / DAYS_PER_YEAR
    coming = timeline_of(lines, tonight.curves).level_years(tonight.day, tonight.day + _PLANNED_DAYS)
    stock = (
        lines.with_columns(coming_level=coming * DAYS_PER_YEAR / _PLANNED_DAYS)
        .lazy()
        .with_row_index("row")
        .filter(pl.lit(rows))
        .select(
            "row",
            *_COLUMNS,
            keep=keep,
            least=least,
            yearly_use=(usual * ~ENDED).fill_nan(0).fill_null(0),
            years_watched=watched,
            past_use=col("units_issued") / watched.clip(1) * ~ENDED,
            short_dated=pl.lit(expiring_units(lines, SHORT_DATED, tonight).filter(rows)),
            planned_use=col("demand_per_level") * col("coming_level") * ~ENDED,
            understood=HAS_LEVELS & STATUS.is_in(_UNDERSTOOD) & (ENDED | ~tonight.feed_stopped),
        )
        .collect()
    )
    stock = _in_networks(stock, tonight)
    promised = pl.sum_horizontal("due_out", "base_orders", "short_dated", "job_units")
    # What is left of a replaced part counts as its successor's, but is used where it lies.
    own = col("on_hand") - col("replaced_on_hand").fill_null(0)
    return stock.with_columns(shelf=col("on_hand") - promised, own=own)


def spare_above(kept: pl.Expr) -> pl.Expr:
    """What a line can give and still have this much on its shelf. What is due in is not counted on."""
    return pl.when("understood").then(pl.min_horizontal(col("shelf") - kept, "own").clip(0)).fill_null(0)


def _in_networks(stock: pl.DataFrame, tonight: Tonight) -> pl.DataFrame:
    """Sites under one top depot are a network. So are all those that neither have a depot nor are one."""
    supplier, scope = dict(tonight.sites.select("site", "supplied_by").rows()), tonight.settings.policy.transfers
    suppliers, depths, networks = set(supplier.values()), {}, {}
    for site in stock["site"].unique():
        top, depths[site] = site, 0
        while supplier.get(top):
            top, depths[site] = supplier[top], depths[site] + 1
        networks[site] = {"all": "", "none": site, "network": top if top in suppliers else ""}[scope]
    number = {name: place for place, name in enumerate(sorted(set(networks.values())))}
    network = col("site").replace_strict({site: number[name] for site, name in networks.items()}, return_dtype=pl.Int64)
    return stock.with_columns(
        above=pl.Series(supplier_rows(stock)).replace(-1, None),
        network=col("item").rank("dense").cast(pl.Int64) * len(number) + network,
        depth=col("site").replace_strict(depths, return_dtype=pl.Int64),
    )


def suppliers_of(stock: pl.DataFrame) -> np.ndarray:
    """`above`, with −1 for none."""
    return stock["above"].fill_null(-1).to_numpy()
