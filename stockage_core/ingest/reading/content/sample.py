"""The start of a source's rows as text, to see what its columns hold."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import islice

import polars as pl

from stockage_core.ingest.reading.arrangements import Headed
from stockage_core.ingest.reading.fields import NUMBERS
from stockage_core.ingest.values.dates import all_readings
from stockage_core.ingest.values.durations import parse_days
from stockage_core.ingest.values.movements import NUMBERED, parse_flags
from stockage_core.ingest.values.numbers import Marks, parse_numbers
from stockage_core.ingest.values.text import as_text, is_nothing

_SHEETS = 24
_ROWS = 5000
FEW_VALUES = 60  # a column of types or statuses has no more


class Sample:
    """The first batch of each of some sheets. Nothing is read until something is asked."""

    def __init__(self, sheets: Sequence[Headed]) -> None:
        self._sheets = sheets[:: -(-len(sheets) // _SHEETS)]
        self._width = len(sheets[0].layout.header)
        self._counts: dict[int, dict[str, int]] = {}

    @cached_property
    def _batches(self) -> list[pl.DataFrame]:
        places = range(self._width)
        firsts = (cells for each in self._sheets for cells in islice(each.sheet.read(each.row, self._width, places), 1))
        return [cells.head(2_000_000 // len(self._sheets)) for cells in firsts]

    def _cells(self, place: int, every: int = 1) -> pl.Series:
        parts, before = [pl.Series(str(place), dtype=pl.String)], 0
        for cells in self._batches:
            parts.append(as_text(cells[str(place)].gather_every(every, -before % every)))
            before += len(cells)
        return pl.concat(parts)

    @cached_property
    def _spread(self) -> pl.DataFrame:
        """Evenly spaced rows, without the titles, rules and totals that fill less than half as many cells as most."""
        every = sum(map(len, self._batches)) // _ROWS + 1
        rows = pl.DataFrame([self._cells(place, every) for place in range(self._width)])
        rows = pl.DataFrame([column.str.strip_chars().set(is_nothing(column), None) for column in rows])
        filled = pl.sum_horizontal(pl.all().is_not_null())
        header = self._sheets[0].layout.header
        repeated = pl.sum_horizontal(pl.col(str(place)) == heading for place, heading in enumerate(header)) * 2 > filled
        return rows.filter(filled * 2 > filled.median(), ~repeated)

    def __getitem__(self, place: int) -> pl.Series:
        return self._spread[str(place)]

    def whole(self, places: dict[str, int]) -> pl.DataFrame:
        """Some columns with none of their rows left out."""
        return pl.DataFrame({name: self._cells(place).str.strip_chars() for name, place in places.items()})

    def distinct(self, place: int) -> pl.Series:
        return self._cells(place).drop_nulls().unique()

    def is_filled(self, place: int) -> bool:
        return self[place].count() >= 0.9 * len(self[place]) > 0

    def all_like(self, place: int, pattern: str) -> bool:
        return self[place].count() > 0 and self[place].str.contains(pattern).all()

    def is_numbered(self, place: int) -> bool:
        return self.all_like(place, NUMBERED)

    def counts(self, place: int) -> dict[str, int]:
        """The rows with each of a column's values, if they are few. A rare one matters, so this looks at every row."""
        if place not in self._counts:
            self._counts[place] = {}
            numbered = self.is_numbered(place)
            if numbered or self[place].n_unique() <= FEW_VALUES:
                cells = self._cells(place).alias("value")
                values = (cells.str.replace(NUMBERED, "${1}") if numbered else cells).value_counts()
                values = (
                    values.group_by(pl.col("value").str.strip_chars()).sum().sort("count", "value", descending=True)
                )
                heading = self._sheets[0].layout.header[place]
                data = values.filter(pl.col("value") != heading, ~pl.col("value").str.contains(r"^(|[-=_*]{2,})$"))
                self._counts[place] = dict(data.rows()) if len(data) <= 2 * FEW_VALUES else {}
        return self._counts[place]

    def numbers(self, place: int) -> pl.Series:
        text = self[place]
        return parse_numbers(text, lambda: min(Marks.of(text.drop_nulls()).proven or self.marks, default="."))

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that the columns of figures prove."""
        columns = (column.drop_nulls().unique() for column in self._spread)
        figures = (text for text in columns if not parse_numbers(text, lambda: ".").has_nulls())
        return {mark for text in figures for mark in Marks.of(text).proven}

    def dates(self, place: int) -> pl.Series:
        return all_readings(self[place]).select(pl.coalesce("day", "month", "year")).to_series()

    def share_apart(self, place: int, other: int) -> float:
        """Of the rows with both dates, those in which they are over a month apart."""
        days = (self.dates(other) - self.dates(place)).dt.total_days().abs()
        return int((days > 31).sum()) / max(days.count(), 1)

    def fit(self, place: int, kind: str) -> float:
        """The share of a column's values that are of a kind. An empty column is of any."""
        text = self[place]
        if kind == "date":
            text = text.set(text.str.contains(r"^[0./ :-]*$").fill_null(False), None)
            values = self.dates(place)
        elif kind in NUMBERS:
            values = parse_days(text, "", lambda: ".") if kind == "days" else self.numbers(place)
        else:
            values = parse_flags(text) if kind == "flag" else text
        return values.count() / text.count() if text.count() else 1.0

    def figured(self, place: int) -> int:
        """The values that are more than a blank or 0."""
        return int(self[place].str.contains(r"[^0.,\s-]").sum())

    def holds(self, place: int, kind: str) -> bool:
        """Whether most of a column's values are of a kind, and any is more than a blank or 0."""
        return self.figured(place) > 0 and self.fit(place, kind) >= 0.5
