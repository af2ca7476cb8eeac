"""Tell the rows that only lay a report out, such as totals and repeated headers, from rows of data."""

from __future__ import annotations

from functools import reduce
from operator import and_

import polars as pl

from stockage_core.ingest.languages import pattern
from stockage_core.ingest.reading.headers import Layout
from stockage_core.ingest.values.numbers import STORED_NUMBER
from stockage_core.ingest.values.text import as_text, by_distinct
from stockage_core.tables.rows import spread_out

_TOTAL = rf"(?:(?:grand|sub|overall|report|page)[ -]?)?{pattern('values.total')}"
_RULE = r"^[-=_+|` ]*$"
_NO_NAME = rf"(?i){_RULE}|^[*#]|{_TOTAL}|total|ergebnis"


def cell_columns(cells: pl.DataFrame) -> list[str]:
    return [name for name in cells.columns if name.isdigit()]


def row_text(cells: pl.DataFrame, separator: str | None) -> pl.Series:
    texts = pl.DataFrame([as_text(cells[name]) for name in cell_columns(cells)]).fill_null("")
    if not separator:  # a workbook's cell, as it is shown
        texts = texts.select(pl.all().str.strip_suffix(STORED_NUMBER).str.strip_suffix(" 00:00:00"))
    return texts.select(pl.concat_str(pl.all(), separator=separator or ",")).to_series()


def layout_reasons(cells: pl.DataFrame, layout: Layout, dated: bool) -> pl.Series:
    """Why each row is not data, or null. `dated` says that the table has dates and these rows lack a usable one."""
    keys = [place for name, place in layout.columns.items() if name in ("item", "site", "program", "date", "until")]
    main = layout.columns.get("item", keys[0])
    doubtful = ~_plainly_data(cells, layout, keys)
    reasons = _reasons(cells.filter(doubtful), layout, [pl.col(str(place)) for place in keys], pl.col(str(main)), dated)
    return spread_out(reasons.to_frame(), doubtful.to_numpy()).to_series()


def _plainly_data(cells: pl.DataFrame, layout: Layout, keys: list[int]) -> pl.Series:
    """The rows with a name in each of several keys. Names recur, so each is looked at once."""

    def is_name(place: int) -> pl.Series:
        def test(text: pl.Series) -> pl.Series:
            text = text.str.strip_chars()
            return ~text.str.contains(_NO_NAME) & (text.str.to_lowercase() != layout.header[place].lower())

        return by_distinct(as_text(cells[str(place)]), test).fill_null(False)

    if len(keys) < 2:
        return pl.repeat(False, len(cells), eager=True)
    return reduce(and_, map(is_name, keys))


def _reasons(cells: pl.DataFrame, layout: Layout, labels: list[pl.Expr], main: pl.Expr, dated: bool) -> pl.Series:
    text = pl.DataFrame([as_text(cells[name]).str.strip_chars() for name in cell_columns(cells)]).fill_null("")
    filled = pl.sum_horizontal(pl.all() != "")
    repeated = pl.all_horizontal(
        pl.col(str(place)).str.to_lowercase() == layout.header[place].lower() for place in layout.columns.values()
    )
    # "Total" may also be a maker of oil, so a row that has an item must say it in place of the item or the date.
    loosely = rf"(?i)^\*+$|^(?:{_TOTAL})\b|\b(?:{_TOTAL}):?$"
    total = main.str.contains(r"^\*+$") | ((main == "") & pl.any_horizontal(pl.all().str.contains(loosely)))
    total |= pl.any_horizontal(label.str.contains(loosely if dated else rf"(?i)^(?:{_TOTAL}) ?:?$") for label in labels)
    if layout.periods or "on_hand" in layout.columns:
        total |= main.str.contains(r" (?:Total|Ergebnis)$")
    if layout.periods or dated:
        total |= pl.all_horizontal(label == "" for label in labels)
    prose = r"^#|\p{L}{3}.* .* |\p{L}{3}.*: |(?i)^(page|seite) [0-9]|^\(?[0-9]+ (rows|records)"
    remark = (filled == 1) & pl.any_horizontal(pl.all().str.contains(prose))
    if "until" in layout.columns:
        total = pl.lit(False)
    elif "item" not in layout.columns or len(layout.columns) == 1:  # a name alone is a whole row
        remark = main.str.starts_with("#")
    reason = (
        pl.when(pl.all_horizontal(pl.all().str.contains(_RULE)))
        .then(pl.lit("blank"))
        .when(repeated)
        .then(pl.lit("repeated_header"))
        .when(total)
        .then(pl.lit("total"))
        .when(remark)
        .then(pl.lit("remark"))
    )
    return text.select(reason=reason).to_series()
