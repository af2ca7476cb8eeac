"""Tables in pieces, one per shard, and how they become one file without all being in memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import polars as pl
from polars.io.plugins import register_io_source

from stockage_core.ingest.spool import read_frame
from stockage_core.tables import KEY
from stockage_core.tables.rows import compacted, constants

ROWS_AT_ONCE = 200_000
BY_LINE = pl.concat_str(KEY, separator="\0")  # sorts as site and item do, three times as fast
_BATCH_ROWS = 4096  # small, as a slice of a piece reads whole batches
_ORDER = "_order"
_PARQUET: dict[str, Any] = {"compression": "zstd", "compression_level": 1, "row_group_size": 50_000}


def piece(work: Path, table: str, shard: int | str) -> Path:
    return work / f"{table}-{shard}.arrow"


def write_piece(frame: pl.DataFrame, work: Path, table: str, shard: int | str) -> None:
    """Its first row goes in a file of its own, and stands for the columns that never differ from it."""
    path = piece(work, table, shard)
    frame.head(1).write_ipc(path.with_suffix(".first"))
    varying = frame.drop(constants(frame)[: frame.width - 1])
    varying.write_ipc(path, record_batch_size=_BATCH_ROWS)


def read_piece(work: Path, table: str, shard: int | str) -> pl.DataFrame:
    return _collected(_scanned(piece(work, table, shard)))


def scan_pieces(work: Path, table: str, shards: Iterable[int | str]) -> list[pl.LazyFrame]:
    return [_scanned(piece(work, table, shard)) for shard in shards]


def _scanned(path: Path) -> pl.LazyFrame:
    first, rows = read_frame(path.with_suffix(".first")), pl.scan_ipc(path, glob=False)
    same = first.drop(rows.collect_schema())
    values = (pl.lit(each.first(), each.dtype).alias(each.name) for each in same)
    return rows.with_columns(values).select(first.columns)


def _collected(rows: pl.LazyFrame) -> pl.DataFrame:
    """Streaming would spell out the constant columns."""
    return rows.collect(engine="in-memory")


def partition(frame: pl.LazyFrame, rows: range, shard_of_item: pl.DataFrame, work: Path, table: str) -> None:
    """Give these rows of a large table to the shards of their `item_hash`. Rows of no shard are left out."""
    step = 2 * ROWS_AT_ONCE  # a shard's worth in one, since each batch leaves a piece for every shard
    for start in rows[::step]:
        batch = compacted(frame.slice(start, min(step, rows.stop - start)).collect()).rechunk()
        places = batch.select("item_hash").with_row_index().join(shard_of_item, on="item_hash", validate="m:m")
        for (shard,), taken in places.sort("index").group_by("shard"):
            write_piece(batch[taken["index"]], work, table, f"{shard}-{start:012d}")


def read_partition(work: Path, table: str, shard: int, schema: pl.Schema) -> pl.DataFrame:
    parts = [_collected(_scanned(path)) for path in sorted(work.glob(piece(work, table, f"{shard}-*").name))]
    return pl.concat(parts, rechunk=True) if parts else schema.to_frame()


def merged(pieces: Sequence[pl.LazyFrame], order: pl.Expr) -> Iterator[pl.DataFrame]:
    """The rows of sorted pieces, in order and a stretch at a time. A column that a piece lacks is null there."""
    share = max(ROWS_AT_ONCE // len(pieces), 1)
    readers = [_Reader(each, order, share - share % _BATCH_ROWS or share) for each in pieces]
    while True:
        unfinished = [reader.last for reader in readers if reader.fill()]
        # No row yet unread can come before this one.
        bound = pl.concat(unfinished).sort().head(1) if unfinished else None
        rows = pl.concat((reader.take(bound) for reader in readers), how="diagonal_relaxed", rechunk=True)
        yield rows.drop(_ORDER)[rows[_ORDER].arg_sort()] if len(pieces) > 1 else rows.drop(_ORDER)
        if bound is None:
            return


class _Reader:
    """A sorted piece, of which each row is read once."""

    def __init__(self, rows: pl.LazyFrame, order: pl.Expr, step: int) -> None:
        self._rows, self._key, self._step = rows, order.alias(_ORDER), step
        self._held, self._read, self._size = pl.DataFrame(), 0, int(rows.select(pl.len()).collect().item())

    def fill(self) -> bool:
        """Read on if few rows are held. Returns whether any are still unread."""
        if len(self._held) < self._step and (self._read < self._size or not self._read):
            more = _collected(self._rows.slice(self._read, self._step).with_columns(self._key))
            self._held = pl.concat([self._held, more]) if len(self._held) else more
            self._read += self._step
        return self._read < self._size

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
