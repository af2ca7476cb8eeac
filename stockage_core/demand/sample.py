"""Samples of lines that are the same however the fleet is split into shards, and no larger for a larger fleet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from stockage_core.history import History
from stockage_core.tables import KEY

_WHOLE_SAMPLE = 40_000
_LEAST_PER_CLASS = 200
_LARGEST_SAMPLE = 200_000  # binds from 1,000 classes up

Sample = tuple[pl.DataFrame, History]


@dataclass(frozen=True)
class SampleDesign:
    """In each stratum, the lines of lowest key until it has `size` of them, and any that tie with the last."""

    stratum: pl.Expr
    key: pl.Expr
    size: int

    def candidates(self, lines: pl.DataFrame) -> pl.DataFrame:
        """The keys of one shard that may be among the fleet's lowest."""
        return self._lowest(self._keys(lines))

    def limits(self, candidates: Sequence[pl.DataFrame]) -> pl.DataFrame:
        """The highest key that is drawn in each stratum."""
        return self._lowest(pl.concat(candidates)).group_by("stratum").agg(limit=pl.max("key"))

    def drawn(self, limits: pl.DataFrame, lines: pl.DataFrame, history: History) -> Sample:
        keys = self._keys(lines).join(limits, "stratum", "left", nulls_equal=True, maintain_order="left")
        chosen = keys["key"] <= keys["limit"]
        return lines.filter(chosen), history.take(chosen.to_numpy())

    def _keys(self, lines: pl.DataFrame) -> pl.DataFrame:
        return lines.select(stratum=self.stratum, key=self.key)

    def _lowest(self, keys: pl.DataFrame) -> pl.DataFrame:
        return keys.filter(pl.col("key").rank("min").over("stratum") <= self.size)


def by_class(fleet_lines: int, property_classes: int) -> SampleDesign:
    """Every line of a small fleet. Of a large one, in each class, whole items in hash order until it has its share."""
    classes = max(property_classes, 1)
    share = min(max(_WHOLE_SAMPLE // classes, _LEAST_PER_CLASS), max(_LARGEST_SAMPLE // classes, 1))
    size = _WHOLE_SAMPLE if fleet_lines <= _WHOLE_SAMPLE else share
    return SampleDesign(pl.col("property_class"), pl.col("item_hash"), size)


def joined(parts: Sequence[Sample]) -> Sample:
    """In order of line."""
    lines = pl.concat([lines for lines, _ in parts], how="diagonal").with_row_index("row").sort(KEY)
    return lines.drop("row"), History.concat([history for _, history in parts]).take(lines["row"].to_numpy())
