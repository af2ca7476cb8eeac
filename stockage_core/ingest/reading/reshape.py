"""Bring the shapes that histories come in to one: a row for each movement, with its date, quantity and type."""

from __future__ import annotations

from collections.abc import Mapping

import polars as pl

from stockage_core.ingest.languages import words
from stockage_core.ingest.reading.headers import Layout
from stockage_core.ingest.reading.periods import Periods
from stockage_core.ingest.values.movements import NOT_DONE, parse_flags
from stockage_core.ingest.values.text import as_text, by_word, is_nothing, keyword


def one_row_per_period(fields: pl.DataFrame, periods: Periods) -> tuple[pl.DataFrame, pl.Series]:
    """A row for each filled cell, and the row it came from. Blanks in the first period are kept, as zeros."""
    earliest = min(periods.days, key=lambda place: periods.days[place])
    # Stored numbers stay numbers, so that none of their points is taken for a thousands mark.
    numeric = all(fields[str(place)].dtype.is_numeric() for place in periods.days)
    parts = []
    for place, day in periods.days.items():
        quantity = fields[str(place)]
        quantity = quantity.cast(pl.Float64).fill_nan(None) if numeric else as_text(quantity)
        blank = is_nothing(quantity)
        when = as_text(fields["year"]) + f"-{day.month}" if periods.year_in_rows else pl.lit(day)
        part = quantity.set(blank, 0 if numeric else "0").to_frame("quantity").with_columns(date=when)
        parts.append(part.with_row_index("origin").filter(~blank | (place == earliest)))
    cells = pl.concat(parts)
    labels = fields.drop(*map(str, periods.days), "year", strict=False)[cells["origin"]]
    return labels.hstack(cells.drop("origin")), cells["origin"]


def plain_issue_fields(fields: pl.DataFrame, layout: Layout, declared: Mapping[str, str]) -> pl.DataFrame:
    """Fold a separate year into the date, and a status or a column of receipts into the type.

    Where there is a type, `said` has the file's own word for what decided it.
    """
    if "year" in fields.columns and layout.says("date", "month week period"):
        part = as_text(fields["date"]).str.strip_chars()
        whole = as_text(fields["year"]) + (" W" if layout.says("date", "week") else " ") + part
        fields = fields.with_columns(date=whole.zip_with(part.str.contains(r"^(\d{1,2}|\p{L}+)$"), part))
    idle = []  # for each reason that a row may not be demand, the file's word where it holds
    if "status" in fields.columns:
        undone = dict.fromkeys([*words(NOT_DONE), *layout.choices.unissued], True)
        undone |= {keyword(word): meaning == "ignore" for word, meaning in declared.items()}
        idle.append(pl.when(by_word(fields["status"], undone.get, pl.Boolean())).then(as_text(fields["status"])))
    if "cancelled" in fields.columns:
        idle.append(pl.when(parse_flags(fields["cancelled"])).then(pl.lit(layout.heading("cancelled"))))
    if "quantity_in" in fields.columns:
        out, came = as_text(fields["quantity"]), as_text(fields["quantity_in"])
        inward = ~out.str.contains("[1-9]").fill_null(False) & came.str.contains("[1-9]")
        fields = fields.with_columns(quantity=came.zip_with(inward, out))
        inward &= is_nothing(fields["type"]) if "type" in fields.columns else True  # which tells a return
        idle.append(pl.when(inward).then(pl.lit(layout.heading("quantity_in"))))
    if idle or "type" in fields.columns:
        kind = pl.lit(as_text(fields["type"])) if "type" in fields.columns else pl.lit(None, pl.String)
        untyped = layout.heading("quantity") if "quantity_in" in fields.columns else "(none)"
        told = fields.with_columns(said=pl.coalesce(*idle, kind, pl.lit(untyped)))
        fields = (
            told.with_columns(type=pl.when(pl.coalesce(idle).is_null()).then(kind).otherwise(pl.lit("move")))
            if idle
            else told
        )
    return fields.drop("year", "status", "cancelled", "quantity_in", strict=False)
