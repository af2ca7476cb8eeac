"""The stock table, reduced to one row per line: what can be issued, what is due in and out, and its current levels."""

from __future__ import annotations

from datetime import date

import polars as pl

from stockage_core.ingest.reading.fields import CURRENT_LEVELS, DUE_IN, DUE_OUT
from stockage_core.ingest.reading.intake import Intake
from stockage_core.ingest.reading.sources import sources_of
from stockage_core.ingest.tables.catalogue import beside
from stockage_core.ingest.tables.conversion import StockUnits
from stockage_core.ingest.values.movements import means
from stockage_core.tables import KEY

BALANCES = ["on_hand", "due_in", "due_out"]
_DATED = {"open_orders": ("due_date", "due_in"), "dated_lots": ("expiry_date", "on_hand")}


def into_stores(intake: Intake, rows: pl.DataFrame, stores: pl.Series) -> pl.DataFrame:
    """Roll shelves up into the `stores` that issue or are listed: NORTH/A-1 into NORTH, or all into the only one."""
    names = intake.names["site"]
    places = rows["site"].drop_nulls().unique()
    shelves = places.filter(~places.is_in(stores.implode()))
    path, store = names.name(shelves), shelves.clear(len(shelves))
    while path.str.contains("/").any():
        path = path.str.extract(r"^(.*)/")
        found = names.find(path)
        store = store.fill_null(found.set(~found.is_in(stores.implode()).fill_null(False), None))
    located = all(
        source.layout.says("site", "place") and not source.layout.export for source in sources_of(intake, "stock")
    )
    if located and len(stores) == 1 and len(shelves) == len(places):
        store = store.fill_null(stores[0])
    if not store.count():
        return rows
    shown = ", ".join(names.name(shelves.filter(store.is_not_null())).sort().head(3))
    intake.ledger.fault(
        "shelves_merged",
        f"Locations of stock such as {shown} issue nothing, and were taken for shelves of their store.",
    )
    return rows.with_columns(pl.col("site").replace(shelves, store.fill_null(shelves)))


def stock_by_line(
    intake: Intake, rows: pl.DataFrame, units: StockUnits, as_of: date, positive: set[str]
) -> tuple[pl.DataFrame, int]:
    """The stock of each line of a shard, and the number of rows used. Rows of one file are bins, and add up.

    `positive` names the columns that have a value above zero in any shard.
    """
    rows = units.convert("stock", rows, [*BALANCES, *DUE_IN, *DUE_OUT, *CURRENT_LEVELS])
    if "storage" in rows.columns:  # a subtotal names no storage location, and adds up those that do
        stored = pl.col("on_hand").filter(pl.col("storage").is_not_null()).sum().over("source", *KEY)
        adds_up = pl.col("storage").is_null() & (stored > 0) & ((pl.col("on_hand") - stored).abs() < 1e-6)
        rows = intake.ledger.keep("stock", rows, ~adds_up.fill_null(False), "total")
    rows = _newest(intake, rows).drop("file") if rows["source"].n_unique() > 1 else rows
    # An order that was over-received owes nothing, and its excess is on hand already. Dues out have either sign.
    inward, outward = (
        [name for name in names if name in rows.columns] for names in (("due_in", *DUE_IN), ("due_out", *DUE_OUT))
    )
    owed = [pl.col(name).clip(0) if name in positive else pl.col(name).abs() for name in outward]
    rows = rows.with_columns(pl.col(inward).clip(0), *owed)
    if "due_in" in rows.columns and {"due_date", "order"} & {*rows.columns}:
        rows = _each_figure_once(rows, ["on_hand", *inward[1:], *outward])
    rows = _usable(intake, rows, as_of) if {"expiry_date", "status"} & {*rows.columns} else rows

    totals = {"on_hand": ["on_hand"], "due_in": inward, "due_out": outward}
    literal = {
        name
        for source in sources_of(intake, "stock")
        for name in totals
        if source.layout.heading(name) == name in source.layout.columns
    }
    parts = {name: pl.col(kinds[:1] if name in literal else kinds) for name, kinds in totals.items() if kinds}
    added = {
        name: pl.when(pl.sum_horizontal(part.count()) > 0).then(pl.sum_horizontal(part.sum()))
        for name, part in parts.items()
    }
    levels = current_levels(intake, rows, units)
    # Each bin repeats the line's levels. A file of levels alone is newer than those beside the balances.
    repeated = [pl.col(name).max() for name in CURRENT_LEVELS[:2] if name in levels.columns]
    stock = levels.group_by(KEY).agg(*repeated, **added)
    if repeated and 0 < levels["on_hand"].count() < len(levels):
        stock = stock.update(levels.filter(pl.col("on_hand").is_null()).group_by(KEY).agg(repeated), on=KEY)
    for name, (day, balance) in _DATED.items():
        if {day, balance} <= {*rows.columns}:
            dated = rows.filter(pl.col(day).is_not_null(), pl.col(balance) > 0).sort(day, balance)
            stock = beside(stock, dated.group_by(KEY).agg(pl.struct(day, quantity=balance).alias(name)), *KEY)
    return stock, len(rows)


