"""What a run stores about each line, for the next run and for `explain`."""

from __future__ import annotations

import polars as pl

from stockage_core.demand.watching import REMEMBERED
from stockage_core.levels.optimal import as_negative_binomial
from stockage_core.levels.solve import OUTLOOK
from stockage_core.levels.terms import SOURCE

_TERMS = ["reorder_cost", "shortage_cost", "holding_rate", "capital_rate", "salvage_share"]
_TERMS += ["pipeline_days", "pipeline_days_sd"]
LIMITS = ["unit_pack", "min_order", "min_level", "max_level"]
GIVEN = ["given_annual_demand", "given_vmr", "initial_demand"]
POST_PRODUCTION = ["post_production_price", "post_production_reorder_cost", "post_production_days"]
_ESTIMATES = ["annual_demand", "vmr", "class_weight", "class_vmr", "demand_per_level", "remaining_demand"]


def _all(names: list[str], kind: pl.DataType | type[pl.DataType]) -> pl.Schema:
    return pl.Schema(dict.fromkeys(names, kind))


# As they were on `computed_on`: a line that is carried over keeps these, so its levels and their reasons agree.
COMPUTED = pl.Schema(
    {
        **_all([*_TERMS, *LIMITS, *GIVEN, *POST_PRODUCTION, *_ESTIMATES, *OUTLOOK], pl.Float64),
        **_all([f"{name}_source" for name in [*_TERMS, "method", "program_end"]], SOURCE),
        **_all(["capital_charge", "years_left", "program_level", "computed_price"], pl.Float64),
        **_all(["units_when_computed", "recent_units_when_computed"], pl.Float64),
        **_all(["system_demand", "order_demand"], pl.Float64),
        **_all(["reorder_point", "order_quantity", "stock_control_level", "economic_quantity"], pl.Int64),
        **_all(["method", "rule", "phase"], pl.String),
        **_all(["computed_on", "changed_on", "program_end", "production_end", "reorder_demand_date"], pl.Date),
        **_all(["start_day_when_computed"], pl.Int32),
        **as_negative_binomial(pl.DataFrame()).schema,
    }
)

# As they are tonight.
CURRENT = pl.Schema(
    {
        **_all(["site", "item", "property_class", "description", "role", "supplied_by"], pl.String),
        **_all(["program", "fill_group", "trigger"], pl.String),
        **_all(["unit_price", "units_issued", "on_hand", "due_in", "due_out", "position"], pl.Float64),
        **_all(["previous_reorder_point", "previous_order_quantity", "issues", "supplied_bases"], pl.Int64),
        **_all(["item_hash"], pl.UInt32),
        **_all(["last_issue_day"], pl.Int32),
        **_all(["last_buy_date"], pl.Date),
        **_all(["bases_ordered"], pl.Boolean),
        **REMEMBERED,
    }
)

STATE = pl.Schema({**CURRENT, **COMPUTED})
