"""From SolverInputs to levels, each line by its own method. Frames count in stock units, and arrays in steps."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import fields, replace

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Floats, Ints
from stockage_core.policy import memo, optimal
from stockage_core.policy.limits import fixed_at, limits_from, with_quantity
from stockage_core.policy.memo_methods import approximate, exact
from stockage_core.policy.network import Links, linked
from stockage_core.policy.terms import Levels, Limits, Outlook, Terms
from stockage_core.tables.estimates import Lumps
from stockage_core.tables.planning import OPTIMAL
from stockage_core.tables.rows import flags, numbers
from stockage_core.threads import in_parallel

# Gives back its frame, with the columns of a Solution.
Solver = Callable[[pl.DataFrame], pl.DataFrame]
_PER_REQUEST = pl.col("shortage_per") == "request"
SHELF_LIFE_DEMAND = pl.col("annual_demand") * pl.col("shelf_life_days") / DAYS_PER_YEAR
PASSED_SHARE = pl.col("condemnation_share").fill_null(1)  # of a line's demand, to its supplier
TO_BUY = pl.when(PASSED_SHARE > 0).then(pl.col("remaining_demand") * PASSED_SHARE)
# The mean time until a unit that is issued is replaced.
RESUPPLY_DAYS = PASSED_SHARE * (pl.col("pipeline_days") + pl.col("wait_days").fill_null(0)) + (
    1 - PASSED_SHARE
) * pl.col("repair_days").fill_null(0)
WAITS = ["wait_days", "wait_days_sd", "longest_wait_days"]
_STEERED = (pl.col("capital_charge") > 0) | pl.coalesce("induced_cost", "passed_reorder_cost").is_not_null()
_MOST_QUANTITY = pl.min_horizontal(SHELF_LIFE_DEMAND, pl.col("season_quantity") * pl.col("step"))


def in_steps(lines: pl.DataFrame, units: pl.Expr) -> Floats:
    return numbers(lines, (units / pl.col("step")).round(6))


def in_units(lines: pl.DataFrame, steps: Ints) -> pl.Series:
    return (lines["step"] * pl.Series(steps)).round(9)


def price_for(lines: pl.DataFrame, quantity: pl.Series) -> pl.Series:
    """The unit price of an order of this size."""
    if not lines["price_breaks"].count():
        return lines["unit_price"]
    tiers = (
        lines.select("price_breaks", quantity=quantity)
        .with_row_index()
        .drop_nulls()
        .explode("price_breaks")
        .unnest("price_breaks")
    )
    reached = tiers.filter(pl.col("min_order") <= pl.col("quantity")).unique("index", keep="last").sort("index")
    return lines["unit_price"].clone().scatter(reached["index"], reached["unit_price"])


def terms_of(lines: pl.DataFrame, charged: bool = False) -> Terms:
    """`charged` adds what steers levels but is no real cost: a budget's capital charge, and a network's Links."""
    step, per_request = numbers(lines, "step"), flags(lines, _PER_REQUEST)
    holding, capital = numbers(lines, "holding_rate"), numbers(lines, "capital_rate")
    years_left = numbers(lines, "years_left")
    # Once the programme is over there is nothing left to write off over time.
    years_left = np.where(years_left > 0, years_left, np.inf)
    # What a line repairs takes the repair time, and places no order.
    passed = numbers(lines, PASSED_SHARE)
    days = passed * numbers(lines, "pipeline_days") + (1 - passed) * _or_zero(lines, "repair_days")
    customers = numbers(lines, pl.col("customer_share").fill_null(1))
    alone = Terms(
        annual_demand=numbers(lines, "annual_demand") / step,
        vmr=numbers(lines, "vmr"),
        unit_price=numbers(lines, "unit_price") * step,
        pipeline_years=days / DAYS_PER_YEAR,
        pipeline_years_sd=passed * numbers(lines, "pipeline_days_sd") / DAYS_PER_YEAR,
        reorder_cost=passed * numbers(lines, "reorder_cost"),
        shortage_cost=numbers(lines, "shortage_cost") * np.where(per_request, 1, step) * customers,
        holding_rate=holding,
        keeping_rate=memo.keeping_rate(holding, capital, years_left, numbers(lines, "salvage_share")),
        capital_rate=capital,
        years_left=years_left,
        level_charge=numbers(lines, "capital_charge") * charged,
        min_fill_rate=_or_zero(lines, "min_fill_rate"),
        per_request=per_request,
        waiting_cost=_or_zero(lines, "waiting_cost") * customers * step * DAYS_PER_YEAR,
    )
    if not any(lines[name].count() for name in ("wait_days", "induced_cost")):
        return alone
    steering = _or_zero(lines, "induced_cost") * step * DAYS_PER_YEAR, _or_zero(lines, "passed_reorder_cost")
    links = Links(*(cost * charged for cost in steering), *(_or_zero(lines, name) / DAYS_PER_YEAR for name in WAITS))
    return linked(alone, links, passed, numbers(lines, pl.col("demand_ahead").fill_null(1)))


def limits_of(lines: pl.DataFrame) -> Limits:
    most = pl.min_horizontal(pl.when(pl.col("max_level") > 0).then("max_level"), "supported_level")
    given = *map(pl.col, ("unit_pack", "min_order", "min_level")), most, _MOST_QUANTITY
    optional = flags(
        lines, pl.col("optional") & (pl.col("event_units") == 0) & (pl.col("induced_cost").fill_null(0) == 0)
    )
    limits = replace(limits_from(*(in_steps(lines, limit) for limit in given)), optional=optional)
    if not lines["supported_level"].count():
        return limits
    unsupported = flags(lines, pl.col("supported_level") < pl.max_horizontal("unit_pack", "min_order", "step"))
    return fixed_at(limits, unsupported, Levels(np.full(lines.height, -1), np.ones(lines.height, np.int64)))


def lumps_of(lines: pl.DataFrame) -> optimal.Lumps:
    return optimal.Lumps(*(lines[f"forecast_{field.name}"].to_numpy() for field in fields(optimal.Lumps)))


def levels_of(lines: pl.DataFrame, names: tuple[str, ...] = Levels._fields) -> Levels:
    point, quantity = (np.rint(in_steps(lines, pl.col(name))).astype(np.int64) for name in names)
    return Levels(np.maximum(point, -1), np.maximum(quantity, 1))


def remaining_demand(lines: pl.DataFrame) -> Floats:
    """What is yet to be bought or shipped for the programme, in steps."""
    return in_steps(lines, TO_BUY.fill_null(np.inf))


def as_negative_binomial(lines: pl.DataFrame) -> pl.DataFrame:
    """The same lines, with each one's annual demand and VMR taken as given."""
    return lines.with_columns(pl.lit(0, pl.Float32).alias(name) for name in Lumps.column_names()).with_columns(
        event_units=0.0, season_quantity=pl.lit(None, pl.Float64)
    )


