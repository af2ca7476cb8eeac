"""How sorted pieces of a table become one file without all being in memory."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import polars as pl
from polars.io.plugins import register_io_source

from stockage_core.store.pieces import batch_rows
from stockage_core.tables import KEY

BY_LINE = pl.concat_str(KEY, separator="\0")  # sorts as site and item do, three times as fast
_ORDER = "_order"
_PARQUET: dict[str, Any] = {"compression": "zstd", "compression_level": 1, "row_group_size": 50_000}


def merged(pieces: Sequence[Iterator[pl.DataFrame]], order: pl.Expr) -> Iterator[pl.DataFrame]:
    """The rows of sorted pieces, in order and a stretch at a time. A column that a piece lacks is null there.

    Each piece comes in one batch or more, which may be empty.
    """
    readers = [_Reader(each, order) for each in pieces]
    while True:
        unfinished = [reader.last for reader in readers if reader.fill(batch_rows(len(pieces)))]
        # No row yet unread can come before this one.
        bound = pl.concat(unfinished).sort().head(1) if unfinished else None
        rows = pl.concat((reader.take(bound) for reader in readers), how="diagonal_relaxed").rechunk()
        yield rows.drop(_ORDER)[rows[_ORDER].arg_sort()] if len(pieces) > 1 else rows.drop(_ORDER)
        if bound is None:
            return


class _Reader:
    """The rows of a sorted piece that have been read, and not yet taken."""

    def __init__(self, batches: Iterator[pl.DataFrame], order: pl.Expr) -> None:
        self._batches, self._key = batches, order.alias(_ORDER)
        self._held = next(batches).with_columns(self._key)

    def fill(self, rows: int) -> bool:
        """Read until so many are held. Returns False if the piece ends first."""
        while len(self._held) < rows and (batch := next(self._batches, None)) is not None:
            self._held = pl.concat([self._held, batch.with_columns(self._key)])
        return len(self._held) >= rows

    @property
    def last(self) -> pl.Series:
        return self._held[_ORDER].tail(1)

    def take(self, bound: pl.Series | None) -> pl.DataFrame:
        count = len(self._held) if bound is None else self._held[_ORDER].search_sorted(bound, "right")[0]
        taken, self._held = self._held[:count], self._held[count:]
        return taken


def write_parquet(stretches: Iterator[pl.DataFrame], path: Path) -> None:
    first, second = next(stretches), next(stretches, None)
    if second is None:
        first.write_parquet(path, **_PARQUET)
        return
    schema, waiting = first.schema, [second, first]
    del first, second

    def batches(*_: object) -> Iterator[pl.DataFrame]:
        while waiting:
            yield waiting.pop()
        yield from stretches

    register_io_source(batches, schema=schema).sink_parquet(path, **_PARQUET)
