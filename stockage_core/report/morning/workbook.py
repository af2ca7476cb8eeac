"""`planner.xlsx`: the morning's lists, formatted to be filtered, printed and passed on."""

from __future__ import annotations

import io
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import polars as pl
import xlsxwriter

from stockage_core.report import lists
from stockage_core.report.morning.digest import MOST_ROWS, Digest
from stockage_core.report.widgets.figures import amount
from stockage_core.store.text import write_text_cell

_HEADER_ROW = 3
_TEXT, _PROSE = {"num_format": "@"}, {"text_wrap": True}
_MONEY, _DATE, _SHARE = {"num_format": "#,##0.00"}, {"num_format": "yyyy-mm-dd"}, {"num_format": "0.0%"}
_HEADING = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#16324C", "text_wrap": True, "valign": "top"}
_SEVERITY_COLOURS = {"high": "#FBE3E1", "medium": "#FDF0D2"}


class _Field(NamedTuple):
    name: str
    heading: str
    width: int
    look: dict[str, Any] | None = None  # none for a count, which may have a fraction


_LINE = [
    _Field("site", "Site", 14, _TEXT),
    _Field("item", "Item", 20, _TEXT),
    _Field("description", "Description", 28, _TEXT),
]
_EXCEPTIONS = [
    _Field("severity", "Severity", 11, _TEXT),
    *_LINE,
    _Field("code", "Code", 22, _TEXT),
    _Field("message", "Finding", 60, _PROSE),
    _Field("action", "Action", 48, _PROSE),
    _Field("value_at_stake", "Value at stake", 16, _MONEY),
    _Field("first_seen", "First seen", 12, _DATE),
    _Field("acknowledged_until", "Acknowledged until", 16, _DATE),
]
_ORDERS = [
    *_LINE,
    _Field("quantity", "Quantity", 11),
    _Field("packs", "Packs", 9),
    _Field("unit_price", "Unit price", 13, _MONEY),
    _Field("value", "Value", 15, _MONEY),
    _Field("position", "Position", 11),
    _Field("reorder_point", "Reorder point", 11),
    _Field("stock_control_level", "Stock control level", 14),
    _Field("kind", "Kind", 14, _TEXT),
    _Field("supplied_by", "Supplied by", 14, _TEXT),
    _Field("source", "Buy or ship", 9, _TEXT),
    _Field("supplier", "Supplier", 20, _TEXT),
    _Field("need_by", "Need by", 12, _DATE),
    _Field("status", "Line", 12, _TEXT),
]
_ORDER = {field.name: field for field in _ORDERS}
_NEEDED = [_ORDER["need_by"], *_LINE, _ORDER["quantity"]]
_PRICED = [
    _Field("after_transfers", "After transfers", 10),
    *(_ORDER[name] for name in ("packs", "unit_price", "value", "status")),
]
_PURCHASES = [_ORDER["supplier"], *_NEEDED, *_PRICED]
_SHIPMENTS = [_ORDER["supplied_by"], *_NEEDED, _Field("ship_now", "Share now", 9), *_PRICED]
_TRANSFERS = [
    _Field("from_site", "From", 14, _TEXT),
    _Field("site", "To", 14, _TEXT),
    *_LINE[1:],
    _Field("quantity", "Move", 11),
    _Field("reason", "Why", 22, _TEXT),
    _Field("order_without", "Order without it", 11),
    _Field("order_with", "Order with it", 11),
    _Field("value", "Value", 15, _MONEY),
    _Field("saving", "Saving", 15, _MONEY),
    _Field("since", "Since", 12, _DATE),
]
_DISPOSALS = [
    *_LINE,
    _Field("on_hand", "On hand", 11),
    _Field("retention_level", "Keep", 11),
    _Field("quantity", "Dispose of", 11),
    _Field("value", "Value", 15, _MONEY),
]
_HELD = [
    *_LINE,
    _Field("message", "Why it waits", 60, _PROSE),
    _Field("standing_reorder_point", "Min now", 10),
    _Field("standing_max", "Max now", 10),
    _Field("proposed_reorder_point", "Min if approved", 10),
    _Field("proposed_max", "Max if approved", 10),
    _Field("withheld_quantity", "Order withheld", 10),
    _Field("value_at_stake", "Value at stake", 16, _MONEY),
    _Field("since", "Since", 12, _DATE),
]
_CHANGES = [
    *_LINE,
    _Field("was_reorder_point", "Min before", 10),
    _Field("was_max", "Max before", 10),
    _Field("reorder_point", "Min", 10),
    _Field("stock_control_level", "Max", 10),
    _Field("fill_rate", "Fill rate", 10, _SHARE),
    _Field("value_change", "Change in value at max", 16, _MONEY),
]
_GAPS = [
    _Field("section", "By", 11, _TEXT),
    _Field("name", "Name", 18, _TEXT),
    _Field("lines", "Lines", 9),
    _Field("median_fill_rate", "Typical fill rate", 10, _SHARE),
    _Field("short_saved_per_year", "Fewer short a year", 12),
    _Field("added_value_at_max", "Added value at max", 16, _MONEY),
    _Field("added_annual_cost", "Added cost a year", 16, _MONEY),
    _Field("setting", "To raise them, add to stockage.toml", 44, _TEXT),
]


