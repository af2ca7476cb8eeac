"""Meet a budget by raising the capital charge (p. 107), and fill rates by finding the shortage cost each implies."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from stockage_core.errors import RefusedError
from stockage_core.levels.rows import numbers
from stockage_core.levels.search import Search
from stockage_core.levels.solve import levels_of, limits_of, solve, with_levels
from stockage_core.levels.terms import SOURCE
from stockage_core.policy.limits import nearest_allowed
from stockage_core.policy.terms import Levels
from stockage_core.settings import Settings

BUDGET = "budget"
LEAST_BUDGET_USED = 0.98
# A fill rate is met when units short are from this share of what it allows up to all of it.
_LEAST_SHORTAGE_USED = 0.90
_SHORTAGE_COSTS = (1e-6, 1e12)
_MOST_CHARGE = 1e9

Solver = Callable[[pl.DataFrame], pl.DataFrame]


@dataclass(frozen=True)
class Prices:
    """What steers levels to the targets."""

    capital_charge: float = 0.0
    shortage_costs: Mapping[str, float] = field(default_factory=dict)  # by `fill_group`
    moved: frozenset[str] = frozenset()  # the groups, and BUDGET, whose lines must all be recomputed tonight
    # Where stock value jumps across the budget: a lower charge, and how far to go toward its levels.
    blend: tuple[float, float] = (0.0, 0.0)
    charge_all: bool = False  # lines with a fill target too


Measure = Callable[[Prices], pl.DataFrame]


def has_targets(settings: Settings) -> bool:
    return settings.policy.budget is not None or bool(_fill_targets(settings))


def with_prices(lines: pl.DataFrame, prices: Prices) -> pl.DataFrame:
    """Put the prices in force. `repriced` names the target that forces a line to be recomputed, if any."""
    group = pl.col("fill_group")
    implied = group.replace_strict(dict(prices.shortage_costs), default=None, return_dtype=pl.Float64)
    steered = implied.is_not_null() & (pl.col("shortage_cost_source") != "item")
    charged = group.is_null() | prices.charge_all
    return lines.with_columns(
        shortage_cost=pl.when(steered).then(implied).otherwise("shortage_cost"),
        shortage_cost_source=pl.when(steered).then(pl.lit("target", SOURCE)).otherwise("shortage_cost_source"),
        capital_charge=pl.when(charged).then(prices.capital_charge).otherwise(0.0),
        repriced=pl.when(charged & (BUDGET in prices.moved))
        .then(pl.lit("budget"))
        .when(steered & group.is_in(sorted(prices.moved)))
        .then(pl.lit("fill_rate")),
    )


def blended(solver: Solver, prices: Prices) -> Solver:
    """The solver, taking each line part of the way to its levels at a slightly lower charge."""
    lower_charge, share = prices.blend

    def solve_between(lines: pl.DataFrame) -> pl.DataFrame:
        lean = solver(lines)
        rich = solver(lines.with_columns(pl.col("capital_charge").clip(upper_bound=lower_charge)))
        # Lines round up at different shares, so that identical ones do not all jump at once.
        rounding = numbers(lean, (pl.col("item_hash") / 2**32 + pl.int_range(pl.len()).over("item") * 0.618) % 1)
        pairs = zip(levels_of(lean), levels_of(rich), strict=True)
        between = Levels(*(low + np.floor(share * (high - low) + rounding).astype(np.int64) for low, high in pairs))
        return with_levels(lean, nearest_allowed(between, limits_of(lean)))

    return solve_between if share else solver


def totals(levels: pl.DataFrame) -> pl.DataFrame:
    """Stock control value, demand and units short, by `fill_group`.

    They are whole millionths, so that adding shards in any order gives the same sums.
    """
    figures = {
        "value": pl.col("unit_price") * pl.col("stock_control_level"),
        "demand": pl.col("annual_demand"),
        "short": pl.col("expected_short_per_year"),
    }
    whole = [(figure * 1e6).round().cast(pl.Int128).sum().alias(name) for name, figure in figures.items()]
    return levels.filter(pl.col("stock_control_level").is_not_null()).group_by("fill_group").agg(whole)


def meet_targets(measure: Measure, settings: Settings, last: Mapping[str, Any] | None) -> tuple[Prices, dict[str, Any]]:
    """Prices that meet the targets, and a record of them for the manifest and the next night.

    `measure` gives the `totals` at any prices. Last night's prices stand for as long as they still meet the targets.
    """
    last, budget = last or {}, settings.policy.budget
    targets, last_rates = _fill_targets(settings), last.get("fill_rates", {})
    prices = Prices(
        capital_charge=last.get("capital_charge", 0.0) if budget else 0.0,
        shortage_costs={name: last_rates.get(name, {}).get("shortage_cost", 50.0) for name in targets},
    )
    prices, found = _meet_fill_rates(measure, prices, measure(prices), targets, last_rates)
    if budget is not None:
        used_before = last["stock_control_value"] / budget if last.get("budget") == budget else 1.0
        prices, found = _meet_budget(measure, prices, found, settings, min(LEAST_BUDGET_USED, 0.995 * used_before))
    rates = {
        name: {"target": targets[name], "shortage_cost": prices.shortage_costs[name], "fill_rate": 1 - short}
        for name, short in _short_shares(found).items()
    }
    record = {"budget": budget, "capital_charge": prices.capital_charge, "stock_control_value": _value(found)}
    return prices, record | {"fill_rates": rates}


def solve_to_targets(lines: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """`solve`, honouring the budget and the fill rates, for lines that are all in memory."""

    def solved(prices: Prices) -> pl.DataFrame:
        return blended(solve, prices)(with_prices(lines, prices))

    if not has_targets(settings):
        return solve(lines)
    return solved(meet_targets(lambda prices: totals(solved(prices)), settings, None)[0])


def _fill_targets(settings: Settings) -> dict[str, float]:
    targets = {"policy": settings.policy.fill_rate}
    targets |= {f"site.{name}": section.fill_rate for name, section in settings.site.items()}
    targets |= {f"class.{name}": section.fill_rate for name, section in settings.property_class.items()}
    return {name: target for name, target in targets.items() if target is not None}


def _value(found: pl.DataFrame) -> float:
    return sum(found["value"].to_list(), 0) / 1e6


def _short_shares(found: pl.DataFrame) -> dict[str, float]:
    groups = found.drop_nulls("fill_group").group_by("fill_group").agg(pl.col("short", "demand").sum())
    return {name: short / max(demand, 1) for name, short, demand in groups.sort("fill_group").iter_rows()}


def _meet_fill_rates(
    measure: Measure, prices: Prices, found: pl.DataFrame, targets: Mapping[str, float], last: Mapping[str, Any]
) -> tuple[Prices, pl.DataFrame]:
    searches = {}
    for name, short in _short_shares(found).items():
        allowed, before = 1 - targets[name], last.get(name, {})
        least = _LEAST_SHORTAGE_USED * allowed
        # Where last night could come no closer, tonight need not either.
        as_before = 0.9 * (1 - before["fill_rate"]) if before.get("target") == targets[name] else least
        if not min(least, as_before) <= short <= allowed:
            start, (low, high) = math.log(prices.shortage_costs[name]), map(math.log, _SHORTAGE_COSTS)
            searches[name] = Search(start, (low, high), (0.97 * allowed, allowed), slope=-0.8)
    if not searches:
        return prices, found
    while True:
        tried = {name: math.exp(search.point) for name, search in searches.items()}
        prices = replace(prices, shortage_costs={**prices.shortage_costs, **tried}, moved=frozenset(searches))
        found = measure(prices)
        shares = _short_shares(found)
        if all([search.settles(shares[name]) for name, search in searches.items()]):  # noqa: C419 - each must be told
            break
    for name, search in searches.items():
        if search.impossible:
            cause = f"a fill rate of {targets[name]:.2%} cannot be reached; the most is {1 - shares[name]:.2%}"
            cure = "Lower the target, or lift the maximum levels and item shortage costs that hold it down."
            raise RefusedError("settings", f"{name}.fill_rate", cause, cure)
    return prices, found


def _meet_budget(
    measure: Measure, prices: Prices, found: pl.DataFrame, settings: Settings, least_share: float
) -> tuple[Prices, pl.DataFrame]:
    budget, holding = settings.policy.budget or 0.0, settings.costs.holding_rate
    if _value(found) <= budget and (_value(found) >= least_share * budget or prices.capital_charge == 0):
        return prices, found
    prices = replace(prices, moved=prices.moved | {BUDGET})
    # Aimed inside the band, so that ordinary drift does not leave it the next night.
    band = (0.985 * budget, 0.995 * budget)
    search = Search(math.log1p(prices.capital_charge / holding), (0.0, math.log(_MOST_CHARGE)), band, slope=-0.4)
    while True:
        prices = replace(prices, capital_charge=holding * math.expm1(search.point))
        found = measure(prices)
        if search.settles(_value(found)) or (prices.capital_charge == 0 and _value(found) <= budget):
            break
    if _value(found) > budget:
        raise _too_small(measure, prices, found, settings)
    if search.too_high_at is None or _value(found) >= LEAST_BUDGET_USED * budget:
        return prices, found
    lower_charge = holding * math.expm1(search.too_high_at)
    search = Search(0.5, (0.0, 1.0), (LEAST_BUDGET_USED * budget, budget), slope=-0.1)
    while True:
        prices = replace(prices, blend=(lower_charge, 1 - search.point))
        found = measure(prices)
        if search.settles(_value(found)):
            return prices, found


def _too_small(measure: Measure, prices: Prices, found: pl.DataFrame, settings: Settings) -> RefusedError:
    budget, least = settings.policy.budget or 0.0, math.ceil(_value(found))
    if prices.charge_all or not _short_shares(found):
        cause = f"a budget of {budget:,.0f} cannot be met: the smallest levels allowed are worth {least:,}"
        cure = f"Raise it to {least:,} or more, or lower the minimum levels, minimum orders and packs."
        return RefusedError("settings", "policy.budget", cause, cure)
    everywhere = replace(prices, capital_charge=0.0, charge_all=True)
    _, within = _meet_budget(measure, everywhere, measure(everywhere), settings, LEAST_BUDGET_USED)
    reached = ", ".join(f"{1 - short:.2%} ({name})" for name, short in _short_shares(within).items())
    cause = f"the fill rates asked for need {least:,}, and a budget of {budget:,.0f} gives {reached}"
    return RefusedError("settings", "policy.budget", cause, "Raise the budget, or lower or remove fill_rate.")
