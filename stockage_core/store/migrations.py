"""Tables stored in an earlier format, given the columns of the present one as they are read. No file is changed."""

from __future__ import annotations

import dataframely as dy
import polars as pl

from stockage_core.tables.inputs import CurrentLevels, Decisions
from stockage_core.tables.planning import OPTIMAL
from stockage_core.tables.results import Disposals, Held, LowService, Transfers
from stockage_core.tables.scorecard import Scores

_MOVED = (pl.col(name).ne_missing(pl.col(f"previous_{name}")) for name in ("reorder_point", "order_quantity"))
# By table, the columns that format 1 lacks. It exported every line as one to replenish.
_ADDED = {
    "levels": {
        "status": pl.when(pl.col("rule") == "program_over").then(pl.lit("ended")).otherwise(pl.lit("stocked")),
        "replenished": pl.lit(True),
        "changed": pl.any_horizontal(*_MOVED),
        "criticality": pl.lit(None, pl.String),
        **dict.fromkeys([*CurrentLevels.column_names(), "on_hand"], pl.lit(None, pl.Float64)),
        "step": pl.lit(1.0),
        "pattern": pl.lit(None, pl.String),
        "resupply_days": pl.col("pipeline_days"),
    },
    "basis": {
        "shortage_per": pl.lit("unit"),
        "shortage_unit": pl.lit(1.0),
        "unit_shortage_cost": pl.col("shortage_cost"),
        "planner_changed": pl.lit(False),
        "season_index": pl.lit(1.0),
        **dict.fromkeys(["event_units", "event_demand", "annual_growth"], pl.lit(0.0)),
        **dict.fromkeys(["forecast_surge_variance", "forecast_idle_chance"], pl.lit(0.0)),
    },
    "orders": {
        "source": pl.when(pl.col("supplied_by").is_null()).then(pl.lit("buy")).otherwise(pl.lit("ship")),
        "supplier": pl.lit(None, pl.String),
        "need_by": pl.lit(None, pl.Date),
        "status": pl.lit("stocked"),
        **dict.fromkeys(["ship_now", "after_transfers"], pl.lit(None, pl.Float64)),
    },
}
NEW_TABLES: dict[str, type[dy.Schema]] = {
    "held": Held,
    "low_service": LowService,
    "decisions": Decisions,
    "scorecard": Scores,
    "transfers": Transfers,
    "disposals": Disposals,
}
_AT_DEPOT = pl.col("role") == "depot"


def upgraded(table: str, rows: pl.LazyFrame) -> pl.LazyFrame:
    stored = rows.collect_schema()
    return rows.with_columns(value.alias(name) for name, value in _ADDED.get(table, {}).items() if name not in stored)


def upgraded_state(state: pl.LazyFrame, version: int) -> pl.LazyFrame:
    """State as this release would have stored it, as far as that can be told."""
    if version > 1:
        return state
    later = (pl.col("phase") == "terminal") | (pl.col("reorder_demand_date") > pl.col("last_buy_date"))
    return state.with_columns(
        pl.when(_AT_DEPOT).then(pl.col("production_end", "^post_production_.*$")),
        pl.when(OPTIMAL).then(pl.col("^forecast_.*$")).fill_null(0),
        bought_later=pl.when(_AT_DEPOT).then(later.fill_null(False)),
    )