def _newest(intake: Intake, rows: pl.DataFrame) -> pl.DataFrame:
    """Files that hold the same line are snapshots: adding would multiply stock."""
    ledger, file = intake.ledger, pl.col("file")
    rows = rows.with_columns(ledger.files(rows).str.replace(r" \[.*\]$", ""))
    newest = rows.select(file == file.last().over(*KEY, pl.col("on_hand").is_null())).to_series()
    for name in rows.filter(~newest)["file"].unique():
        ledger.fault("stock_superseded", f"Lines of {name} are also in a later file, which was used instead.")
    return ledger.keep("stock", rows, newest, "superseded")


def one_copy(intake: Intake, rows: pl.DataFrame) -> pl.DataFrame:
    """Of the whole table. One sheet of a workbook may be an extract of another."""
    ledger, source, rows = intake.ledger, pl.col("source"), _newest(intake, rows)
    if rows["source"].n_unique() > rows["file"].n_unique():
        fullest = source.sort_by(-pl.col("rows").cast(pl.Int64), source).first().over("file", *KEY, "on_hand")
        repeated = rows.with_columns(rows=pl.len().over("source")).select("source", again=source != fullest)
        rows = ledger.keep(
            "stock", rows, repeated.select(~pl.col("again").all().over("source")).to_series(), "duplicate"
        )
        shared = rows.filter(source.n_unique().over("file", *KEY) > 1)
        for name in shared["file"].unique():
            ledger.fault(
                "overlapping_sheets", f"Some lines are on several sheets of {name}, and their balances were added."
            )
    return rows.drop("file")


def _usable(intake: Intake, rows: pl.DataFrame, as_of: date) -> pl.DataFrame:
    expired = pl.col("expiry_date") < as_of if "expiry_date" in rows.columns else pl.lit(False)
    barred = pl.lit(means(rows["status"], "values.unusable")) if "status" in rows.columns else pl.lit(False)
    rows = rows.with_columns(unusable=((expired | barred) & (pl.col("on_hand") > 0)).fill_null(False))
    lost = intake.named(rows.filter("unusable").group_by(KEY).agg(pl.sum("on_hand")))
    amount = pl.col("on_hand").round(3).cast(pl.String).str.strip_suffix(".0")
    intake.ledger.fault(
        "stock_left_out", pl.format("{} on hand have expired or are barred from issue, and do not count.", amount), lost
    )
    return rows.with_columns(on_hand=pl.when("unusable").then(0.0).otherwise("on_hand"))


def _each_figure_once(rows: pl.DataFrame, balances: list[str]) -> pl.DataFrame:
    """A list of open orders repeats the balance beside each order, and each order beside each lot."""
    order = [name for name in ("due_date", "order") if name in rows.columns]
    lot = [name for name in ("lot", "expiry_date", "status") if name in rows.columns]
    of_order = pl.any_horizontal(pl.col(order).is_not_null()) & (pl.col("due_in").fill_null(0) > 0)
    rows = rows.with_columns(of_order=of_order).sort("of_order", maintain_order=True)
    once = []
    for name in balances:
        total = pl.col(name) == pl.col(name).filter(~pl.col("of_order")).sum().over(KEY)
        said = ~pl.struct(*KEY, *lot, name).is_first_distinct() | (total & (pl.col(name) != 0))
        once.append(pl.when(~(pl.col("of_order") & said)).then(name))
    if lot:
        first_lot = pl.struct(lot).eq_missing(pl.struct(lot).first().over(*KEY, *order, "due_in"))
        once.append(pl.when(~pl.col("of_order") | first_lot).then("due_in"))
    return rows.with_columns(once)


def current_levels(intake: Intake, rows: pl.DataFrame, units: StockUnits) -> pl.DataFrame:
    """The rows with the system's levels as our R and Q."""
    if not {*CURRENT_LEVELS} & {*rows.columns}:
        return rows
    point, quantity, maximum = (
        pl.col(name) if name in rows.columns else pl.lit(None, pl.Float64) for name in CURRENT_LEVELS
    )
    inverted = rows.filter((maximum < point) & (maximum > 0) & (quantity.fill_null(0) == 0))
    intake.ledger.fault("unusable_value", "Its current_max is below its current_reorder_point.", intake.named(inverted))
    if "orders_below" in rows.columns:
        whole = pl.all_horizontal((level % 1).fill_null(0) == 0 for level in (point, quantity, maximum))
        counted = whole & ~pl.lit(units.measured(units.of(rows)))
        point = (point - (pl.col("orders_below").fill_null(False) & counted).cast(pl.Int8)).clip(-1)
    span = maximum - point
    given = pl.when(quantity > 0).then(quantity).when(span > 0).then(span)
    return rows.with_columns(current_reorder_point=point, current_order_quantity=given).drop(
        "current_max", "orders_below", strict=False
    )
