"""Why a line is recomputed tonight. A line with no trigger keeps its levels."""

from __future__ import annotations

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.demand.programs import Curves
from stockage_core.history import History
from stockage_core.levels.programs import timeline_of
from stockage_core.levels.rows import flags, numbers
from stockage_core.review.departure import departure
from stockage_core.review.state import GIVEN, LIMITS, POST_PRODUCTION
from stockage_core.review.tonight import Tonight

# An export that rolls forward loses its oldest rows every night, so only this much of it is checked for corrections.
_CORRECTION_DAYS = 91
_NULL_AT_BASES = {"phase": pl.String, "system_demand": pl.Float64}


def _was(name: str) -> pl.Expr:
    return pl.col(f"was_{name}")


def _differs(*names: str) -> pl.Expr:
    return pl.any_horizontal(pl.col(name).ne_missing(_was(name)) for name in names)


def _moved(share: float, *names: str) -> pl.Expr:
    """Any of the figures changed by more than a share of what it was, or came or went."""
    return pl.any_horizontal(
        ((pl.col(name) - _was(name)).abs() > share * _was(name)).fill_null(_differs(name)) & _differs(name)
        for name in names
    )


def _changed_terms(share: float) -> dict[str, pl.Expr]:
    over = pl.col("years_left") <= 0
    at_depot = pl.col("role") == "depot"
    return {
        "method": _differs("method"),
        "limits": _differs(*LIMITS),
        "program": _differs("program_end", "role")
        | _moved(share, "program_level", "years_left")
        | (over != (_was("years_left") <= 0)),
        "depot_phase": _differs("phase") | (pl.col("phase") == "terminal"),
        "production": at_depot & (_differs("production_end") | _moved(share, *POST_PRODUCTION)),
        "price": (pl.col("unit_price") - _was("computed_price")).abs() > share * _was("computed_price"),
        "pipeline_time": _moved(share, "pipeline_days")
        | ((pl.col("pipeline_days_sd") - _was("pipeline_days_sd")).abs() > share * _was("pipeline_days")),
        "costs": _moved(share, "reorder_cost", "shortage_cost", "holding_rate", "capital_rate", "salvage_share")
        | _differs("capital_charge"),
        "given_demand": _moved(share, *GIVEN),
        "property_class": _differs("property_class"),
    }


def _changed_demand(tonight: Tonight) -> dict[str, pl.Expr]:
    review = tonight.settings.review
    threshold = _was("reorder_point") + review.margin
    # Whatever has been ordered since, the position fell at least as far as the issues since the last run took it.
    lowest = pl.min_horizontal("position", _was("position") - pl.col("units_since_last_run"))
    since_computed = pl.col("units_since_computed")
    return {
        "demand_up": pl.col("departure") > 0,
        "demand_down": pl.col("departure") < 0,
        "system_demand": _moved(review.material_change, "system_demand"),
        "history_corrected": pl.col("history_corrected"),
        "near_reorder_point": lowest <= threshold,
        "quantity_issued": pl.col("position").is_null() & (since_computed >= _was("order_quantity")),
        "max_age": (pl.lit(tonight.as_of) - _was("computed_on")).dt.total_days() > review.max_age_days,
    }


def with_trigger(
    lines: pl.DataFrame, history: History, was: pl.DataFrame, tonight: Tonight, curves: Curves
) -> pl.DataFrame:
    """Add `trigger`, the first cause that applies; `terms_changed`; and the figures that a computation records."""
    today = tonight.day
    lines = lines.with_columns(
        *(pl.lit(None, kind).alias(name) for name, kind in _NULL_AT_BASES.items() if name not in lines.columns),
        units_when_computed=pl.col("units_issued"),
        recent_units_when_computed=pl.Series(history.units_between(today - _CORRECTION_DAYS, today)),
        start_day_when_computed=pl.Series(history.start_day),
    )
    both = lines.hstack(was.rename(lambda name: f"was_{name}"))
    both = both.with_columns(**_demand_since(both, history, tonight, curves))
    terms = _changed_terms(tonight.settings.review.material_change)
    causes = {"new": _was("reorder_point").is_null(), "full": pl.lit(tonight.full)}
    causes |= {name: pl.col("repriced") == name for name in ("budget", "fill_rate")}
    causes |= terms | _changed_demand(tonight)
    holds = both.with_columns(applies.fill_null(False).alias(f"is_{name}") for name, applies in causes.items())
    first = np.full(lines.height, len(causes), np.uint8)
    for place, name in reversed(list(enumerate(causes))):
        if holds[f"is_{name}"].any():
            first[holds[f"is_{name}"].to_numpy()] = place
    # An implied depot line with no base under it, and nothing of its own, is no line at all.
    idle = pl.col("implied") & (pl.col("supplied_bases") == 0) if "supplied_bases" in lines.columns else pl.lit(False)
    stocked = flags(lines, pl.col("stocked") & ~idle)
    first[~stocked] = len(causes)
    changed = pl.any_horizontal(f"is_{name}" for name in [*terms, "budget", "fill_rate"])
    return lines.with_columns(
        both["units_since_computed"],
        stocked=stocked,
        trigger=pl.Series([*causes, None]).gather(first),
        terms_changed=flags(holds, changed),
    )


def _demand_since(both: pl.DataFrame, history: History, tonight: Tonight, curves: Curves) -> dict[str, pl.Series]:
    today = tonight.day
    computed = both["was_computed_on"].cast(pl.Int32).fill_null(today).to_numpy()
    last_run = today - (tonight.as_of - (tonight.last_as_of or tonight.as_of)).days
    since = history.units_between(computed, today)

    same_start = both["was_start_day_when_computed"].to_numpy() == history.start_day
    recent_then = history.units_between(computed - _CORRECTION_DAYS, computed)
    corrections = np.where(
        same_start,
        numbers(both, pl.col("units_issued") - _was("units_when_computed")) - since,
        recent_then - numbers(both, "was_recent_units_when_computed"),
    )

    # A depot's own issues are not its demand, and a figure given in the catalogue does not follow history.
    tested = flags(both, (pl.col("role") == "base") & pl.col("given_annual_demand").is_null()) & (computed < today)
    own = both.select("was_demand_per_level", "was_vmr", "watched_from_day").filter(tested)
    level_years = timeline_of(both, curves).take(tested).level_years(computed[tested], today)
    # The rate was itself estimated, and its error counts for more the longer it is relied on.
    watched = np.maximum(computed[tested] - numbers(own, "watched_from_day") + 1, DAYS_PER_YEAR / 4)
    vmr = numbers(own, "was_vmr") * (1 + (today - computed[tested]) / watched)
    side = np.zeros(both.height, np.int8)
    expected = numbers(own, "was_demand_per_level") * level_years
    side[tested] = departure(since[tested], expected, vmr, tonight.settings.review.false_alarm_rate)
    side[(side < 0) & both["site"].is_in(tonight.silent_sites["site"].to_list()).to_numpy()] = 0
    return {
        "units_since_computed": pl.Series(since),
        "units_since_last_run": pl.Series(history.units_between(last_run, today)),
        "history_corrected": pl.Series(np.abs(corrections) > 1e-6 + 1e-9 * numbers(both, "units_issued")),
        "departure": pl.Series(side),
    }
