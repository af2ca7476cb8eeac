"""Excess that no site will use soon enough to be worth keeping."""

from __future__ import annotations

import dataframely as dy
import numpy as np
import polars as pl
from polars import col

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.planning.depots.chain import depots_above
from stockage_core.planning.moves.stock import ENDED, spare_above, suppliers_of
from stockage_core.planning.orders import UNIT
from stockage_core.planning.solve import PASSED_SHARE, in_steps
from stockage_core.planning.status import DROPPED, STATUS, WITHHELD
from stockage_core.planning.tonight import Tonight
from stockage_core.policy.negative_binomial import largest_above
from stockage_core.policy.retention import retention_quantity
from stockage_core.tables.results import Disposals
from stockage_core.tables.rows import flags, numbers

# A disposal cannot be undone. It needs this much history, and leaves this chance that a programme wants more.
_LEAST_YEARS, _CHANCE_OF_REGRET = 1.0, 0.05
_LEAST_LOST = 0.05  # no part can be repaired for ever
# A line that is held only because it is little used will not want more than its forecast.
_NO_SURPRISE = col("understood") | (STATUS == "replaced") | (STATUS.is_in(WITHHELD) & ~col("suspect"))


def worth_keeping(lines: pl.DataFrame) -> pl.Series:
    """The units above its levels that each line's `yearly_use` justifies, within its shelf life and its programme."""
    step, vmr = numbers(lines, "step"), numbers(lines, col("vmr").fill_null(1))
    rates = (numbers(lines, name) for name in ("holding_rate", "capital_rate", "salvage_share"))
    steps = retention_quantity(in_steps(lines, col("yearly_use")), vmr, *rates)
    steps[flags(lines, col("production_end").is_not_null() & (col("yearly_use") > 0))] = np.inf  # no buying it back
    if (ends := flags(lines, col("demand_left").is_not_null())).any():
        left = in_steps(lines, col("demand_left"))[ends]
        steps[ends] = np.minimum(steps[ends], largest_above(np.full(len(left), _CHANCE_OF_REGRET), left, vmr[ends]))
    fresh = (col("yearly_use") * col("shelf_life_days") / DAYS_PER_YEAR - col("keep")).clip(0)
    return pl.Series(np.fmin(steps * step, numbers(lines, fresh)))


def _lost_share(stock: pl.DataFrame) -> pl.Series:
    """Of each line's use, what is repaired neither there nor above."""
    share = numbers(stock, PASSED_SHARE)
    line, _, depot, reaching = (each.to_numpy() for each in depots_above(suppliers_of(stock), share))
    lost = share.copy()
    np.minimum.at(lost, line, reaching * share[depot])
    return pl.Series(lost.clip(_LEAST_LOST))


def disposals(stock: pl.DataFrame, tonight: Tonight) -> dy.DataFrame[Disposals]:
    """For the lines of `movable_stock`, once the transfers are made.

    A network keeps its levels, and above them what its whole use justifies. The rest comes from the lines that would
    take longest to use it. Nothing is disposed of while any line of the network is in doubt.
    """
    # The ERP's own levels for a part that has never been issued may be insurance.
    insurance = pl.when(col("issues") == 0, ~ENDED).then(col("current_reorder_point") + col("current_order_quantity"))
    # Nor is the last unit thrown out of a line that is still used, though it would not be worth buying.
    stock = stock.with_columns(keep=pl.max_horizontal("keep", insurance, pl.when(DROPPED).then("step")))
    stock = stock.with_columns(spare=spare_above(col("keep")))
    # The forecast, the past or the plan, whichever is highest. A depot's use is its bases' over again.
    to_the_end = (col("demand_left") / col("years_left")).fill_nan(0) * ~ENDED
    rate = pl.max_horizontal("yearly_use", "past_use", "planned_use", to_the_end)
    supplies = pl.int_range(pl.len()).is_in(col("above").drop_nulls().implode())
    counted = pl.when(supplies, tonight.settings.policy.transfers != "none").then(col("customer_share").fill_null(0))
    stock = stock.with_columns(yearly_use=rate, counted=counted.otherwise(1) * _lost_share(stock))
    stock = stock.filter((col("spare") > 0).any().over("network"))
    use = col("yearly_use") * col("counted")
    lasting = col("demand_left").is_null() & (use > 0)
    networks = stock.group_by("network").agg(
        col("step", "production_end", "vmr", "shelf_life_days", "capital_rate").max(),
        col("holding_rate", "salvage_share").min(),
        col("keep").sum(),
        yearly_use=use.sum(),
        demand_left=pl.when(~lasting.any()).then((col("demand_left") * col("counted")).sum()),
        # A line that is short of its max will draw on the others.
        above_levels=(col("position") - col("due_in").fill_null(0) - col("keep")).clip(upper_bound=col("spare")).sum(),
        sure=_NO_SURPRISE.all() & (ENDED.all() | (col("years_watched").max() >= _LEAST_YEARS)),
    )
    networks = networks.select("network", "sure", surplus=col("above_levels") - worth_keeping(networks))
    lines = stock.filter(col("spare") > 0).join(networks.filter("sure", col("surplus") > 0), "network", validate="m:1")

    # Each line first keeps its share, by use, of what the network keeps.
    kept = (col("spare").sum().over("network") - col("surplus")).clip(0)
    share = (kept * col("yearly_use") / col("yearly_use").sum().over("network")).fill_nan(0)
    lines = lines.with_columns(offered=(col("spare") - share).clip(0))
    lines = lines.sort("network", col("yearly_use") / col("spare"), "site")
    before = col("offered").cum_sum().over("network") - col("offered")
    units = (((col("surplus") - before).clip(0, col("offered")) / UNIT).round(6).floor() * UNIT).round(9)
    rows = lines.with_columns(quantity=units).with_columns(
        retention_level=(col("position") - col("quantity")).round(9),
        value=(col("quantity") * col("unit_price")).round(2),
        annual_demand="yearly_use",
    )
    worth_listing = (col("quantity") > 0) & (col("value") >= tonight.settings.exceptions.min_value)
    return Disposals.cast(rows.filter(worth_listing).sort("site", "item"))
