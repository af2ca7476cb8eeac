"""Where each depot line stands tonight: its system's demand, and which of the memorandum's charts applies."""

from __future__ import annotations

from datetime import date

import polars as pl

from stockage_core.arrays import day_date
from stockage_core.demand.programs import NEVER
from stockage_core.levels.depot_lots import allowing_for_lots
from stockage_core.levels.system import System
from stockage_core.levels.terms import SOURCE, years_until
from stockage_core.settings.depot import Depot

# Table 13: early bases whose Q covers more than this will not order soon.
_LONG_COVER_YEARS = 0.5
# A programme is phasing in while a base has yet to start, and for this long after its first one did.
_PHASE_IN_DAYS = 365


def with_phase(depots: pl.DataFrame, system: System, settings: Depot) -> pl.DataFrame:
    """Give depot lines their system's demand and end, and a `phase`.

    `bases_ordered` comes in as last night's, and once true stays so.
    """
    today, start, demand = system.today, pl.col("program_start_day"), pl.col("annual_demand")
    position, point, quantity = pl.col("position"), pl.col("reorder_point"), pl.col("order_quantity")
    issued = pl.col("units_issued")
    has_ordered = ~pl.col("not_started") & (issued > 0) & ((issued >= quantity) | (position <= point))
    ends = pl.col("program_end").is_not_null().all()
    known = system.summary(
        supplied_bases=pl.col("is_base").sum().cast(pl.Int64),
        system_demand=demand.sum(),
        system_vmr=((demand * pl.col("vmr")).sum() / demand.sum()).fill_nan(1.0),
        system_units=issued.sum(),
        system_end=pl.when(ends).then(pl.col("program_end").max()),
        system_start_day=start.fill_null(today).min().clip(today),
        phasing_in=pl.col("is_base").any() & (pl.col("not_started").any() | (start.min() > today - _PHASE_IN_DAYS)),
        long_cover=(quantity > _LONG_COVER_YEARS * demand).filter(start == start.min()).all(),
        ordering=has_ordered.any(),
        life_of_type=(pl.col("is_base") & (position - point > pl.col("demand_left"))).fill_null(False).all(),
    )
    depots = depots.hstack(known).with_columns(
        bases_ordered=pl.col("ordering") | pl.col("bases_ordered").fill_null(False),
        program_end=pl.min_horizontal("program_end", "system_end"),
        program_end_source=pl.when(pl.col("system_end") < pl.col("program_end").fill_null(date.max))
        .then(pl.lit("program", SOURCE))
        .otherwise("program_end_source"),
    )
    end_day = depots["program_end"].cast(pl.Int64).fill_null(NEVER).to_numpy()
    production_end = depots["production_end"].cast(pl.Int64).fill_null(today).to_numpy()
    first = pl.col("phasing_in") & ~pl.col("bases_ordered")
    days_to_last_buy = pl.col("last_buy_date").cast(pl.Int64) - today
    depots = depots.with_columns(
        years_left=years_until(pl.col("program_end"), day_date(today)),
        remaining_demand=pl.when(pl.col("program_end").is_not_null()).then(pl.Series(system.demand_until(end_day - 1))),
        demand_until_production_end=pl.Series(system.demand_until(production_end)),
        annual_demand="system_demand",
        vmr="system_vmr",
        phase=pl.when(pl.col("program_end") <= day_date(today))
        .then(pl.lit("program_over"))
        .when(days_to_last_buy.is_between(0, settings.terminal_notice_days) & ~pl.col("life_of_type"))
        .then(pl.lit("terminal"))
        .when(first & pl.col("long_cover"))
        .then(pl.lit("limited"))
        .when(pl.col("life_of_type"))
        .then(pl.lit("reserve"))
        .when(first)
        .then(pl.lit("first"))
        .when(days_to_last_buy < 0)
        .then(pl.lit("post_production"))
        .otherwise(pl.lit("production")),
    )
    return allowing_for_lots(depots, system)
