"""Lines that are often short, and the price of putting each right."""

from __future__ import annotations

import dataframely as dy
import polars as pl

from stockage_core.exceptions.rule import Rule
from stockage_core.planning import Tonight
from stockage_core.planning.solve import solve
from stockage_core.planning.status import STATUS
from stockage_core.tables.planning import SolverInputs, State
from stockage_core.tables.results import LowService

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


def low_service(state: dy.DataFrame[State], tonight: Tonight) -> dy.DataFrame[LowService]:
    """Lines that serve users below their own floor or, with none, below `exceptions.low_service`."""
    limits, short = tonight.settings.exceptions, pl.col("expected_short_per_year")
    target = pl.col("min_fill_rate").fill_null(limits.low_service)
    low = (pl.col("fill_rate") < target - 1e-6) & (short * pl.col("unit_shortage_cost") >= limits.min_value)
    lines = state.filter(low, STATUS == "stocked", pl.col("supplied_bases").fill_null(0) == 0)
    fixed = solve(
        SolverInputs.cast(lines.with_columns(min_fill_rate=target, optional=None, unit_price="computed_price"))
    )
    added = {name: pl.lit(fixed[name]) - pl.col(name) for name in ("stock_control_level", "annual_cost")}
    return LowService.cast(
        lines.with_columns(
            target_fill_rate=target,
            short_per_year=short,
            fix_reorder_point=fixed["reorder_point"],
            fix_order_quantity=fixed["order_quantity"],
            fix_level_value=added["stock_control_level"] * pl.col("unit_price"),
            fix_annual_cost=added["annual_cost"].clip(0),
            fix_short_saved=short - fixed["expected_short_per_year"],
        )
    )
