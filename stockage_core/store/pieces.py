"""Part of a large table, put by until it is merged or read again."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from stockage_core.ingest.stash import Stash, read_frame, write_frame
from stockage_core.tables.rows import beside, constants

ROWS_AT_ONCE = 500_000
_FIRST = "first"


def batch_rows(pieces: int) -> int:
    """A merge holds one or two batches of every piece. Each costs a few milliseconds, however short."""
    return max(ROWS_AT_ONCE // max(pieces, 20), 1)


def piece_of(stash: Stash, table: str, part: int | str) -> Piece:
    name = f"{table}-{part}"
    return HeldPiece(stash, name) if stash.in_memory else FiledPiece(stash.folder / name)


@dataclass(frozen=True)
class HeldPiece:
    stash: Stash
    name: str

    def write(self, rows: pl.DataFrame, pieces: int = 1) -> Piece:
        self.stash.put(self.name, rows)
        return self

    def scan(self) -> pl.LazyFrame:
        return self.read().lazy()

    def batches(self) -> Iterator[pl.DataFrame]:
        rows, size = self.read(), batch_rows(1)
        return (rows.slice(start, size) for start in range(0, max(rows.height, 1), size))

    def read(self) -> pl.DataFrame:
        return self.stash.frame(self.name)

    def exists(self) -> bool:
        return self.stash.holds(self.name)

    def discard(self) -> None:
        self.stash.discard(self.name)


@dataclass(frozen=True)
class FiledPiece:
    """A folder with a file for each batch. The first row has one too, and stands for the columns that never differ."""

    folder: Path

    def write(self, rows: pl.DataFrame, pieces: int = 1) -> Piece:
        """`pieces` is how many will be merged."""
        self.discard()  # what an earlier try left
        self.folder.mkdir()
        write_frame(rows.head(1), self.folder / _FIRST)
        varying, size = rows.drop(constants(rows)[: rows.width - 1]), batch_rows(pieces)
        for start in range(0, max(rows.height, 1), size):
            write_frame(varying.slice(start, size), self.folder / f"{start:010d}.arrow")
        return self

    def scan(self) -> pl.LazyFrame:
        first, rows = read_frame(self.folder / _FIRST), pl.scan_ipc(self._files(), glob=False, hive_partitioning=False)
        return rows.with_columns(_values(first.drop(rows.collect_schema()))).select(first.columns)

    def batches(self) -> Iterator[pl.DataFrame]:
        """At least one, which may be empty."""
        first, same = read_frame(self.folder / _FIRST), None
        for batch in map(read_frame, self._files()):
            if same is None:  # no later batch is longer
                same = pl.DataFrame(height=len(batch)).with_columns(_values(first.drop(batch.columns)))
            yield beside(batch, same[: len(batch)])[first.columns]

    def read(self) -> pl.DataFrame:
        return pl.concat(self.batches())

    def exists(self) -> bool:
        return self.folder.exists()

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _files(self) -> list[Path]:
        return sorted(self.folder.glob("*.arrow"))


Piece = HeldPiece | FiledPiece


def _values(row: pl.DataFrame) -> list[pl.Expr]:
    return [pl.lit(each.first(), each.dtype).alias(each.name) for each in row]
