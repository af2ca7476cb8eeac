"""Where each depot line stands tonight: its system's demand, and which of the memorandum's charts applies."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.demand.programs import NEVER
from stockage_core.planning.depots.lots import allowing_for_lots
from stockage_core.planning.depots.season import with_system_season
from stockage_core.planning.depots.system import System
from stockage_core.planning.shard import Shard
from stockage_core.planning.status import STATUS
from stockage_core.planning.terms import ending_by
from stockage_core.planning.tonight import Tonight
from stockage_core.tables.estimates import Estimates
from stockage_core.tables.planning import LineTerms, Supplied, Support, Usage
from stockage_core.tables.rows import beside, numbers

# Table 13: early bases whose Q covers more than this will not order soon.
_LONG_COVER_YEARS = 0.5
# A programme is phasing in while a base has yet to start, and for this long after its first one did.
_PHASE_IN_DAYS = 365


def as_suppliers(depots: Shard, system: System, base_orders: pl.Series, tonight: Tonight) -> Shard:
    """Depot lines with their system's start, end and demand in place of their own, and their Supplied columns."""
    today, known = tonight.day, _known(system, tonight.settings.depot.late_bases)
    terms = ending_by(depots.terms, known["system_end"], tonight.as_of)
    end_day = terms["program_end"].cast(pl.Int64).fill_null(NEVER).to_numpy()
    production_end = terms["production_end"].cast(pl.Int64).fill_null(today).to_numpy()
    # Q is set for a lead time plus a year ahead in Category III, and plus six months outside it.
    cheap = numbers(terms, "unit_price") < tonight.settings.policy.category_split_price
    ahead = today + numbers(terms, "pipeline_days") + np.where(cheap, DAYS_PER_YEAR, DAYS_PER_YEAR / 2)
    order_day = np.minimum(np.maximum(ahead, numbers(known, "program_start_day")), end_day - 1).astype(np.int64)

    ordered = pl.col("ordering") | depots.previous["bases_ordered"].fill_null(False)
    first, phase = pl.col("phasing_in") & ~ordered, pl.col("phase")
    days_to_last_buy = pl.col("last_buy_date").cast(pl.Int64) - today
    phases = {
        "terminal": days_to_last_buy.is_between(0, tonight.settings.depot.terminal_notice_days)
        & ~pl.col("life_of_type"),
        "limited": first & pl.col("long_cover"),
        "reserve": pl.col("life_of_type"),
        "first": first,
        "post_production": days_to_last_buy < 0,
        "production": pl.lit(True),
    }
    lines = beside(terms, depots.usage, depots.estimates, depots.supplied, depots.pooled, known).with_columns(
        phase=pl.coalesce(pl.when(applies).then(pl.lit(name)) for name, applies in phases.items()),
        bases_ordered=ordered,
        base_orders=base_orders,
        annual_demand="system_demand",
        order_demand=pl.Series(system.rate_on(order_day)),
        remaining_demand=pl.when(pl.col("program_end").is_not_null()).then(pl.Series(system.demand_until(end_day - 1))),
        demand_until_production_end=pl.Series(system.demand_until(production_end)),
    )
    lines = with_system_season(lines, system)
    held = (pl.max_horizontal(name, "step").alias(name) for name in ("late_levels", "largest_point", "mean_lot"))
    foreseen = pl.col("foreseen") | depots.support["foreseen"] | (phase == "terminal")
    lines = allowing_for_lots(lines.with_columns(held), system).with_columns(
        foreseen=foreseen,
        rate_foreseen=foreseen,
        optional=pl.when(phase.is_in(["production", "post_production"])).then("optional"),
        reserve_point=pl.when(phase == "reserve").then("largest_point"),
        reserve_quantity=pl.when(phase == "reserve").then("mean_lot").when(phase == "limited").then("late_levels"),
    )
    terms = LineTerms.cast(lines)
    usage, support, estimates = Usage.cast(lines), Support.cast(lines), Estimates.cast(lines)
    return replace(
        depots, terms=terms, usage=usage, support=support, estimates=estimates, supplied=Supplied.cast(lines)
    )


def _known(system: System, late_bases: int) -> pl.DataFrame:
    today, start, demand = system.today, pl.col("program_start_day"), pl.col("annual_demand")
    position, point, quantity = pl.col("position"), pl.col("reorder_point"), pl.col("order_quantity")
    issued, is_base, to_start = pl.col("units_issued"), pl.col("is_base"), STATUS == "not_started"
    # The stock control levels of the last bases to phase in (p. 86). Sorting is slow, and most fleets have no plans.
    last_in = (point + quantity).sort_by(start, "site").tail(late_bases).sum()
    return system.summary(
        supplied_bases=is_base.sum(),
        system_demand=demand.sum(),
        vmr=((demand * pl.col("vmr")).sum() / demand.sum()).fill_nan(1.0),
        estimated_share=(demand.filter(pl.col("given_annual_demand").is_null()).sum() / demand.sum()).fill_nan(1.0),
        support_issues=(pl.col("support_issues") / pl.col("support_lines")).sum().round(),
        support_units=(pl.col("support_units") / pl.col("support_lines")).sum(),
        support_lines=pl.lit(1),
        support_from_day=pl.col("support_from_day").min(),
        support_last_day=pl.col("support_last_day").max(),
        foreseen=pl.col("foreseen").any(),
        system_end=pl.when(pl.col("program_end").is_not_null().all()).then(pl.col("program_end").max()),
        program_start_day=start.fill_null(today).min().clip(today),
        phasing_in=is_base.any() & (to_start.any() | (start.min() > today - _PHASE_IN_DAYS)),
        long_cover=(quantity > _LONG_COVER_YEARS * demand).filter(start == start.min()).all(),
        ordering=(~to_start & (issued > 0) & ((issued >= quantity) | (position <= point))).any(),
        life_of_type=(is_base & (position - point > pl.col("remaining_demand"))).fill_null(False).all(),
        late_levels=last_in if system.consumers["program_start_day"].count() else pl.lit(None, pl.Float64),
        # A reserve is one base's levels (p. 88).
        largest_point=point.max(),
        mean_lot=quantity.mean(),
    )
