"""Tables in pieces, one per shard, and how they become one file without all being in memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import polars as pl
from polars.io.plugins import register_io_source

from stockage_core.ingest.spool import read_frame
from stockage_core.tables import KEY
from stockage_core.tables.rows import compacted, constants

ROWS_AT_ONCE = 200_000
BY_LINE = pl.concat_str(KEY, separator="\0")  # sorts as site and item do, three times as fast
_PARQUET: dict[str, Any] = {"compression": "zstd", "compression_level": 1, "row_group_size": 50_000}


def piece(work: Path, table: str, shard: int | str) -> Path:
    return work / f"{table}-{shard}.arrow"


def write_piece(frame: pl.DataFrame, work: Path, table: str, shard: int | str) -> None:
    """Its first row goes in a file of its own, and stands for the columns that never differ from it."""
    path = piece(work, table, shard)
    frame.head(1).write_ipc(path.with_suffix(".first"))
    varying = frame.drop(constants(frame)[: frame.width - 1])
    varying.write_ipc(path, record_batch_size=8192)  # small, as a slice reads whole batches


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
    for start in rows[::ROWS_AT_ONCE]:
        batch = compacted(frame.slice(start, min(ROWS_AT_ONCE, rows.stop - start)).collect()).rechunk()
        places = batch.select("item_hash").with_row_index().join(shard_of_item, on="item_hash", validate="m:m")
        for (shard,), taken in places.sort("index").group_by("shard"):
            write_piece(batch[taken["index"]], work, table, f"{shard}-{start:012d}")


def read_partition(work: Path, table: str, shard: int, schema: pl.Schema) -> pl.DataFrame:
    parts = [_collected(_scanned(path)) for path in sorted(work.glob(piece(work, table, f"{shard}-*").name))]
    return pl.concat(parts, rechunk=True) if parts else schema.to_frame()


def merged(pieces: Sequence[pl.LazyFrame], order: pl.Expr) -> Iterator[pl.DataFrame]:
    """The rows of sorted pieces, in order and a stretch at a time. A column that a piece lacks is null there."""
    for spans in _spans(pieces, order):
        stretch = (each.slice(*span) for each, span in zip(pieces, spans, strict=True))
        rows = pl.concat(map(_collected, stretch), how="diagonal_relaxed", rechunk=True)
        yield rows[rows.select(order.arg_sort()).to_series()] if len(pieces) > 1 else rows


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


def _spans(pieces: Sequence[pl.LazyFrame], order: pl.Expr) -> list[tuple[tuple[int, int], ...]]:
    """For each stretch of the sort order, the offset and length that it has in each piece."""
    sizes = [each.select(pl.len()).collect().item() for each in pieces]
    if sum(sizes) <= ROWS_AT_ONCE:
        return [tuple((0, size) for size in sizes)]
    stride = max(ROWS_AT_ONCE // len(pieces), 1)
    # By slices, since the few rows picked from a whole column would keep all its text in memory.
    marks = [each.slice(at, 1) for each, size in zip(pieces, sizes, strict=True) for at in range(0, size, stride)]
    bounds = pl.concat(each.select(order) for each in marks).collect().to_series().sort().gather_every(len(pieces))[1:]
    spans = []
    for each, size in zip(pieces, sizes, strict=True):
        cuts = [0, *each.select(order).collect().to_series().search_sorted(bounds), size]
        spans.append([(start, stop - start) for start, stop in pairwise(cuts)])
    return list(zip(*spans, strict=True))
