"""Where one stage leaves its frames and arrays for the next: in memory if the fleet allows, and else in files."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

MOST_SHARDS_IN_MEMORY = 4  # about a million lines, and a gigabyte
# Mapping saves a copy, but Windows cannot delete a file that is still mapped.
_MAPPED: Literal["c"] | None = None if os.name == "nt" else "c"


@dataclass(frozen=True)
class Stash:
    folder: Path
    in_memory: bool = False
    _held: dict[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def for_fleet(cls, folder: Path, shards: int, shares_memory: bool) -> Stash:
        """`shares_memory` says that every stage runs in this process."""
        return cls(folder, shares_memory and shards <= MOST_SHARDS_IN_MEMORY)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.in_memory:
            raise TypeError("what another process put in this stash would be lost")
        return Stash, (self.folder,)

    def put(self, name: str, value: pl.DataFrame | NDArray[Any]) -> None:
        """Nobody may change it afterwards."""
        if self.in_memory:
            self._held[name] = value
        elif isinstance(value, pl.DataFrame):
            write_frame(value, self.folder / name)
        else:
            _write_array(value, self.folder / name)

    def frame(self, name: str) -> pl.DataFrame:
        return cast(pl.DataFrame, self._held[name]).clone() if self.in_memory else read_frame(self.folder / name)

    def array(self, name: str) -> NDArray[Any]:
        return np.asarray(self._held[name] if self.in_memory else np.load(self.folder / name, _MAPPED))

    def holds(self, name: str) -> bool:
        """In memory."""
        return name in self._held

    def discard(self, name: str) -> None:
        """Give back its memory. Files go with their folder."""
        self._held.pop(name, None)


def write_frame(frame: pl.DataFrame, path: Path) -> None:
    """Compressed, which halves the scratch space."""
    frame.write_ipc(path, compression="lz4")


def read_frame(path: Path) -> pl.DataFrame:
    """From an open file, because polars would take brackets in a path for a pattern."""
    with path.open("rb") as file:
        return pl.read_ipc(file)


def _write_array(array: NDArray[Any], path: Path) -> None:
    """As np.save does, which on a full disk would not say what was wrong."""
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(array))
        file.write(np.ascontiguousarray(array).data)
