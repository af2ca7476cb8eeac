"""The figures that exception rules look at, beyond a line's levels and stock."""

from __future__ import annotations

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.demand.activity import RECENT_DAYS, activity
from stockage_core.demand.forecast.horizon import SeasonAhead
from stockage_core.exceptions.network import with_network
from stockage_core.planning import Plan
from stockage_core.planning.departure import departure
from stockage_core.planning.expiry import SHORT_DATED, expiring_units
from stockage_core.planning.orders import BACKORDERED, FREE, LAST_BOUGHT, SMALLEST_ORDER
from stockage_core.planning.programs import timeline_of
from stockage_core.planning.solve import SHELF_LIFE_DEMAND, in_steps
from stockage_core.planning.status import AT_BASE
from stockage_core.planning.tonight import Tonight
from stockage_core.policy.negative_binomial import at_least, units_short
from stockage_core.tables.rows import beside, flags, numbers

_ISSUES_FOR_BASELINE = 4
# A change of demand is worth a finding only if it is this large, as well as improbable.
_CHANGE_FACTOR = 2.0


def signals(plan: Plan, tonight: Tonight) -> pl.DataFrame:
    shard = plan.shard
    lines = beside(
        shard.lines, shard.usage, shard.support, shard.evidence, plan.state, plan.ordering, activity(shard.history)
    ).with_columns(
        shard.links["job_units"],
        catalogue_price=shard.lines["unit_price"],
        tonights_price=shard.evidence["suspect_price"].fill_null(shard.terms["unit_price"]),
        previous_price=shard.previous["unit_price"],
        later_terms_given=shard.lines.select(
            pl.any_horizontal(pl.col("^post_production_.*$").is_not_null())
        ).to_series(),
        pipeline_defaulted=shard.terms["pipeline_days_source"] == "settings",
    )
    days_to_buy = pl.col("last_buy_date").cast(pl.Int32) - tonight.day
    enough = (pl.col("demand_left") <= FREE).fill_null(False)
    last_chance = (days_to_buy <= tonight.settings.depot.terminal_notice_days).fill_null(False) & ~enough
    at_bases = pl.when(pl.col("supplied_bases") > 0).then((pl.col("units_issued") * AT_BASE).sum().over("item_hash"))
    lines = lines.with_columns(
        last_bought=LAST_BOUGHT,
        available=FREE,
        backordered=BACKORDERED,
        excess=pl.col("position")
        - pl.col("stock_control_level")
        - (pl.col("job_units") - pl.col("planned_units").fill_null(0)).clip(0)
        - (LAST_BOUGHT / pl.col("step")).round() * pl.col("step"),
        # What is on order may replace stock that expires, or be the last that can be had.
        keep_orders=last_chance | expiring_units(lines, SHORT_DATED, tonight).is_not_null(),
        surplus=pl.col("position") - pl.col("demand_left"),
        silent_days=tonight.day - pl.coalesce("last_issue_day", "watched_from_day"),
        # A base may be stocked for what its peers use.
        unused_days=tonight.day - pl.coalesce("support_last_day", "watched_from_day"),
        units_used=pl.max_horizontal("units_issued", "support_units", at_bases),  # outsized issues too
        smallest_order=SMALLEST_ORDER,
        used_in_shelf_life=SHELF_LIFE_DEMAND,
        feed_stopped=tonight.feed_stopped,
        previous_level=pl.col("previous_reorder_point") + pl.col("previous_order_quantity"),
        pipeline_demand=pl.col("annual_demand") * pl.col("pipeline_days") / DAYS_PER_YEAR,
    )
    season = SeasonAhead.of_lists(lines["season"], tonight.day)
    return _with_run_out(_with_change(with_network(lines, plan, tonight), season, tonight), season, tonight)


def _with_change(lines: pl.DataFrame, season: SeasonAhead, tonight: Tonight) -> pl.DataFrame:
    """The last RECENT_DAYS against the line's own earlier pace, per unit of programme and of season."""
    timeline, split = timeline_of(lines, tonight.curves), tonight.day - RECENT_DAYS
    earlier = timeline.level_years(lines["watched_from_day"].to_numpy() - 1, split)
    watched = np.maximum(split - numbers(lines, "watched_from_day") + 1, 1)
    in_season = season.mean(-RECENT_DAYS, RECENT_DAYS) / season.mean(-RECENT_DAYS - watched, watched)
    stretch = timeline.level_years(split, tonight.day) / np.maximum(earlier, 1e-9) * in_season
    # One outsized issue is a finding of its own, and no surge.
    outsized = pl.when(pl.col("largest_issue_day") > split).then(pl.col("largest_issue") - pl.col("next_largest_issue"))
    step, earlier_units = numbers(lines, "step"), in_steps(lines, pl.col("earlier_units"))
    units = in_steps(lines, pl.col("recent_units") - outsized.fill_null(0))
    earlier_issues = numbers(lines, pl.col("issues") - pl.col("recent_issues"))
    expected = earlier_units * stretch
    large = (units >= _CHANGE_FACTOR * expected) | (units <= expected / _CHANGE_FACTOR)
    tested = (earlier_issues >= _ISSUES_FOR_BASELINE) & (earlier > 0) & large & flags(lines, pl.col("role") == "base")
    # Random issues of these sizes have a VMR of Σq²/Σq; the other factors allow for estimating it and the pace.
    vmr = np.maximum((numbers(lines, "earlier_squares") / step**2)[tested] / earlier_units[tested], 1)
    vmr *= (1 + 2 / earlier_issues[tested]) * (1 + stretch[tested])
    side = np.zeros(lines.height, np.int8)
    side[tested] = departure(units[tested], expected[tested], vmr, tonight.settings.review.false_alarm_rate)
    return lines.with_columns(expected_recent_units=pl.Series(expected * step), demand_change=pl.Series(side))


def _with_run_out(lines: pl.DataFrame, season: SeasonAhead, tonight: Tonight) -> pl.DataFrame:
    """The chance that demand outruns the shelf before resupply."""
    pipeline, wait = pl.col("pipeline_days"), pl.col("resupply_days")
    step, mean = numbers(lines, "step"), in_steps(lines, pl.col("annual_demand") * wait / DAYS_PER_YEAR)
    # Levels are set for the busiest lead time that begins soon, which may be far busier than this one.
    mean *= np.fmin(season.mean(0, numbers(lines, wait.fill_null(1))) / numbers(lines, "season_index"), 1)
    shelf = np.floor(in_steps(lines, pl.col("available")))
    awaited = flags(
        lines, ((pl.col("available") <= pl.col("reorder_point")) | (wait > pipeline)) & pl.col("replenished")
    )
    # Markov's inequality rules out most lines without a tail being computed.
    tested = awaited & (shelf >= 0) & (mean >= tonight.settings.exceptions.run_out_chance * (shelf + 1))
    chance, short, vmr = np.zeros(lines.height), np.zeros(lines.height), numbers(lines, "vmr")
    chance[tested] = at_least(shelf[tested] + 1, mean[tested], vmr[tested])
    short[tested] = units_short(shelf[tested], mean[tested], vmr[tested])
    return lines.with_columns(
        demand_before_resupply=pl.Series(mean * step),
        run_out_chance=pl.Series(chance),
        units_at_risk=pl.Series(short * step),
    )