def solve(lines: pl.DataFrame) -> pl.DataFrame:
    """The Solver for bases. A Q that would outlast the programme is a final order."""
    terms, limits, remaining = terms_of(lines, charged=True), limits_of(lines), remaining_demand(lines)
    levels, outlook = best_levels(lines, terms, limits)
    final = (levels.order_quantity > remaining) & (levels.reorder_point >= 0)
    if final.any():
        last = memo.final_order_quantity(terms.take(final), remaining[final])
        # Q_F takes no account of R. The memorandum lets it exceed the ordinary Q; `optimal` has the tail in R already.
        last = np.where(flags(lines, OPTIMAL)[final], np.minimum(last, levels[1][final]), last)
        fixed = with_quantity(limits.take(final), last)
        last_levels, last_outlook = best_levels(lines.filter(final), terms.take(final), fixed)
        _fill((*levels, *outlook), final, (*last_levels, *last_outlook))
    if flags(lines, _STEERED).any() or lines["price_breaks"].count():
        outlook = outlook_of(lines, levels)
    rule = pl.when(pl.Series(final)).then(pl.lit("final_order")).otherwise(pl.lit("base"))
    return with_levels(lines, levels, outlook).with_columns(rule=rule, economic_quantity=None, reorder_demand_date=None)


def at_fixed_levels(lines: pl.DataFrame) -> pl.DataFrame:
    """The Solver for lines whose status gives their levels."""
    rule = pl.when(pl.col("years_left") <= 0).then(pl.lit("program_over")).otherwise(pl.lit("fixed"))
    lines = with_levels(lines, levels_of(lines, ("fixed_point", "fixed_quantity")))
    level = (pl.col("fixed_point") + pl.col("fixed_quantity")).round(9)
    lines = lines.with_columns(reorder_point="fixed_point", order_quantity="fixed_quantity", stock_control_level=level)
    return lines.with_columns(rule=rule, economic_quantity=None, reorder_demand_date=None)


