"""Frames put by for a second pass: in memory while they are few, and on disk after that."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import polars as pl

MEMORY_BYTES = 640 << 20


class Spool:
    def __init__(self, work: Path, name: str, in_memory: bool = True) -> None:
        self._work, self._name = work, name
        self._room = MEMORY_BYTES if in_memory else 0
        self.bytes = 0
        self._parts: list[pl.DataFrame | Path] = []

    def add(self, frame: pl.DataFrame) -> None:
        if frame.is_empty():
            return
        # polars leaves the 16 bytes that each text takes besides its letters out of the estimate.
        self.bytes += int(frame.estimated_size()) + 16 * len(frame) * frame.dtypes.count(pl.String())
        if self.bytes <= self._room:
            self._parts.append(frame)
        else:
            path = self._work / f"{self._name}-{len(self._parts)}.spool"
            frame.write_ipc(path)
            self._parts.append(path)

    def drain(self) -> Iterator[pl.DataFrame]:
        """Each frame once, in order, giving back its memory or disk on the way."""
        self._parts.reverse()
        while self._parts:
            part = self._parts.pop()
            if isinstance(part, Path):
                path, part = part, read_frame(part)
                path.unlink()
            yield part


def read_frame(path: Path) -> pl.DataFrame:
    """From an open file, because polars would take brackets in a path for a pattern."""
    with path.open("rb") as file:
        return pl.read_ipc(file)
