"""A made-up fleet for timing: 20 bases, 200 classes, three years, about 20 issues a line."""

from __future__ import annotations

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet as pq

from stockage_core.arrays import day_number

FIRST_DAY, LAST_DAY = date(2023, 1, 1), date(2025, 12, 31)
_SITES, _CLASSES, _SPELLS = 20, 200, 36


def write_fleet(folder: Path, lines: int, seed: int = 1958) -> None:
    """Issues are written a month or so at a time, so that the generator needs little memory."""
    folder.mkdir(parents=True, exist_ok=True)
    rng, count = np.random.default_rng(seed), max(lines // _SITES, 1)
    number = pl.int_range(count)
    items = pl.select(
        item=pl.format("PART-{}", number.cast(pl.String).str.zfill(9)),
        property_class=(5000 + number % _CLASSES).cast(pl.String),
        unit_price=(0.01 + rng.lognormal(1.5, 2, count)).round(2),
        pipeline_days=rng.choice([7, 14, 30, 60], count),
    )
    items.write_parquet(folder / "items.parquet")
    sites = pl.Series([f"SITE{site:02d}" for site in range(_SITES)])
    size = 1 + np.minimum(rng.lognormal(0, 1.2, count) * items["unit_price"].to_numpy() ** -0.4, 100)
    expected = 1 + rng.lognormal(2.1, 1.3, count * _SITES)
    edges = np.linspace(day_number(FIRST_DAY), day_number(LAST_DAY) + 1, _SPELLS + 1).astype(int)
    schema = pl.DataFrame(schema={"date": pl.Date, "site": pl.String, "item": pl.String, "quantity": pl.Int64})
    with pq.ParquetWriter(folder / "issues.parquet", schema.to_arrow().schema, compression="zstd") as writer:
        for spell in range(_SPELLS):
            line = rng.permutation(np.repeat(np.arange(len(expected)), rng.poisson(expected / _SPELLS)))
            days = np.sort(rng.integers(edges[spell], edges[spell + 1], len(line)))
            issues = {
                "date": pl.Series(days, dtype=pl.Int32).cast(pl.Date),
                "site": sites.gather(line % _SITES),
                "item": items["item"].gather(line // _SITES),
                "quantity": rng.geometric(1 / size[line // _SITES]),
            }
            writer.write_table(pl.DataFrame(issues).to_arrow(), row_group_size=250_000)
