"""Why a line is recomputed tonight. A line with no trigger keeps its levels."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import dataframely as dy
import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Flags
from stockage_core.planning.departure import departure
from stockage_core.planning.grounds import CORRECTION_DAYS
from stockage_core.planning.programs import timeline_of
from stockage_core.planning.shard import Shard
from stockage_core.planning.solve import WAITS
from stockage_core.planning.status import STATUS, before_range
from stockage_core.planning.support import supported_units
from stockage_core.planning.tonight import Tonight
from stockage_core.tables.estimates import Lumps
from stockage_core.tables.inputs import GivenDemand, OrderLimits
from stockage_core.tables.planning import FixedLevels, Grounds, SolverInputs
from stockage_core.tables.rows import beside, flags, numbers

# What to call a change in each column. Every column of SolverInputs is compared, whether it is named here or not.
_NAMES = {
    "method": ["method"],
    "limits": [*OrderLimits.column_names(), "step", "shelf_life_days", "min_fill_rate", "optional"],
    "program": ["program_end", "role", "program_level", "years_left"],
    "status": ["status", *FixedLevels.column_names()],
    "depot_phase": ["phase"],
    "production": ["production_end", "post_production_price", "post_production_reorder_cost", "post_production_days"],
    "price": ["unit_price", "price_breaks"],
    "pipeline_time": ["pipeline_days", "pipeline_days_sd", "repair_days", "condemnation_share"],
    "costs": [
        "reorder_cost",
        "shortage_cost",
        "holding_rate",
        "capital_rate",
        "salvage_share",
        "capital_charge",
        "shortage_per",
        "waiting_cost",
    ],
    "given_demand": GivenDemand.column_names(),
    "property_class": ["property_class"],
}
# A slow line rests beside its reorder point for months. Unless something else moves, it is recomputed this often.
_RESTING_DAYS = 7
_FROM_DEPOT = [*WAITS, "demand_ahead", "passed_reorder_cost"]
_EXACT = {"capital_charge", *_NAMES["limits"], *FixedLevels.column_names()}
# A figure that may lie near zero has moved materially only beside this.
_SCALE = dict.fromkeys(["pipeline_days_sd", *WAITS], pl.col("previous_pipeline_days"))
_SCALE |= dict.fromkeys(Lumps.column_names(), pl.lit(1))
_SCALE["forecast_spacing_days"] = pl.col("forecast_size") * pl.col("step") * DAYS_PER_YEAR / pl.col("annual_demand")


def find_triggers(
    shard: Shard, grounds: dy.DataFrame[Grounds], status: pl.DataFrame, moved_target: pl.Series, tonight: Tonight
) -> pl.DataFrame:
    """`trigger`, the first cause that applies; and what the causes allow a new computation to change."""
    previous = before_range(shard.previous).with_columns(unit_price="computed_price")
    previous = previous.rename(lambda name: f"previous_{name}")
    both = beside(shard.lines, shard.usage, shard.support, shard.evidence, grounds, status, previous)
    both = both.with_columns(**_demand_since(both, shard, tonight))
    review, since_computed = tonight.settings.review, pl.col("units_since_computed")

    kinds = both.schema

    def moved(names: list[str]) -> pl.Expr:
        return pl.any_horizontal(_moved(name, kinds[name].is_numeric(), review.material_change) for name in names)

    terms = {name: pl.lit(moved_target == name) for name in ("budget", "fill_rate")}
    terms |= {name: moved(columns) for name, columns in _NAMES.items()}
    terms["depot_phase"] |= pl.col("phase") == "terminal"
    named = {column for columns in _NAMES.values() for column in columns} | {*_FROM_DEPOT}
    estimate = moved([name for name in SolverInputs.column_names() if name not in named])
    # Whatever has been ordered since, the position fell at least as far as the issues since the last run took it.
    lowest = pl.min_horizontal("position", _previous("position") - pl.col("units_since_last_run"))
    near = lowest <= _previous("reorder_point") + review.margin * pl.col("step")
    age = (pl.lit(tonight.as_of) - _previous("computed_on")).dt.total_days()
    at_rest = (pl.col("position") == _previous("position")) & (since_computed == 0) & (not tonight.settings_changed)
    causes = {
        "new": _previous("reorder_point").is_null(),
        "full": pl.lit(tonight.full),
        **terms,
        "demand_up": pl.col("departure") > 0,
        "demand_down": (pl.col("departure") < 0) & ~tonight.feed_stopped,
        "system_demand": estimate & (pl.col("role") == "depot"),
        "history_corrected": pl.col("history_corrected"),
        "depot_wait": moved(_FROM_DEPOT),
        "near_reorder_point": near & ~(at_rest & (age < _RESTING_DAYS)).fill_null(False),
        "quantity_issued": pl.col("position").is_null() & (since_computed >= _previous("order_quantity")),
        "max_age": age > review.max_age_days,
        "forecast": estimate,
    }
    holds = both.with_columns(applies.fill_null(False).alias(f"is_{name}") for name, applies in causes.items())
    first = np.full(both.height, len(causes), np.uint8)
    for place, name in reversed(list(enumerate(causes))):
        if holds[f"is_{name}"].any():
            first[holds[f"is_{name}"].to_numpy()] = place
    first[flags(status, ~pl.col("listed") | (STATUS == "unpriced"))] = len(causes)
    first_cause = pl.Series([*causes, None]).gather(first)
    return holds.select(trigger=first_cause, **_grounds_for_change(list(terms), moved, tonight))


def has_moved(now: pl.DataFrame, previous: pl.DataFrame, share: float) -> Flags:
    """Where any of these columns differs materially from what it was."""
    both = beside(now, previous.select(now.columns).rename(lambda name: f"previous_{name}"))
    moved = (_moved(name, kind.is_numeric(), share) for name, kind in now.schema.items())
    return flags(both, pl.any_horizontal(moved)).copy()


def _grounds_for_change(
    terms: list[str], moved: Callable[[list[str]], pl.Expr], tonight: Tonight
) -> dict[str, pl.Expr]:
    same_terms = ~pl.any_horizontal(f"is_{name}" for name in terms)
    # A target's multipliers move by themselves too, so they count only on a night when the settings changed.
    set_time = pl.col("is_pipeline_time") & ~pl.col("pipeline_days_source").is_in(["item", "receipts"])
    by_settings = pl.any_horizontal(set_time, "is_budget", "is_fill_rate", "is_costs") & tonight.settings_changed
    by_hand = pl.any_horizontal(
        "is_method",
        moved(["min_level", "max_level", "min_fill_rate"]),
        "is_given_demand",
        moved(["program_end", "program_level", "reorder_cost"]),
        moved(["shortage_cost"]) & (pl.col("shortage_cost_source") != "target"),
    )
    empty_shelf = (pl.col("on_hand") <= 0) & (pl.col("units_since_computed") == 0) & (pl.col("role") == "base")
    revised = pl.col("history_corrected") | pl.coalesce("outsized_day", _previous("outsized_day")).is_not_null()
    no_new_issue = (pl.col("support_last_day") <= _previous("computed_on").cast(pl.Int32)).fill_null(True)
    unmoved = same_terms & no_new_issue & ~pl.col("history_corrected") & ~pl.col("foreseen")
    return {
        "planner_changed": (by_settings | by_hand) & ~pl.col("is_new"),
        # R may not fall only because nothing could be issued, or nothing was reported.
        "unproven_fall": (same_terms & ~revised & (empty_shelf | tonight.feed_stopped)).fill_null(False),
        # Nor may other lines' demand alone lift this one's level past what its own supports.
        "unproven_above": pl.when(unmoved).then(supported_units(tonight)),
    }


def _previous(name: str) -> pl.Expr:
    return pl.col(f"previous_{name}")


@cache
def _moved(name: str, is_figure: bool, share: float) -> pl.Expr:
    """It came or went; or a figure changed by more than a share of what it was; or anything else changed at all."""
    now, before = pl.col(name), _previous(name)
    if not is_figure or name in _EXACT:
        return now.ne_missing(before)
    scale = pl.max_horizontal(before.abs(), _SCALE[name]) if name in _SCALE else before.abs()
    near = ((now - before).abs() <= share * scale) & before.is_finite()
    return now.ne_missing(before) & ~near.fill_null(False)


def _demand_since(both: pl.DataFrame, shard: Shard, tonight: Tonight) -> dict[str, pl.Series]:
    today, history = tonight.day, shard.history
    computed = both["previous_computed_on"].cast(pl.Int32).fill_null(today).to_numpy()
    last_run = today - (tonight.as_of - (tonight.last_as_of or tonight.as_of)).days
    since = history.units_between(computed, today)

    same_start = both["previous_start_day_when_computed"].to_numpy() == history.start_day
    recent_then = history.units_between(computed - CORRECTION_DAYS, computed)
    corrections = np.where(
        same_start,
        numbers(both, pl.col("units_issued") - _previous("units_when_computed")) - since,
        recent_then - numbers(both, "previous_recent_units_when_computed"),
    )

    # A depot's own issues are not its demand, and a figure given in the catalogue does not follow history.
    tested = flags(both, (pl.col("role") == "base") & pl.col("given_annual_demand").is_null()) & (computed < today)
    own = both.select("previous_demand_per_level", "previous_vmr", "watched_from_day", "step").filter(tested)
    level_years = timeline_of(both, tonight.curves).take(tested).level_years(computed[tested], today)
    # The rate was itself estimated, and its error counts for more the longer it is relied on.
    watched = np.maximum(computed[tested] - numbers(own, "watched_from_day") + 1, DAYS_PER_YEAR / 4)
    vmr = numbers(own, "previous_vmr") * (1 + (today - computed[tested]) / watched)
    side = np.zeros(both.height, np.int8)
    step, expected = numbers(own, "step"), numbers(own, "previous_demand_per_level") * level_years
    side[tested] = departure(since[tested] / step, expected / step, vmr, tonight.settings.review.false_alarm_rate)
    return {
        "units_since_computed": pl.Series(since),
        "units_since_last_run": pl.Series(history.units_between(last_run, today)),
        "history_corrected": pl.Series(np.abs(corrections) > 1e-6 + 1e-9 * numbers(both, "units_issued")),
        "departure": pl.Series(side),
    }
