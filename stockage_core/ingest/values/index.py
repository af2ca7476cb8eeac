"""A growing list of distinct texts, searched for millions of values at a time."""

from __future__ import annotations

import numpy as np
import polars as pl

from stockage_core.arrays import Ints

_EMPTY = 2**32 - 1


class TextIndex:
    """A hash table with linear probing, worked a whole column at a time.

    polars' own joins and enums build their table anew for every batch, and look up at half this speed. Every match is
    confirmed on the text itself, so no result depends on the hash.
    """

    def __init__(self) -> None:
        self.texts = pl.Series(dtype=pl.String)
        self._slots = np.full(1024, _EMPTY, np.uint32)

    def find(self, values: pl.Series) -> pl.Series:
        """The place of each value in `texts`, or null."""
        if self.texts.is_empty():
            return pl.repeat(None, len(values), dtype=pl.UInt32, eager=True)
        slots = self._first_slots(values)
        places = self._slots[slots]
        rows = self._mismatched(places, values)
        while len(rows):
            slots[rows] = (slots[rows] + 1) % len(self._slots)
            places[rows] = self._slots[slots[rows]]
            rows = rows[self._mismatched(places[rows], values.gather(rows))]
        found = pl.Series(places)
        return found.set(found == _EMPTY, None) if places.max(initial=0) == _EMPTY else found

    def add(self, texts: pl.Series) -> None:
        """Append texts that are distinct and new."""
        start = len(self.texts)
        self.texts = pl.concat([self.texts, own_copy(texts)], rechunk=True)
        if len(self.texts) * 4 > len(self._slots):
            self._slots, start = np.full(1 << (len(self.texts) * 6).bit_length(), _EMPTY, np.uint32), 0
        places, slots = np.arange(start, len(self.texts)), self._first_slots(self.texts[start:])
        while len(places):
            free = self._slots[slots] == _EMPTY
            self._slots[slots[free]] = places[free]
            waiting = self._slots[slots] != places
            places, slots = places[waiting], (slots[waiting] + 1) % len(self._slots)

    def _first_slots(self, values: pl.Series) -> Ints:
        return values.hash().to_numpy().view(np.int64) & (len(self._slots) - 1)

    def _mismatched(self, places: Ints, values: pl.Series) -> Ints:
        """Rows whose slot holds some other text."""
        same = self.texts.gather(np.minimum(places, len(self.texts) - 1)).eq_missing(values)
        rows: Ints = (~same).arg_true().to_numpy()
        return rows[np.flatnonzero(places[rows] != _EMPTY)]


def own_copy(texts: pl.Series) -> pl.Series:
    """A few texts picked from a large batch would otherwise keep the whole batch in memory."""
    return (texts + "").alias("")
