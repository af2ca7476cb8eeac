"""What is put by for a second pass, or for another process: in memory while it is small, and on disk after that."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

import numpy as np
import polars as pl

from stockage_core.arrays import Ints
from stockage_core.grouping import counts_of

MEMORY_BYTES = 640 << 20
_Value = TypeVar("_Value")


class Spool:
    def __init__(self, work: Path, name: str, memory_share: float = 1) -> None:
        self._work, self._name = work, name
        self._room = MEMORY_BYTES * memory_share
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
            # A fleet may leave thousands, and a small stream takes half as long as a file that can be scanned.
            frame.write_ipc_stream(path, compression="lz4")
            self._parts.append(path)

    def drain(self, again: bool = False) -> Iterator[pl.DataFrame]:
        """Each frame in order, giving back its memory or disk unless the work may be tried `again`."""
        for place, part in enumerate(self._parts):
            rows = _rows(part)
            if not again:
                self._parts[place] = rows.clear()
                if isinstance(part, Path):
                    part.unlink()
            del part
            yield rows

    def discard(self) -> None:
        while self._parts:
            if isinstance(part := self._parts.pop(), Path):
                part.unlink(missing_ok=True)

    def rows_by_item(self, items: int) -> Ints:
        counts = np.zeros(items, np.int64)
        for part in self._parts:
            counts += counts_of(_rows(part, ["item"])["item"].to_numpy(), items)
        return counts


def _rows(part: pl.DataFrame | Path, needed: list[str] | None = None) -> pl.DataFrame:
    if isinstance(part, pl.DataFrame):
        return part
    with part.open("rb") as file:
        return pl.read_ipc_stream(file, columns=needed)


class Parcel(Generic[_Value]):
    """A large value that many tasks need. It reaches other processes through a shared file, and not in each task."""

    def __init__(self, value: _Value | None, path: Path, digest: bytes = b"") -> None:
        self._value, self._path, self._digest = value, path, digest

    def __reduce__(self) -> tuple[Any, ...]:
        if not self._digest:
            import cloudpickle  # comes with Dask

            self._path.write_bytes(content := cloudpickle.dumps(self._value))
            self._digest = sha256(content).digest()
        return Parcel, (None, self._path, self._digest)

    def open(self) -> _Value:
        if self._value is not None:
            return self._value
        # Unpickling runs code, and others may be able to write to the folder.
        if sha256(content := self._path.read_bytes()).digest() != self._digest:
            raise OSError(f"{self._path} was changed on its way to a worker")
        return cast(_Value, pickle.loads(content))
