"""Recompute the triggered lines, and keep the old levels where the new ones would gain too little."""

from __future__ import annotations

import numpy as np
import polars as pl

from stockage_core.arrays import Flags
from stockage_core.levels.programs import DEMAND_LEFT
from stockage_core.levels.rows import flags, numbers, splice
from stockage_core.levels.solve import levels_of, limits_of, outlook_of, with_levels
from stockage_core.levels.targets import Solver
from stockage_core.policy.limits import nearest_allowed
from stockage_core.review.state import COMPUTED, CURRENT
from stockage_core.review.tonight import Tonight
from stockage_core.schemas import conform

_ALWAYS_ADOPTED = ["new", "full", "budget", "fill_rate", "method", "limits"]
# A line with no levels still needs these, for its exceptions and for its depot's demand.
_STAND_INS = ["pipeline_days", "shortage_cost", "annual_demand", "vmr", "demand_per_level", "program_end"]
# The rules that minimise the yearly cost. Under the others a saving says nothing, and the size of the change decides.
_BY_COST = ["base", "depot"]


def adopt(lines: pl.DataFrame, was: pl.DataFrame, tonight: Tonight, solver: Solver) -> pl.DataFrame:
    """The lines with their COMPUTED columns: tonight's where triggered, else the last run's, else null."""
    lines = lines.with_columns(
        previous_reorder_point=was["reorder_point"],
        previous_order_quantity=was["order_quantity"],
        previous_price=was["unit_price"],
        previous_rule=was["rule"],
        changed_on=was["changed_on"],
        tonights_demand_left=pl.when(pl.col("role") == "depot").then("remaining_demand"),
        pipeline_defaulted=pl.col("pipeline_days_source") == "settings",
    )
    triggered = flags(lines, pl.col("trigger").is_not_null())
    fresh = _recomputed(lines.filter(triggered), tonight, solver) if triggered.any() else lines.clear()
    computed = splice(was.select(COMPUTED.names()), triggered, conform(fresh, COMPUTED))
    # A line that has lost its price keeps its levels; one now repaired on site or replaced has none.
    barred = flags(lines, ~pl.col("stocked") & (pl.col("priced") | pl.col("repaired_here")))
    barred = barred | flags(lines, pl.col("replaced_by").is_not_null())
    computed = splice(computed, barred, computed.clear(int(barred.sum())))
    kept_price = pl.when(pl.col("priced") | pl.col("reorder_point").is_null()).then("unit_price")
    has_levels = computed["reorder_point"].is_not_null()
    stand_ins = [] if has_levels.all() else [computed[name].zip_with(has_levels, lines[name]) for name in _STAND_INS]
    return lines.with_columns(computed.get_columns()).with_columns(
        *stand_ins,
        *(pl.lit(None, kind).alias(name) for name, kind in CURRENT.items() if name not in lines.columns),
        unit_price=kept_price.otherwise("previous_price"),
        # A carried line's `remaining_demand` is as it was on `computed_on`.
        demand_left=pl.when(pl.col("role") == "depot").then("tonights_demand_left").otherwise(DEMAND_LEFT),
    )


def _recomputed(lines: pl.DataFrame, tonight: Tonight, solver: Solver) -> pl.DataFrame:
    lines = solver(lines)
    changed = flags(
        lines,
        pl.col("reorder_point").ne_missing(pl.col("previous_reorder_point"))
        | pl.col("order_quantity").ne_missing(pl.col("previous_order_quantity")),
    )
    doubtful = changed & flags(lines, pl.col("previous_reorder_point").is_not_null())
    doubtful &= flags(lines, ~pl.col("trigger").is_in(_ALWAYS_ADOPTED) | _lowered_unfairly(tonight))
    kept = np.zeros(lines.height, bool)
    if doubtful.any():
        new = lines.filter(doubtful)
        old = with_levels(new, levels_of(new, "previous_"))
        kept[doubtful] = _keeps_old(new, old, tonight)
        lines = splice(lines, kept, old.filter(kept[doubtful]))
    return lines.with_columns(
        computed_price="unit_price",
        computed_on=pl.lit(tonight.as_of),
        changed_on=pl.when(pl.Series(changed & ~kept)).then(pl.lit(tonight.as_of)).otherwise("changed_on"),
    )


def _lowered_unfairly(tonight: Tonight) -> pl.Expr:
    """R would fall only because nothing could be issued, or nothing was reported."""
    empty_shelf = (pl.col("on_hand") <= 0) & (pl.col("units_since_computed") == 0) & (pl.col("role") == "base")
    no_feed = pl.col("site").is_in(tonight.silent_sites["site"].to_list())
    lowered = pl.col("reorder_point") < pl.col("previous_reorder_point")
    return (lowered & ~pl.col("terms_changed") & (empty_shelf | no_feed)).fill_null(False)


def _keeps_old(new: pl.DataFrame, old: pl.DataFrame, tonight: Tonight) -> Flags:
    review, before = tonight.settings.review, levels_of(old)
    allowed = np.all(np.equal(nearest_allowed(before, limits_of(new)), before), axis=0)
    if (new["capital_charge"] > 0).any():
        old_cost, new_cost = (outlook_of(each, levels_of(each), charged=True).annual_cost for each in (old, new))
    else:
        old_cost, new_cost = numbers(old, "annual_cost"), numbers(new, "annual_cost")
    small_saving = old_cost - new_cost < np.maximum(review.min_saving, review.min_saving_share * new_cost)
    change = np.abs(np.subtract(levels_of(new), before)).sum(axis=0)
    small_change = change <= review.material_change * numbers(old, "stock_control_level")
    trivial = np.where(flags(new, pl.col("rule").is_in(_BY_COST)), small_saving, small_change)
    same_rule = flags(new, pl.col("rule") == pl.col("previous_rule"))
    return allowed & ((trivial & same_rule) | flags(new, _lowered_unfairly(tonight)))  # type: ignore[no-any-return]
