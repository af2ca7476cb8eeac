"""What the morning page pictures of a run: totals over all its lines, and the histories of a few."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from itertools import groupby
from pathlib import Path

import polars as pl

from stockage_core.analysis.explain_item import bases_histories
from stockage_core.analysis.forecast import STORED_FORECAST, stored_forecast
from stockage_core.arrays import day_number
from stockage_core.planning.status import SERVED
from stockage_core.report.morning.digest import Digest, largest
from stockage_core.store.service import SERVICE, VALUE_AT_MAX, fill_rate, serving, spread
from stockage_core.store.state import scan, scan_state
from stockage_core.tables import KEY

CHARTED_LINES = 12
CELLS_PER_DECADE = 2
# The picture's edges. A line beyond one is counted in the outermost cell.
PRICE_RANGE, DEMAND_RANGE = (0.001, 1e7), (0.1, 1e7)


@dataclass(frozen=True)
class Overview:
    as_of: date
    cells: pl.DataFrame  # totals per cell of price by demand
    sites: pl.DataFrame
    classes: pl.DataFrame  # each class's fit and totals
    charted: pl.DataFrame  # the lines that matter most, with `monthly_units` and the `mean`, `q10` and `q90` ahead


def read_overview(run: Path, digest: Digest) -> Overview:
    levels = scan(run, "levels").with_row_index("row")
    fits = scan(run, "classes").collect().drop("lines", "annual_demand", strict=False)
    served = serving(levels)
    by_class = _totals(levels.with_columns(pl.col(*SERVICE) * served), pl.col("property_class"))
    return Overview(
        as_of=digest.as_of,
        cells=_totals(levels.filter(served), _cell("unit_price", PRICE_RANGE), _cell("annual_demand", DEMAND_RANGE)),
        sites=_totals(levels.with_columns(pl.col(*SERVICE) * SERVED), pl.col("site")),
        classes=by_class.join(fits, "property_class", "left", validate="1:1", maintain_order="left"),
        charted=_charted(run, levels, digest.kinds, digest.as_of, digest.manifest["format_version"]),
    )


def _cell(name: str, edges: tuple[float, float]) -> pl.Expr:
    return (pl.col(name).clip(*edges).log10() * CELLS_PER_DECADE).round().cast(pl.Int32).alias(f"{name}_cell")


def _totals(levels: pl.LazyFrame, *by: pl.Expr) -> pl.DataFrame:
    """Largest value at max first."""
    sums = pl.col(*SERVICE, "expected_orders_per_year", "annual_cost").sum()
    totals = levels.group_by(*by).agg(sums, lines=pl.len(), stock_value=VALUE_AT_MAX.sum(), **spread(SERVED)).collect()
    totals = totals.with_columns(fill_rate=fill_rate(*map(pl.col, SERVICE)))
    return totals.sort(-pl.col("stock_value"), *totals.columns[: len(by)])


def _charted(run: Path, levels: pl.LazyFrame, kinds: pl.DataFrame, as_of: date, version: int) -> pl.DataFrame:
    """Up to half that head a kind of exception, and the rest by yearly cost. `finding` is null for the rest."""
    flagged = kinds.drop_nulls("row").unique("row", keep="first", maintain_order=True)
    costliest = largest(levels.select("row", "annual_cost"), pl.col("annual_cost"), CHARTED_LINES)
    chosen = pl.concat(
        [flagged.select("row", finding="code").head(CHARTED_LINES // 2), costliest.select("row")], how="diagonal"
    )
    chosen = chosen.unique("row", keep="first", maintain_order=True).head(CHARTED_LINES)
    if chosen.is_empty():
        return chosen
    reasons = scan_state(run, version).select(*STORED_FORECAST, "supplied_bases")
    tables = scan(run, "levels"), scan(run, "history").drop(KEY), reasons
    lines, history, state = (_rows(table, chosen["row"].to_list()) for table in tables)
    charted, day = pl.concat([chosen, lines, history], how="horizontal"), day_number(as_of)
    ahead = pl.concat(stored_forecast(line, day).select(pl.all().implode()) for line in state.iter_slices(1))
    charted = charted.with_columns(*state.select("season", "annual_growth", "supplied_bases"), *ahead)
    return _with_bases_history(charted, run)


def _with_bases_history(charted: pl.DataFrame, run: Path) -> pl.DataFrame:
    """`at_bases` says where a depot's history is that of its bases."""
    at_bases = (pl.col("supplied_bases") > 0).fill_null(False)
    found = bases_histories(run, charted.filter(at_bases))
    units = [found.get((site, item), own) for site, item, own in charted.select(*KEY, "monthly_units").rows()]
    return charted.with_columns(at_bases=at_bases, monthly_units=pl.Series(units, dtype=charted["monthly_units"].dtype))


def _rows(frame: pl.LazyFrame, rows: list[int]) -> pl.DataFrame:
    """In the order given. A slice reads only the part of a file that holds it, unless a row index comes before it."""
    block, found = 50_000, dict[int, pl.DataFrame]()
    for _, near in groupby(sorted(rows), lambda row: row // block):  # rows that lie close together share one
        wanted = list(near)
        part = frame.slice(wanted[0], wanted[-1] + 1 - wanted[0]).collect()
        found |= {row: part[[row - wanted[0]]] for row in wanted}
    return pl.concat(found[row] for row in rows)
