"""Lines that follow a programme: where each stands on its plan, and the demand to plan for."""

from __future__ import annotations

from datetime import date

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, day_number
from stockage_core.demand.programs import COMMON, NEVER, Curves, Timeline
from stockage_core.levels.rows import numbers
from stockage_core.levels.terms import SOURCE, years_until

# Levels are set for the programme over one pipeline time and this much more, about one order's life.
_PLANNING_DAYS = 91
# An initial estimate counts for as much as this many years of another base's experience.
_INITIAL_YEARS = 1.0

FOLLOWS = pl.col("program_curve") != COMMON
DEMAND_LEFT = pl.col("demand_per_level") * pl.col("level_years_left")  # null where the programme has no end


def with_programs(lines: pl.DataFrame, curves: Curves, as_of: date) -> pl.DataFrame:
    """Add each line's curve, bring `program_end` forward to its end, and add the `program_level` to plan for."""
    by_site, anywhere = (curves.table.filter(pl.col("site").is_null() == shared) for shared in (False, True))
    figures = [name for name in curves.table.columns if name.startswith("program_")]
    if curves.table.is_empty():
        lines = lines.with_columns(pl.lit(None, curves.table.schema[name]).alias(name) for name in figures)
    else:
        keys = lines.select("program", "site")
        own = keys.join(by_site, on=["program", "site"], how="left", maintain_order="left")
        shared = keys.join(anywhere, on="program", how="left", maintain_order="left")
        has_own = own["program_curve"].is_not_null()
        lines = lines.with_columns(own[name].zip_with(has_own, shared[name]) for name in figures)
    planned_end = pl.col("program_end_day").cast(pl.Int32).cast(pl.Date)
    ends_first = planned_end < pl.col("program_end").fill_null(date.max)
    # A plan that begins after the first issue was written for a fleet already there.
    backward = ~FOLLOWS | (pl.col("first_issue_day") < pl.col("program_first_day")).fill_null(False)
    lines = (
        lines.with_columns(
            pl.col("program_curve").fill_null(COMMON),
            pl.col("program_peak", "program_reference").fill_null(1.0),
            program_end=pl.when(ends_first).then(planned_end).otherwise("program_end"),
            program_end_source=pl.when(ends_first).then(pl.lit("program", SOURCE)).otherwise("program_end_source"),
        )
        .with_columns(program_backward=backward, years_left=years_until(pl.col("program_end"), as_of))
        .with_columns(not_started=(pl.col("program_start_day") > day_number(as_of)).fill_null(False))
    )
    left = pl.lit(None, pl.Float64)
    if lines["program_end"].count():
        level_years = pl.Series(timeline_of(lines, curves).level_years(day_number(as_of), NEVER))
        left = pl.when(pl.col("program_end").is_not_null()).then(level_years).otherwise(left)
    return lines.with_columns(program_level=_planning_level(lines, curves, day_number(as_of)), level_years_left=left)


def timeline_of(lines: pl.DataFrame, curves: Curves) -> Timeline:
    end_day = lines["program_end"].cast(pl.Int64).fill_null(NEVER).to_numpy()
    return Timeline(curves, lines["program_curve"].to_numpy(), lines["program_backward"].to_numpy(), end_day)


def with_experience_elsewhere(lines: pl.DataFrame, years_watched: pl.Series) -> pl.DataFrame:
    """Restate `initial_demand` at the reference level, and update it from the bases that converted earlier.

    `initial_demand` is a year's demand at one base at its peak. `years_watched` are at the reference level.
    """
    if not lines.select(FOLLOWS.any()).item():
        return lines
    lines = lines.with_columns(_years=years_watched)
    years = pl.when(FOLLOWS & (pl.col("role") == "base")).then("_years").otherwise(0.0)
    units = pl.when(years > 0).then("units_issued").otherwise(0.0)
    other_years, other_units = (figure.sum().over("item") - figure for figure in (years, units))
    initial = pl.col("initial_demand") * pl.col("program_reference") / pl.col("program_peak").replace(0, None)
    updated = (other_units + initial * _INITIAL_YEARS) / (other_years + _INITIAL_YEARS)
    experience = pl.when(other_units > 0, other_years > 0).then(other_units / other_years)
    own_is_thin = years < _INITIAL_YEARS
    prior = pl.coalesce(updated, pl.when(own_is_thin).then(experience))
    return lines.with_columns(initial_demand=pl.when(FOLLOWS).then(prior).otherwise("initial_demand")).drop("_years")


def projected(lines: pl.DataFrame) -> pl.DataFrame:
    """Move estimates from the reference level to the plan; add `demand_per_level` and `remaining_demand`."""
    given, level = pl.col("given_annual_demand"), pl.col("program_level")
    per_level = pl.when(given.is_null()).then(pl.col("annual_demand") / pl.col("program_reference"))
    lines = lines.with_columns(demand_per_level=pl.coalesce(per_level, given / level.replace(0, None), 0.0))
    return lines.with_columns(
        annual_demand=pl.when(FOLLOWS & given.is_null()).then(per_level * level).otherwise("annual_demand"),
        remaining_demand=DEMAND_LEFT,
    )


def _planning_level(lines: pl.DataFrame, curves: Curves, today: int) -> pl.Series:
    """The mean level over the planning time, counted from the programme's start if that is still to come."""
    level, follows = np.ones(lines.height), lines["program_curve"].to_numpy() != COMMON
    own = lines.filter(follows)
    timeline = timeline_of(own, curves)
    after = np.maximum(own["program_start_day"].fill_null(today).to_numpy() - 1, today)
    through = np.minimum(after + numbers(own, "pipeline_days").astype(np.int64) + _PLANNING_DAYS, timeline.end_day - 1)
    level[follows] = timeline.level_years(after, through) * DAYS_PER_YEAR / np.maximum(through - after, 1)
    return pl.Series(level)
