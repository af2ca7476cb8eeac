"""Lines that are often short, and the price of putting each right."""

from __future__ import annotations

import dataframely as dy
import polars as pl

from stockage_core.exceptions.rule import Rule
from stockage_core.planning import Tonight
from stockage_core.planning.solve import solve
from stockage_core.planning.status import STATUS
from stockage_core.tables import KEY
from stockage_core.tables.planning import SolverInputs, State
from stockage_core.tables.results import LowService
from stockage_core.tables.rows import beside, splice

_SAME = [*KEY, "target_fill_rate"]
_FIX = ["fix_reorder_point", "fix_order_quantity", "fix_annual_cost", "fix_short_saved"]
_SHORT = "Expected to fill {fill_rate:percent} of demand from the shelf: {short_per_year} short a year."
_OUT_OF_REACH = pl.col("fix_short_saved") <= 0
RULES = [
    Rule(
        "low_service",
        "low",
        ~_OUT_OF_REACH,
        pl.col("short_per_year") * pl.col("unit_shortage_cost"),
        _SHORT,
        "If it matters, set a min_fill_rate for its criticality or class. A min of {fix_reorder_point} and a max of "
        "{fix_max} aim at {target_fill_rate:percent}, for {fix_level_value} more value at max and {fix_annual_cost} "
        "more a year.",
    ),
    Rule(
        "low_service",
        "medium",
        _OUT_OF_REACH,
        pl.col("short_per_year") * pl.col("unit_shortage_cost"),
        _SHORT,
        "Its limits keep it from {target_fill_rate:percent}. Raise its max_level.",
    ),
]


def low_service(state: dy.DataFrame[State], tonight: Tonight, last: pl.LazyFrame) -> pl.DataFrame:
    """The State and LowService of lines that serve users below their floor or, with none, `exceptions.low_service`.

    `last` is last night's table. Its fix stands for a line that has not been recomputed.
    """
    limits, short = tonight.settings.exceptions, pl.col("expected_short_per_year")
    target = pl.col("min_fill_rate").fill_null(limits.low_service)
    low = (pl.col("fill_rate") < target - 1e-6) & (short * pl.col("unit_shortage_cost") >= limits.min_value)
    lines = state.filter(low, STATUS == "stocked", pl.col("supplied_bases").fill_null(0) == 0)
    lines = lines.with_columns(target_fill_rate=target, short_per_year=short)
    known = LowService.cast(last).select(*_SAME, *_FIX).with_columns(carried=True)
    asked = lines.lazy().select(*_SAME, carried=pl.col("trigger").is_null())
    found = asked.join(known, [*_SAME, "carried"], "left", validate="1:1", maintain_order="left")
    fix = found.select(_FIX).collect()
    if (new := fix["fix_reorder_point"].is_null().to_numpy()).any():
        fix = splice(fix, new, _fix(lines.filter(new)))
    most = (pl.col("fix_reorder_point") + pl.col("fix_order_quantity")).round(9)
    added = (most - pl.col("stock_control_level")) * pl.col("unit_price")
    return beside(lines, fix).with_columns(fix_max=most, fix_level_value=added)


def _fix(lines: pl.DataFrame) -> pl.DataFrame:
    floored = lines.with_columns(min_fill_rate="target_fill_rate", optional=None, unit_price="computed_price")
    return solve(SolverInputs.cast(floored)).select(
        fix_reorder_point="reorder_point",
        fix_order_quantity="order_quantity",
        fix_annual_cost=(pl.col("annual_cost") - lines["annual_cost"]).clip(0),
        fix_short_saved=pl.lit(lines["short_per_year"]) - pl.col("expected_short_per_year"),
    )
