"""Levels for a frame of priced lines that have terms and estimates, each by its own method."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Floats, Ints, in_parallel
from stockage_core.levels.optimal import optimal_outlook, optimal_plan
from stockage_core.levels.rows import numbers
from stockage_core.policy import memo
from stockage_core.policy.limits import limits_from, with_quantity
from stockage_core.policy.memo_methods import approximate, exact
from stockage_core.policy.terms import Levels, Limits, Outlook, Terms

OUTLOOK = ["expected_orders_per_year", "expected_short_per_year", "fill_rate", "annual_cost"]
PROGRAM_OVER = pl.col("years_left") <= 0


def terms_of(lines: pl.DataFrame, charged: bool = False) -> Terms:
    """`charged` adds a budget's capital charge, which steers levels but is no real cost."""
    holding, capital = numbers(lines, "holding_rate"), numbers(lines, "capital_rate")
    years_left = numbers(lines, "years_left")
    # Once the programme is over, `limits_of` holds the level at 1 and there is nothing left to write off over time.
    years_left = np.where(years_left > 0, years_left, np.inf)
    return Terms(
        annual_demand=numbers(lines, "annual_demand"),
        vmr=numbers(lines, "vmr"),
        unit_price=numbers(lines, "unit_price"),
        pipeline_years=numbers(lines, "pipeline_days") / DAYS_PER_YEAR,
        pipeline_years_sd=numbers(lines, "pipeline_days_sd") / DAYS_PER_YEAR,
        reorder_cost=numbers(lines, "reorder_cost"),
        shortage_cost=numbers(lines, "shortage_cost"),
        holding_rate=holding,
        keeping_rate=memo.keeping_rate(holding, capital, years_left, numbers(lines, "salvage_share")),
        capital_rate=capital,
        years_left=years_left,
        level_charge=numbers(lines, "capital_charge") * charged,
    )


def limits_of(lines: pl.DataFrame) -> Limits:
    most = pl.when(PROGRAM_OVER).then(1.0).otherwise("max_level").alias("max_level")
    figures = lines.select("unit_pack", "min_order", "min_level", most)
    return limits_from(*(numbers(figures, name) for name in figures.columns))


def levels_of(lines: pl.DataFrame, prefix: str = "") -> Levels:
    return Levels(*(lines[prefix + name].cast(pl.Int64).to_numpy(writable=True) for name in Levels._fields))


def remaining_demand(lines: pl.DataFrame) -> Floats:
    """Units still to be demanded before the programme ends; infinite without an end."""
    steady = pl.when(pl.col("years_left").is_finite()).then(pl.col("annual_demand") * pl.col("years_left"))
    planned = [pl.col("remaining_demand")] if "remaining_demand" in lines.columns else []
    return numbers(lines, pl.coalesce(*planned, steady, float("inf")))


def solve(lines: pl.DataFrame) -> pl.DataFrame:
    """Add R, Q, their outlook and the `rule` that set them. A Q that would outlast the programme is a final order."""
    terms, limits, remaining = terms_of(lines, charged=True), limits_of(lines), remaining_demand(lines)
    levels, outlook = plan(lines, terms, limits)
    final = (levels.order_quantity > remaining) & np.isfinite(terms.years_left)
    if final.any():
        last = memo.final_order_quantity(terms.take(final), remaining[final])
        # Q_F takes no account of R. The memorandum lets it exceed the ordinary Q; `optimal` has the tail in R already.
        last = np.where((lines["method"] == "optimal").to_numpy()[final], np.minimum(last, levels[1][final]), last)
        fixed = with_quantity(limits.take(final), last)
        last_levels, last_outlook = plan(lines.filter(final), terms.take(final), fixed)
        _fill((*levels, *outlook), final, (*last_levels, *last_outlook))
    if (lines["capital_charge"] > 0).any():
        outlook = outlook_of(lines, levels)
    rule = pl.when(PROGRAM_OVER).then(pl.lit("program_over")).when(pl.Series(final)).then(pl.lit("final_order"))
    return with_levels(lines, levels, outlook).with_columns(rule=rule.otherwise(pl.lit("base")))


def plan(lines: pl.DataFrame, terms: Terms, limits: Limits) -> tuple[Levels, Outlook]:
    """The best levels for given terms and limits, with no final order."""
    levels = Levels(*np.zeros((2, lines.height), np.int64))
    outlook = Outlook(*np.zeros((3, lines.height)))
    for method, rows in _by_method(lines):
        if method == "optimal":
            found, expected = optimal_plan(_rows(lines, rows), terms.take(rows), limits.take(rows))
            _fill((*levels, *outlook), rows, (*found, *expected))
            continue

        def solve_chunk(start: int, stop: int, method: str = method, rows: Ints = rows) -> None:
            chunk = rows[start:stop]
            found = (exact if method == "exact" else approximate)(terms.take(chunk), limits.take(chunk))
            _fill((*levels, *outlook), chunk, (*found, *memo.outlook(terms.take(chunk), found)))

        in_parallel(solve_chunk, len(rows), chunk=32_768)
    return levels, outlook


def outlook_of(lines: pl.DataFrame, levels: Levels, charged: bool = False) -> Outlook:
    """What any levels are expected to bring, by the cost model of each line's method."""
    terms, outlook = terms_of(lines, charged), Outlook(*np.zeros((3, lines.height)))
    for method, rows in _by_method(lines):
        own = Levels(levels.reorder_point[rows], levels.order_quantity[rows])
        if method == "optimal":
            _fill(outlook, rows, optimal_outlook(_rows(lines, rows), terms.take(rows), own))
        else:
            _fill(outlook, rows, memo.outlook(terms.take(rows), own))
    return outlook


def with_levels(lines: pl.DataFrame, levels: Levels, outlook: Outlook | None = None) -> pl.DataFrame:
    """The lines with these levels and their outlook, which is worked out unless given."""
    outlook = outlook or outlook_of(lines, levels)
    demand = numbers(lines, "annual_demand")
    unfilled = np.divide(outlook.short_per_year, demand, out=np.zeros(lines.height), where=demand > 0)
    return lines.with_columns(
        reorder_point=pl.Series(levels.reorder_point, dtype=pl.Int64),
        order_quantity=pl.Series(levels.order_quantity, dtype=pl.Int64),
        stock_control_level=pl.Series(levels.reorder_point + levels.order_quantity, dtype=pl.Int64),
        expected_orders_per_year=pl.Series(outlook.orders_per_year),
        expected_short_per_year=pl.Series(outlook.short_per_year),
        fill_rate=pl.Series(np.clip(1 - unfilled, 0, 1)),
        annual_cost=pl.Series(outlook.annual_cost),
    )


def _by_method(lines: pl.DataFrame) -> Iterator[tuple[str, Ints]]:
    for method in ("optimal", "exact", "approximate"):
        rows = np.flatnonzero((lines["method"] == method).to_numpy())
        if len(rows):
            yield method, rows


def _rows(lines: pl.DataFrame, rows: Ints) -> pl.DataFrame:
    return lines if len(rows) == lines.height else lines[rows]


def _fill(wholes: tuple[np.ndarray, ...], rows: np.ndarray, parts: tuple[np.ndarray, ...]) -> None:
    for whole, part in zip(wholes, parts, strict=True):
        whole[rows] = part