def workbook(digest: Digest) -> bytes:
    """Built in memory, so that a full disk is an ordinary OSError and leaves no temporary files."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        sheets = {sheet[0]: _write_sheet(book, digest, *sheet) for sheet in _sheets(digest)}
        severities = (_HEADER_ROW + 1, 0, _HEADER_ROW + max(digest.exceptions.height, 1), 0)
        for severity, colour in _SEVERITY_COLOURS.items():
            rule = {"type": "cell", "criteria": "==", "value": f'"{severity}"'}
            sheets["Exceptions"].conditional_format(
                *severities, {**rule, "format": book.add_format({"bg_color": colour})}
            )
        if "Held" in sheets:
            sheets["Held"].activate()
    return content.getvalue()


def _sheets(digest: Digest) -> Iterator[tuple[str, str, pl.DataFrame, list[_Field]]]:
    """Each with its note. The first two keep their places, for programs that take sheets by number."""
    summary, largest = digest.summary, "largest by value"
    bought, shipped = (amount(summary[f"{name}_value"]) for name in ("purchase", "shipment"))
    yield (
        "Exceptions",
        _note(digest.exceptions, digest.exception_count, "gravest", "exceptions.csv"),
        digest.exceptions,
        _EXCEPTIONS,
    )
    note = f"{_note(digest.orders, summary['orders'], largest, 'orders.csv')} To buy: {bought}. To ship: {shipped}."
    yield "Orders", note if digest.manifest["has_stock"] else "None: orders need a stock table.", digest.orders, _ORDERS
    if digest.held.height:
        note = _note(digest.held, summary["held"], largest, "held.csv")
        note += " Approve or reject each with “stockage serve DIR”, or in decisions.csv."
        yield "Held", note, digest.held.with_columns(_maximum("standing"), _maximum("proposed")), _HELD
    for name, rows, worth, file, fields in (
        ("Purchases", digest.purchases, bought, "purchases.csv", _PURCHASES),
        ("Shipments", digest.shipments, shipped, "orders.csv", _SHIPMENTS),
    ):
        if rows.height:
            note = f"{_note(rows, summary[name.lower()], largest, file)} Worth {worth} in all."
            yield name, note, rows.sort(fields[0].name, "need_by", nulls_last=True, maintain_order=True), fields
    if digest.transfers.height:
        note = _note(digest.transfers, summary["transfers"], "that save most", "transfers.csv")
        rows = digest.transfers.with_columns(pl.col("reason").replace(lists.WHY_MOVED))
        yield "Transfers", f"{note} {lists.what_a_transfer_is(digest.manifest)}", rows, _TRANSFERS
    if digest.disposals.height:
        note = _note(digest.disposals, summary["disposals"], largest, "disposals.csv")
        yield "Disposals", f"{note} {lists.WHAT_A_DISPOSAL_IS}", digest.disposals, _DISPOSALS
    if digest.gaps is not None:
        yield "Low service", lists.WHAT_A_GAP_IS, digest.gaps.head(MOST_ROWS), _GAPS
    if digest.changes.height:
        note = _note(digest.changes, digest.change_count, largest, "“stockage query changes”")
        note += " For a line that is new to Stockage, the levels before are your ERP's."
        yield "Changes", note, digest.changes.with_columns(_maximum("was")), _CHANGES


def _maximum(whose: str) -> pl.Expr:
    return (pl.col(f"{whose}_reorder_point") + pl.col(f"{whose}_order_quantity")).round(9).alias(f"{whose}_max")


def _note(shown: pl.DataFrame, count: int, which: str, whole_list: str) -> str:
    if shown.height < count:
        return f"Only the {shown.height:,} {which} of {count:,} are here. {whole_list} has them all."
    return f"All {count:,} are here." if count else "None."


def _write_sheet(book: Any, digest: Digest, name: str, note: str, frame: pl.DataFrame, fields: list[_Field]) -> Any:
    sheet, heading = book.add_worksheet(name), book.add_format(_HEADING)
    sheet.write_string(0, 0, f"{name} as of {digest.as_of}", book.add_format({"bold": True, "font_size": 14}))
    sheet.write_string(1, 0, f"{note} Run {digest.manifest['run_id']}.")
    for column, field in enumerate(fields):
        sheet.set_column(column, column, field.width)
        sheet.write_string(_HEADER_ROW, column, field.heading, heading)
        _write_column(sheet, column, frame[field.name], book.add_format({"valign": "top", **(field.look or {})}))
    sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + frame.height, len(fields) - 1)
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    sheet.ignore_errors({"number_stored_as_text": "A:M"})
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(_HEADER_ROW)
    return sheet


def _write_column(sheet: Any, column: int, values: pl.Series, look: Any) -> None:
    """By the column's type, so that no text is ever taken for a formula, a number or a link."""
    writers = {pl.String(): partial(write_text_cell, sheet), pl.Date(): sheet.write_datetime}
    write = writers.get(values.dtype, sheet.write_number)
    for row, value in enumerate(values.to_list(), _HEADER_ROW + 1):
        if value is not None:
            write(row, column, value, look)
