"""The input, read into shards that last only as long as an analysis needs them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import polars as pl

from stockage_core.demand.sample import joined
from stockage_core.disk import scratch
from stockage_core.history import History
from stockage_core.ingest import Staged, load_shard, stage_inputs
from stockage_core.progress import working
from stockage_core.settings import Settings
from stockage_core.tables.rows import flags


@contextmanager
def staged_as_of(folder: Path, settings: Settings, as_of: date | None) -> Iterator[Staged]:
    with scratch() as work:
        with working("Reading the input"):
            staged = stage_inputs(folder, settings, work, as_of)
        yield staged


def some_items(staged: Staged, share: float) -> tuple[pl.DataFrame, History]:
    """The lines of about this share of the items, sorted; the same items on any date."""
    parts = []
    for shard in range(staged.shards):
        lines, history = load_shard(staged, shard)
        chosen = flags(lines, pl.col("item_hash") / 2**32 < share)
        parts.append((lines.filter(chosen), history.take(chosen)))
    return joined(parts)