def best_levels(lines: pl.DataFrame, terms: Terms, limits: Limits) -> tuple[Levels, Outlook]:
    """For given terms and limits, with no final order."""
    levels = Levels(*np.zeros((2, lines.height), np.int64))
    outlook = Outlook(*np.zeros((len(Outlook._fields), lines.height)))
    for method, rows in _by_method(lines):
        if method == "optimal":
            own, event = limits.take(rows), _event_units(lines, limits)[rows]
            own = (
                replace(own, min_point=np.maximum(own.min_point - event, 0), max_level=own.max_level - event)
                if event.any()
                else own
            )
            found, expected = optimal.plan(lumps_of(lines).take(rows), terms.take(rows), own)
            _fill((*levels, *outlook), rows, (found.reorder_point + event, found.order_quantity, *expected))
            continue

        def solve_chunk(start: int, stop: int, method: str = method, rows: Ints = rows) -> None:
            chunk = rows[start:stop]
            found = (exact if method == "exact" else approximate)(terms.take(chunk), limits.take(chunk))
            _fill((*levels, *outlook), chunk, (*found, *memo.outlook(terms.take(chunk), found)))

        in_parallel(solve_chunk, len(rows), chunk=32_768)
    return levels, outlook


def outlook_of(lines: pl.DataFrame, levels: Levels, charged: bool = False) -> Outlook:
    """What any levels are expected to bring, by the cost model of each line's method."""
    lines = lines.with_columns(unit_price=price_for(lines, in_units(lines, levels.order_quantity)))
    terms, outlook = terms_of(lines, charged), Outlook(*np.zeros((len(Outlook._fields), lines.height)))
    point = levels.reorder_point
    if lines["event_units"].max():
        point = point - np.minimum(_event_units(lines, limits_of(lines)), point.clip(0))
    for method, rows in _by_method(lines):
        own = Levels(point[rows], levels.order_quantity[rows])
        if method == "optimal":
            _fill(outlook, rows, optimal.outlook(lumps_of(lines).take(rows), terms.take(rows), own))
        else:
            _fill(outlook, rows, memo.outlook(terms.take(rows), own))
    return outlook


def with_levels(lines: pl.DataFrame, levels: Levels, outlook: Outlook | None = None) -> pl.DataFrame:
    """The lines with these levels and their outlook, which is worked out unless given."""
    outlook = outlook or outlook_of(lines, levels)
    demand, short = numbers(lines, "annual_demand"), outlook.short_per_year * numbers(lines, "step")
    unfilled = np.divide(short, demand, out=np.zeros(lines.height), where=demand > 0)
    charges = np.divide(outlook.charged_short_per_year, short, out=np.ones(lines.height), where=short > 0)
    return lines.with_columns(
        reorder_point=in_units(lines, levels.reorder_point),
        order_quantity=in_units(lines, levels.order_quantity),
        stock_control_level=in_units(lines, levels.reorder_point + levels.order_quantity),
        expected_orders_per_year=pl.Series(outlook.orders_per_year) * PASSED_SHARE,
        expected_short_per_year=pl.Series(short),
        fill_rate=pl.Series(np.clip(1 - unfilled, 0, 1)),
        annual_cost=pl.Series(outlook.annual_cost),
        unit_shortage_cost=pl.col("shortage_cost") * pl.when(_PER_REQUEST).then(pl.Series(charges)).otherwise(1),
    )


def steering_cost(lines: pl.DataFrame) -> Floats:
    """The yearly cost by which levels are chosen: with what steers them, and less what price breaks save."""
    charged = flags(lines, _STEERED).any()
    cost = outlook_of(lines, levels_of(lines), charged=True).annual_cost if charged else numbers(lines, "annual_cost")
    discount = pl.col("unit_price") - price_for(lines, lines["order_quantity"])
    return cost - numbers(lines, discount * pl.col("annual_demand"))


def _event_units(lines: pl.DataFrame, limits: Limits) -> Ints:
    """The part of R that is held for a yearly event, as far as a maximum leaves room. It is priced as if used by it."""
    return np.asarray(np.minimum(numbers(lines, "event_units"), limits.max_level - limits.min_quantity), np.int64)


def _by_method(lines: pl.DataFrame) -> Iterator[tuple[str, Ints]]:
    for method in ("optimal", "exact", "approximate"):
        rows = np.flatnonzero((lines["method"] == method).to_numpy())
        if len(rows):
            yield method, rows


def _or_zero(lines: pl.DataFrame, name: str) -> Floats:
    return np.nan_to_num(numbers(lines, name), copy=False) if lines[name].count() else np.zeros(lines.height)


def _fill(wholes: tuple[np.ndarray, ...], rows: np.ndarray, parts: tuple[np.ndarray, ...]) -> None:
    for whole, part in zip(wholes, parts, strict=True):
        whole[rows] = part
