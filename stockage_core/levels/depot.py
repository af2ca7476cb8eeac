"""A depot's levels, by the charts of RM-1962: Tables 13 (first stockage), 14 (a base orders) and 15 (terminal buy)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Flags, Floats, Ints
from stockage_core.demand.programs import NEVER
from stockage_core.levels.rows import flags, numbers
from stockage_core.levels.solve import limits_of, plan, remaining_demand, terms_of, with_levels
from stockage_core.levels.system import System
from stockage_core.policy.depot import final_buy_quantity
from stockage_core.policy.limits import nearest_allowed, with_quantity
from stockage_core.policy.terms import Levels, Limits, Terms
from stockage_core.settings import Settings


def solve_depots(depots: pl.DataFrame, system: System, settings: Settings) -> pl.DataFrame:
    """Add R, Q, their outlook and the `rule` that set them, to depot lines that have a `phase`.

    `order_demand` is the rate for which Q was set and `annual_demand` that for R, on `reorder_demand_date`.
    """
    terminal, limited, reserve = (flags(depots, pl.col("phase") == name) for name in ("terminal", "limited", "reserve"))
    today, limits, remaining = terms_of(depots, charged=True), limits_of(depots), remaining_demand(depots)
    after_production = _after_production(depots, today)
    last_buy_day = depots["last_buy_date"].cast(pl.Int64).fill_null(NEVER).to_numpy()

    order_demand = system.rate_on(_order_day(depots, system.today, settings.policy.category_split_price))
    reorder_cost = np.where(terminal, after_production.reorder_cost, today.reorder_cost)
    quantity = plan(depots, replace(today, annual_demand=order_demand, reorder_cost=reorder_cost), limits)[0][1]
    final = (quantity > remaining) & np.isfinite(today.years_left) & ~limited & ~reserve

    # Stock bought in a terminal buy starts to be used when production ends.
    used_first = np.where(terminal, numbers(depots, "demand_until_production_end"), 0)
    reorder_day = np.where(limited, _first_base_order_day(system), system.day_used_up(quantity + used_first))
    reorder_day = np.where(final, np.maximum(system.today + 1, depots["system_start_day"].to_numpy()), reorder_day)
    bought_later = terminal | (reorder_day > last_buy_day)
    reorder_terms = replace(_either(bought_later, after_production, today), annual_demand=system.rate_on(reorder_day))

    final_buy = np.ones(depots.height, np.int64)
    final_terms = replace(today, reorder_cost=after_production.reorder_cost, vmr=numbers(depots, "lifetime_vmr"))
    final_buy[final] = final_buy_quantity(final_terms.take(final), remaining[final])
    point = _reorder_point(depots, reorder_terms, limits, np.where(final, final_buy, quantity))
    point = np.where(final, np.minimum(point, final_buy - 1), point)

    held = _held_for_bases(system, settings.depot.late_bases)
    levels = Levels(
        np.where(reserve, held["reserve_point"], point),
        np.select([limited, reserve, final], [held["late_levels"], held["reserve_lot"], final_buy - point], quantity),
    )
    depots = depots.with_columns(
        annual_demand=pl.Series(np.where(reserve, today.annual_demand, reorder_terms.annual_demand)),
        order_demand=pl.Series(order_demand),
        economic_quantity=pl.Series(quantity),
        reorder_demand_date=pl.Series(reorder_day, dtype=pl.Int32).cast(pl.Date),
        rule=_rule(pl.lit(pl.Series(final)), pl.lit(pl.Series(bought_later))),
    )
    return with_levels(depots, nearest_allowed(levels, limits))


def _rule(final: pl.Expr, bought_later: pl.Expr) -> pl.Expr:
    phase = pl.col("phase")
    rules = {
        "program_over": phase == "program_over",
        "limited_first_stockage": phase == "limited",
        "reserve": phase == "reserve",
        "terminal_final_buy": (phase == "terminal") & final,
        "terminal_buy": phase == "terminal",
        "final_buy": final,
        "first_stockage": phase == "first",
        "post_production": phase == "post_production",
        "production_ending": bought_later,
        "depot": pl.lit(True),
    }
    return pl.coalesce(pl.when(applies).then(pl.lit(rule)) for rule, applies in rules.items())


def _after_production(depots: pl.DataFrame, today: Terms) -> Terms:
    return replace(
        today,
        unit_price=numbers(depots, "post_production_price"),
        reorder_cost=numbers(depots, "post_production_reorder_cost"),
        pipeline_years=numbers(depots, "post_production_days") / DAYS_PER_YEAR,
    )


def _either(choose_first: Flags, first: Terms, second: Terms) -> Terms:
    return Terms(**{name: np.where(choose_first, figures, vars(second)[name]) for name, figures in vars(first).items()})


def _order_day(depots: pl.DataFrame, today: int, category_split_price: float) -> Ints:
    """A lead time plus a year ahead in Category III, and plus six months outside it; but within the programme."""
    ahead = pl.when(pl.col("unit_price") < category_split_price).then(DAYS_PER_YEAR).otherwise(DAYS_PER_YEAR / 2)
    day = pl.max_horizontal(today + pl.col("pipeline_days") + ahead, "system_start_day")
    return numbers(depots, pl.min_horizontal(day, pl.col("program_end").cast(pl.Int64) - 1)).astype(np.int64)


def _first_base_order_day(system: System) -> Ints:
    """When the first of the bases should have used up its Q."""
    left: Floats = numbers(system.consumers, (pl.col("order_quantity") - pl.col("units_issued")).fill_null(np.inf))
    first = np.full(system.depots, NEVER)
    np.minimum.at(first, system.depot, system.day_each_uses(left))
    return first


def _reorder_point(depots: pl.DataFrame, terms: Terms, limits: Limits, quantity: Ints) -> Ints:
    return plan(depots, terms, with_quantity(limits, quantity))[0].reorder_point


def _held_for_bases(system: System, late_bases: int) -> dict[str, Ints]:
    """The stock control levels of the last bases to phase in (p. 86), and a reserve of one base's levels (p. 88)."""
    point, quantity = pl.col("reorder_point"), pl.col("order_quantity")
    held = system.summary(
        late_levels=(point + quantity).sort_by("program_start_day", "site").tail(late_bases).sum(),
        reserve_point=point.max(),
        reserve_lot=quantity.mean().ceil(),
    )
    return {column.name: column.fill_null(1).clip(1).cast(pl.Int64).to_numpy() for column in held}
