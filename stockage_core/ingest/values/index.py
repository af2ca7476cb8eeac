"""A growing list of distinct texts, searched for millions of values at a time."""

from __future__ import annotations

import numpy as np
import polars as pl

from stockage_core.arrays import Ints, compiled
from stockage_core.threads import in_parallel

_EMPTY = 2**32 - 1
_SEEDS = (0x1962_0418, 0x5EED_0F_57_0C_CA6E)


class TextIndex:
    """A hash table with linear probing, worked a whole column at a time.

    polars' own joins and enums build their table anew for every batch. A match needs two independent 64-bit hashes to
    agree, which ten million names leave to chance once in 10²⁴ runs; comparing the texts took three times as long.
    """

    def __init__(self) -> None:
        self.texts = pl.Series(dtype=pl.String)
        self._slots = np.full(1024, _EMPTY, np.uint32)
        self._hashes = np.zeros((0, 2), np.int64)

    def find(self, values: pl.Series) -> pl.Series:
        """The place of each value in `texts`, or null."""
        places = np.empty(len(values), np.uint32)

        def find_some(start: int, stop: int) -> None:
            first, second = _hashed(values[start:stop])
            _probe(self._slots, self._hashes, first, second, places[start:stop])

        in_parallel(find_some, len(values), chunk=1 << 17)
        found = pl.Series(places)
        return found.set(found == _EMPTY, None) if places.max(initial=0) == _EMPTY else found

    def add(self, texts: pl.Series) -> None:
        """Append texts that are distinct and new."""
        start = len(self.texts)
        self.texts = pl.concat([self.texts, own_copy(texts)], rechunk=True)
        self._hashes = np.concatenate([self._hashes, np.column_stack(_hashed(texts))])
        if len(self.texts) * 4 > len(self._slots):
            self._slots, start = np.full(1 << (len(self.texts) * 6).bit_length(), _EMPTY, np.uint32), 0
        places, slots = np.arange(start, len(self.texts)), self._hashes[start:, 0] & (len(self._slots) - 1)
        while len(places):
            free = self._slots[slots] == _EMPTY
            self._slots[slots[free]] = places[free]
            waiting = self._slots[slots] != places
            places, slots = places[waiting], (slots[waiting] + 1) % len(self._slots)


def _hashed(values: pl.Series) -> list[Ints]:
    return [values.hash(seed).to_numpy(writable=True).view(np.int64) for seed in _SEEDS]


@compiled
def _probe(slots: Ints, hashes: Ints, first: Ints, second: Ints, places: Ints) -> None:
    """With no branch in the first two loops, the processor waits for many cache misses at once."""
    mask, settled = len(slots) - 1, np.zeros(len(places), np.bool_)
    for row in range(len(places)):
        places[row] = slots[first[row] & mask]
    for row in range(len(places) if len(hashes) else 0):
        place = min(places[row], len(hashes) - 1)
        settled[row] = (places[row] == _EMPTY) | ((hashes[place, 0] == first[row]) & (hashes[place, 1] == second[row]))
    for row in range(len(places)):
        if settled[row]:
            continue
        slot, place = first[row] & mask, places[row]
        while place != _EMPTY and (hashes[place, 0] != first[row] or hashes[place, 1] != second[row]):
            slot = (slot + 1) & mask
            place = slots[slot]
        places[row] = place


def own_copy(texts: pl.Series) -> pl.Series:
    """A few texts picked from a large batch would otherwise keep the whole batch in memory."""
    return (texts + "").alias("")
