"""The items on which a large fleet's targets are first searched for: the same ones however it is split into shards.

This is priority sampling (Duffield, Lund and Thorup, 2007). An item's priority is its size over a uniform number, and
those above a threshold τ are kept. Each stands for max(1, τ / size) items, which leaves every total unbiased.
"""

from __future__ import annotations

import polars as pl

from stockage_core.demand.sample import SampleDesign

# The least errs by about 6% in units short. A miss means planning the fleet again, so a larger fleet takes more.
SAMPLED_LINES, _MOST_LINES, _ONE_LINE_IN = 12_000, 80_000, 25
LARGE_FLEET = 100_000  # lines; a smaller one is searched whole

_UNITS = pl.col("units_issued")
# Stock value and shortages go with the root of demand and of price, and the fill rate's weight with demand itself.
_SIZE = (((_UNITS + 1) * (pl.col("unit_price").fill_null(0).clip(0) + 1)).sqrt() + _UNITS / 10).round().cast(pl.Int64)
_ITEM_SIZE = _SIZE.sum().over("item")
# The hash also picks the shard and the demand model's sample, so it is stirred first.
_PRIORITY = _ITEM_SIZE / ((pl.col("item_hash").cast(pl.UInt64) * 2654435761 % 2**32 + 0.5) / 2**32)


def by_priority(fleet_lines: int) -> SampleDesign:
    """Whole items until they have enough lines, and the one after, which sets the threshold."""
    return SampleDesign(pl.lit(0), -_PRIORITY, min(max(fleet_lines // _ONE_LINE_IN, SAMPLED_LINES), _MOST_LINES))


def weights(sample: pl.DataFrame) -> pl.Series:
    """How many lines each stands for."""
    threshold = _PRIORITY.min()
    return sample.select((threshold / _ITEM_SIZE).clip(1) * (threshold < _PRIORITY)).to_series()
