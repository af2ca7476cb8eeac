"""About how many lines a table names, without holding them all."""

from __future__ import annotations

import polars as pl

from stockage_core.tables import KEY

_ONE_ITEM_IN = 61


class LineCount:
    def __init__(self) -> None:
        self.rows, self._sampled = 0, pl.DataFrame(schema=dict.fromkeys(KEY, pl.UInt32))

    def add(self, rows: pl.DataFrame) -> None:
        self.rows += len(rows)
        some = rows.select(KEY).filter(pl.col("item") % _ONE_ITEM_IN == 0)
        self._sampled = pl.concat([self._sampled, some]).unique()

    @property
    def lines(self) -> int:
        return min(self.rows, len(self._sampled) * _ONE_ITEM_IN)
