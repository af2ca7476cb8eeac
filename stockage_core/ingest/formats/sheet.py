"""What every format hands on, and the limits that every format keeps."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from stockage_core.errors import RefusedError

HEADER_ROWS = 100  # how far down a header is looked for
BATCH_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_ROWS = 2_000_000_000
MAX_CELLS = 100_000_000  # held at once
MAX_LINE_BYTES = 4 << 20
# Real exports shrink 5 to 30 times.
MAX_EXPANSION = 200
FREELY_UNPACKED_BYTES = 32 << 20


@dataclass
class Sheet:
    """One grid: a text file split at one separator, a Parquet file, or a sheet of a workbook.

    `read(header_row, width, wanted)` yields the rows below the header. The columns are named "0", "1" and so on, and
    include at least those wanted. `row` counts as a spreadsheet does, and `overflow`, if present, marks rows that are
    longer than the header.
    """

    path: Path
    format: str
    head: list[list[str]]
    read: Callable[[int, int, Sequence[int]], Iterator[pl.DataFrame]]
    size: int  # bytes, or a like measure, to tell whether the rows are worth keeping for a second look
    name: str | None = None
    separator: str | None = None
    dtypes: tuple[pl.DataType, ...] = ()
    detected: dict[str, str] = field(default_factory=dict)  # filled in while reading

    @property
    def label(self) -> str:
        return f"{self.path}, sheet {self.name}" if self.name else str(self.path)


def too_large(path: Path, cause: str) -> RefusedError:
    return RefusedError(path, None, cause, "Export only the rows and columns needed, as plain CSV or Parquet files.")


def damaged(path: Path, kind: str, error: BaseException) -> RefusedError:
    detail = (str(error).splitlines() or [type(error).__name__])[0][:200]
    cure = "It may be cut short, protected by a password or still being written. Export it again."
    return RefusedError(path, None, f"this {kind} cannot be read ({detail})", cure)


def check_expansion(path: Path, packed: int, unpacked: int) -> None:
    if unpacked > max(FREELY_UNPACKED_BYTES, MAX_EXPANSION * packed):
        raise too_large(path, f"it unpacks to over {MAX_EXPANSION} times its size, which is the limit")
