"""Tables in pieces, one per shard, and how they become one file without all being in memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow
from polars.io.plugins import register_io_source

from stockage_core.ingest.spool import read_frame
from stockage_core.tables import KEY
from stockage_core.tables.rows import beside, compacted, constants

ROWS_AT_ONCE = 200_000
BY_LINE = pl.concat_str(KEY, separator="\0")  # sorts as site and item do, three times as fast
_ORDER = "_order"
_PARQUET: dict[str, Any] = {"compression": "zstd", "compression_level": 1, "row_group_size": 50_000}


def _share(pieces: int) -> int:
    """The rows in a batch. A merge holds one or two of every piece."""
    return max(ROWS_AT_ONCE // max(pieces, 8), 1)


def piece(work: Path, table: str, shard: int | str) -> Path:
    return work / f"{table}-{shard}.arrow"


def write_piece(frame: pl.DataFrame, work: Path, table: str, shard: int | str, pieces: int = 1) -> None:
    """Its first row goes in a file of its own, and stands for the columns that never differ from it.

    `pieces` is how many will be merged.
    """
    path = piece(work, table, shard)
    frame.head(1).write_ipc(path.with_suffix(".first"))
    varying = frame.drop(constants(frame)[: frame.width - 1])
    varying.write_ipc(path, record_batch_size=_share(pieces))


def read_piece(work: Path, table: str, shard: int | str) -> pl.DataFrame:
    return _collected(_scanned(piece(work, table, shard)))


def scan_pieces(work: Path, table: str, shards: Iterable[int | str]) -> list[pl.LazyFrame]:
    return [_scanned(piece(work, table, shard)) for shard in shards]


def piece_batches(work: Path, table: str, shard: int | str) -> Iterator[pl.DataFrame]:
    """pyarrow goes straight to a batch, where a slice in polars visits all those before it."""
    path = piece(work, table, shard)
    first = read_frame(path.with_suffix(".first"))
    yield first.clear()
    with _opened(path) as stored:
        batches, values = stored.num_record_batches, _values(first.drop(stored.schema.names))
    same = pl.DataFrame(height=_share(1)).with_columns(values)
    for number in range(batches):
        with _opened(path) as stored:  # afresh, as there may be more pieces than a process can keep open
            batch = pl.DataFrame(stored.get_batch(number))
        yield beside(batch, same[: len(batch)])[first.columns]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with pyarrow.OSFile(str(path)) as file:
        yield pyarrow.ipc.open_file(file)


def _scanned(path: Path) -> pl.LazyFrame:
    first, rows = read_frame(path.with_suffix(".first")), pl.scan_ipc(path, glob=False)
    return rows.with_columns(_values(first.drop(rows.collect_schema()))).select(first.columns)


def _values(row: pl.DataFrame) -> list[pl.Expr]:
    return [pl.lit(each.first(), each.dtype).alias(each.name) for each in row]


def _collected(rows: pl.LazyFrame) -> pl.DataFrame:
    """Streaming would spell out the constant columns."""
    return rows.collect(engine="in-memory")


def partition(rows: pl.DataFrame, shard_of_item: pl.DataFrame, work: Path, table: str, part: int) -> None:
    """Give one part of a large table to the shards of its `item_hash`. Rows of no shard are left out."""
    rows = compacted(rows).rechunk()
    places = rows.select("item_hash").with_row_index().join(shard_of_item, on="item_hash", validate="m:m")
    for (shard,), taken in places.sort("index").group_by("shard"):
        write_piece(rows[taken["index"]], work, table, f"{shard}-{part:06d}")


def read_partition(work: Path, table: str, shard: int, schema: pl.Schema) -> pl.DataFrame:
    parts = [_collected(_scanned(path)) for path in sorted(work.glob(piece(work, table, f"{shard}-*").name))]
    return pl.concat(parts, rechunk=True) if parts else schema.to_frame()


def merged(pieces: Sequence[Iterator[pl.DataFrame]], order: pl.Expr) -> Iterator[pl.DataFrame]:
    """The rows of sorted pieces, in order and a stretch at a time. A column that a piece lacks is null there.

    Each piece comes in one batch or more, which may be empty.
    """
    readers = [_Reader(each, order) for each in pieces]
    while True:
        unfinished = [reader.last for reader in readers if reader.fill(_share(len(pieces)))]
        # No row yet unread can come before this one.
        bound = pl.concat(unfinished).sort().head(1) if unfinished else None
        rows = pl.concat((reader.take(bound) for reader in readers), how="diagonal_relaxed", rechunk=True)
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
        more, count = list[pl.DataFrame](), len(self._held)
        while count < rows and (batch := next(self._batches, None)) is not None:
            more.append(batch)
            count += len(batch)
        if more:
            self._held = pl.concat([self._held, pl.concat(more).with_columns(self._key)])
        return count >= rows

    @property
    def last(self) -> pl.Series:
        return self._held[_ORDER].tail(1)

    def take(self, bound: pl.Series | None) -> pl.DataFrame:
        count = len(self._held) if bound is None else self._held[_ORDER].search_sorted(bound, "right")[0]
        taken, self._held = self._held[:count], self._held[count:]
        return taken


def in_batches(rows: pl.LazyFrame, pieces: int) -> Iterator[pl.DataFrame]:
    for start in range(0, max(rows.select(pl.len()).collect().item(), 1), _share(pieces)):
        yield _collected(rows.slice(start, _share(pieces)))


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
