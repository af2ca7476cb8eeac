"""The columns of every frame that passes between stages or is stored."""

from __future__ import annotations

import polars as pl

KEY = ["site", "item"]

# What ingest hands on. One row per line, sorted by KEY, spelled as the catalogue spells it.
# A figure that the user did not give is null: ingest applies no defaults.
LINES = pl.Schema(
    {
        "site": pl.String,
        "item": pl.String,
        "item_hash": pl.UInt32,  # the same for an item on any machine and in any release; picks shards and samples
        "in_catalogue": pl.Boolean,
        "implied": pl.Boolean,  # in neither `issues` nor `stock`: a depot's line, or initial support
        "role": pl.String,  # "base" or "depot"; never null
        "supplied_by": pl.String,
        "description": pl.String,
        "property_class": pl.String,  # never null
        "unit": pl.String,
        "unit_price": pl.Float64,
        "pipeline_days": pl.Float64,
        "pipeline_days_sd": pl.Float64,
        "shortage_cost": pl.Float64,
        "reorder_cost": pl.Float64,
        "unit_pack": pl.Float64,
        "min_order": pl.Float64,
        "min_level": pl.Float64,
        "max_level": pl.Float64,
        "given_annual_demand": pl.Float64,
        "given_vmr": pl.Float64,
        "initial_demand": pl.Float64,
        "replaced_by": pl.String,  # the last item of the chain, which holds this line's history
        "program": pl.String,
        "repaired_at": pl.String,
        "procurement_days": pl.Float64,
        "production_end": pl.Date,
        "post_production_price": pl.Float64,
        "post_production_reorder_cost": pl.Float64,
        "post_production_days": pl.Float64,
        "on_hand": pl.Float64,  # null: no row in `stock`
        "due_in": pl.Float64,
        "due_out": pl.Float64,
        "current_reorder_point": pl.Float64,
        "current_order_quantity": pl.Float64,
        "receipts": pl.UInt32,  # 0 where there are none
        "receipt_days": pl.Float64,  # mean of received − ordered
        "receipt_days_sd": pl.Float64,
        "units_issued": pl.Float64,  # the sum of the line's history
    }
)

SITES = pl.Schema(
    {
        "site": pl.String,
        "role": pl.String,
        "supplied_by": pl.String,
        "first_issue": pl.Date,
        "last_issue": pl.Date,
        "issue_rows": pl.Int64,
        "issue_days": pl.Int64,  # distinct dates with an issue
    }
)

PROGRAMS = pl.Schema({"program": pl.String, "site": pl.String, "date": pl.Date, "level": pl.Float64})

# Something ingest noticed. `site` and `item` are null where it concerns a whole file or item.
FAULTS = pl.Schema({"site": pl.String, "item": pl.String, "code": pl.String, "message": pl.String, "action": pl.String})

REJECTED = pl.Schema(
    {"table": pl.String, "file": pl.String, "row_number": pl.Int64, "reason": pl.String, "text": pl.String}
)

LEVELS = pl.Schema(
    {
        "site": pl.String,
        "item": pl.String,
        "property_class": pl.String,
        "unit_price": pl.Float64,
        "pipeline_days": pl.Float64,
        "units_issued": pl.Float64,
        "annual_demand": pl.Float64,
        "vmr": pl.Float64,
        "reorder_point": pl.Int64,
        "order_quantity": pl.Int64,
        "stock_control_level": pl.Int64,
        "method": pl.String,
        "expected_orders_per_year": pl.Float64,
        "expected_short_per_year": pl.Float64,
        "fill_rate": pl.Float64,
        "annual_cost": pl.Float64,
        "computed_on": pl.Date,
        "trigger": pl.String,
        "run_id": pl.String,
        "description": pl.String,
        "role": pl.String,
        "rule": pl.String,
        "position": pl.Float64,
        "changed_on": pl.Date,
        "previous_reorder_point": pl.Int64,
        "previous_order_quantity": pl.Int64,
    }
)

ORDERS = pl.Schema(
    {
        "site": pl.String,
        "item": pl.String,
        "quantity": pl.Int64,
        "packs": pl.Int64,
        "value": pl.Float64,
        "kind": pl.String,
        "description": pl.String,
        "unit_pack": pl.Int64,
        "unit_price": pl.Float64,
        "position": pl.Float64,
        "reorder_point": pl.Int64,
        "stock_control_level": pl.Int64,
        "supplied_by": pl.String,
    }
)

EXCEPTIONS = pl.Schema(
    {
        "site": pl.String,
        "item": pl.String,
        "code": pl.String,
        "severity": pl.String,  # "high", "medium" or "low"
        "message": pl.String,
        "action": pl.String,
        "value_at_stake": pl.Float64,
        "first_seen": pl.Date,
        "acknowledged_until": pl.Date,
    }
)


def conform(frame: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    """Exactly the schema's columns, in its order and types; those the frame lacks are null."""
    missing = [pl.lit(None, dtype).alias(name) for name, dtype in schema.items() if name not in frame.columns]
    return frame.with_columns(missing).select(pl.col(name).cast(dtype) for name, dtype in schema.items())
