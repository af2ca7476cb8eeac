"""A depot's levels, by the charts of RM-1962: Tables 13 (first stockage), 14 (a base orders) and 15 (terminal buy)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Flags, Floats, Ints
from stockage_core.demand.programs import NEVER
from stockage_core.planning.depots.system import System
from stockage_core.planning.shard import Shard
from stockage_core.planning.solve import (
    PASSED_SHARE,
    TO_BUY,
    best_levels,
    in_steps,
    in_units,
    limits_of,
    remaining_demand,
    terms_of,
    with_levels,
)
from stockage_core.policy.depot import final_buy_quantity
from stockage_core.policy.limits import nearest_allowed, with_quantity
from stockage_core.policy.terms import Levels
from stockage_core.tables.planning import OPTIMAL
from stockage_core.tables.rows import flags, numbers

_PHASE, _LATER = pl.col("phase"), pl.col("bought_later")
_TERMINAL = _PHASE == "terminal"
# The memorandum sets Q against all the demand left. But a buy serves only what is left when it arrives.
LEFT_ON_ARRIVAL = TO_BUY - OPTIMAL * pl.col("system_demand") * PASSED_SHARE * pl.col("pipeline_days") / DAYS_PER_YEAR
_FINAL = (pl.col("economic_quantity") > LEFT_ON_ARRIVAL) & pl.col("reserve_quantity").is_null()
# R is part of a final buy, and only times it; but where parts are repaired, R is for those in repair.
_ONLY_TIMED = _FINAL & pl.col("repair_days").is_null()
_LASTS_FOR = pl.col("economic_quantity") / PASSED_SHARE.replace(0, 1)  # units of demand
_RULES = {
    "limited_first_stockage": _PHASE == "limited",
    "reserve": _PHASE == "reserve",
    "terminal_final_buy": _TERMINAL & _FINAL,
    "terminal_buy": _TERMINAL,
    "final_buy": _FINAL,
    "first_stockage": _PHASE == "first",
    "post_production": _PHASE == "post_production",
    "production_ending": _LATER,
    "depot": pl.lit(True),
}
_LATER_TERMS = {
    "unit_price": "post_production_price",
    "reorder_cost": "post_production_reorder_cost",
    "pipeline_days": "post_production_days",
}


@dataclass(frozen=True)
class Horizon:
    """What lies ahead of some depot lines. The solver learns of it only through `at_next_buy`."""

    system: System
    start_day: Ints
    last_buy_day: Ints
    used_first: Floats  # stock bought in a terminal buy starts to be used when production ends

    @classmethod
    def of(cls, depots: Shard, system: System) -> Horizon:
        last_buy_day = depots.terms["last_buy_date"].cast(pl.Int64).fill_null(NEVER).to_numpy()
        used_first = numbers(depots.supplied, pl.col("demand_until_production_end") * _TERMINAL)
        return cls(system, depots.usage["program_start_day"].to_numpy(), last_buy_day, used_first)

    def take(self, rows: Flags) -> Horizon:
        return Horizon(self.system.take(rows), self.start_day[rows], self.last_buy_day[rows], self.used_first[rows])

    def at_next_buy(self, depots: pl.DataFrame, quantity: pl.Series) -> pl.DataFrame:
        """The lines with the rate and the terms of the day on which this Q should run out."""
        system, depots = self.system, depots.with_columns(economic_quantity=quantity)
        day = system.day_reaching(system.demand_until, numbers(depots, _LASTS_FOR) + self.used_first)
        if (limited := flags(depots, _PHASE == "limited")).any():
            day[limited] = _first_base_order_day(system.take(limited))
        day = np.where(flags(depots, _FINAL), np.maximum(system.today + 1, self.start_day), day)
        # `optimal` allows for a step in the plan within the lead time that follows.
        coming = system.mean_rate(day - 1, numbers(depots, "pipeline_days"))
        rate = np.where(flags(depots, OPTIMAL), coming, system.rate_on(day))
        return depots.with_columns(
            annual_demand=pl.when(_PHASE == "reserve")
            .then("system_demand")
            .otherwise(pl.Series(rate) * pl.col("season_index")),
            bought_later=_TERMINAL | pl.Series(day > self.last_buy_day),
            reorder_demand_date=pl.Series(day, dtype=pl.Int32).cast(pl.Date),
        )

    def solve(self, depots: pl.DataFrame) -> pl.DataFrame:
        """The Solver for these lines: Q for `order_demand`, and then R for when that Q runs out."""
        limits, later_cost = limits_of(depots), pl.col("post_production_reorder_cost")
        reorder_cost = pl.when(_TERMINAL).then(later_cost).otherwise("reorder_cost")
        # The end comes in through R and the final buy. It would otherwise shrink the Q by which a buy is found final.
        endless = pl.when(OPTIMAL).then(np.inf).otherwise("years_left")
        usual = depots.with_columns(annual_demand="order_demand", reorder_cost=reorder_cost, years_left=endless)
        required = replace(limits, optional=np.zeros_like(limits.optional))
        usual_terms = terms_of(usual, charged=True)
        point, quantity = best_levels(depots, usual_terms, required)[0]
        depots = self.at_next_buy(depots, in_units(depots, quantity))

        final = flags(depots, _FINAL)
        # A unit that the final buy lacks is a customer's shortage.
        last = terms_of(depots.with_columns(reorder_cost=later_cost, vmr="lifetime_vmr", customer_share=1.0), True)
        quantity = quantity.copy()
        quantity[final] = final_buy_quantity(last.take(final), remaining_demand(depots)[final])
        then = depots.with_columns(
            *(pl.when(_LATER).then(later).otherwise(name).alias(name) for name, later in _LATER_TERMS.items()),
            # A higher R then buys no more, and so leaves no more to write off.
            years_left=pl.when(_ONLY_TIMED).then(endless).otherwise("years_left"),
        )
        limits = replace(limits, optional=limits.optional & ~final)
        fixed = replace(with_quantity(limits, quantity), optional=limits.optional)
        terms = terms_of(then, charged=True)
        # Where nothing will have changed by then, R was found with Q.
        if (again := final | limits.optional | terms.differs(usual_terms)).any():
            point[again] = best_levels(depots.filter(again), terms.take(again), fixed.take(again))[0].reorder_point
        timed = flags(depots, _ONLY_TIMED)
        point = np.where(timed, np.minimum(point, quantity - 1), point)
        own = {"reserve_point": point, "reserve_quantity": quantity - point * timed}
        held = {name: in_steps(depots, pl.col(name)) for name in own}
        levels = Levels(
            *(np.where(np.isnan(held[name]), own[name], np.ceil(held[name])).astype(np.int64) for name in own)
        )
        rule = pl.coalesce(pl.when(applies).then(pl.lit(rule)) for rule, applies in _RULES.items())
        return with_levels(depots.with_columns(rule=rule), nearest_allowed(levels, limits))


def _first_base_order_day(system: System) -> Ints:
    """When the first of the bases should have used up its Q."""
    left = numbers(system.consumers, (pl.col("order_quantity") - pl.col("units_issued")).fill_null(np.inf))
    first = np.full(system.depots, NEVER)
    np.minimum.at(first, system.depot, system.day_reaching(system.each_uses, left))
    return first
