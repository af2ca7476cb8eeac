"""Tables in pieces, one per shard, and how they become one file without all being in memory."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from polars.io.plugins import register_io_source

from stockage_core.schemas import KEY

_ROWS_AT_ONCE = 250_000
_ROWS_TO_A_GROUP = 125_000


def piece(work: Path, table: str, shard: int | str) -> Path:
    return work / f"{table}-{shard}.arrow"


def write_piece(frame: pl.DataFrame, work: Path, table: str, shard: int | str) -> None:
    frame.write_ipc(piece(work, table, shard), compression="uncompressed")


def read_piece(work: Path, table: str, shard: int | str) -> pl.DataFrame:
    return pl.scan_ipc(piece(work, table, shard), glob=False).collect()


def split(frame: pl.LazyFrame, shard_of_item: pl.DataFrame, work: Path, table: str) -> None:
    """Deal a large table's rows to the shards of their items, for `read_dealt`. Rows of no shard are left out."""
    for number, batch in enumerate(frame.collect_batches(chunk_size=_ROWS_AT_ONCE)):
        dealt = batch.join(shard_of_item, on="item", maintain_order="left")
        for (shard,), rows in dealt.partition_by("shard", as_dict=True, include_key=False).items():
            rows.write_ipc(piece(work, table, f"{shard}-{number:06d}"), compression="lz4")


def read_dealt(work: Path, table: str, shard: int, schema: pl.Schema) -> pl.DataFrame:
    """A shard's rows of a table that was `split`, in their first order."""
    paths = sorted(work.glob(piece(work, table, f"{shard}-*").name))
    return pl.scan_ipc(paths, glob=False).collect() if paths else schema.to_frame()


def merge_to_parquet(work: Path, table: str, shards: int, target: Path) -> None:
    """Join pieces that are each sorted by site and item into one sorted file."""
    pieces = [pl.scan_ipc(piece(work, table, shard), glob=False) for shard in range(shards)]

    def batches(*_: object) -> Iterator[pl.DataFrame]:
        for spans in _spans(pieces):
            yield pl.concat(each.slice(*span) for each, span in zip(pieces, spans, strict=True)).collect().sort(KEY)

    merged = pieces[0] if shards == 1 else register_io_source(batches, schema=pieces[0].collect_schema())
    merged.sink_parquet(target, compression="zstd", compression_level=1, row_group_size=_ROWS_TO_A_GROUP)


def _spans(pieces: list[pl.LazyFrame]) -> list[list[tuple[int, int]]]:
    """For each stretch of the sort order, the offset and length that it has in each piece."""
    key = pl.concat_str(KEY, separator="\0")
    stride = max(_ROWS_AT_ONCE // len(pieces), 1)
    marks = pl.concat(each.select(key.gather_every(stride)) for each in pieces).collect().to_series().sort()
    bounds = marks.gather_every(len(pieces))[1:]
    spans = []
    for each in pieces:
        keys = each.select(key).collect().to_series()
        cuts = np.concatenate([[0], keys.search_sorted(bounds).to_numpy(), [len(keys)]]).astype(int)
        spans.append(list(zip(cuts[:-1].tolist(), np.diff(cuts).tolist(), strict=True)))
    return [list(stretch) for stretch in zip(*spans, strict=True)]
