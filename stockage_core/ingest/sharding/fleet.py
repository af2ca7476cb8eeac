"""What every shard is built from."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace

import polars as pl

from stockage_core.ingest.reading.intake import Intake
from stockage_core.ingest.spool import Spool
from stockage_core.ingest.stash import Stash
from stockage_core.ingest.tables.conversion import StockUnits
from stockage_core.ingest.tables.replacements import Replacements
from stockage_core.ingest.tables.timeline import Timeline


@dataclass(frozen=True)
class Fleet:
    """Identifiers are codes. The rows of issues, stock and receipts wait in a spool for each shard."""

    intake: Intake
    stash: Stash
    items: pl.DataFrame  # by code: `item`, `item_hash`, `shard`
    catalogue: pl.DataFrame
    sites: pl.DataFrame
    programs: pl.DataFrame
    decisions: pl.DataFrame
    planned: pl.DataFrame
    receipt_prices: pl.DataFrame
    replacements: Replacements
    units: StockUnits
    timeline: Timeline
    stock_sites: pl.DataFrame
    positive_stock: set[str]  # the stock table's columns that have a value above zero
    long_tables: dict[str, tuple[pl.DataFrame, list[Spool]]]  # each one's columns, and its spools

    def with_own_ledger(self, shard: int) -> Fleet:
        """Shards are built side by side, and each keeps its own account."""
        intake, units = copy(self.intake), copy(self.units)
        intake.ledger, units.intake = intake.ledger.fork(f"of-{shard}"), intake
        return replace(self, intake=intake, units=units)

    def rows(self, table: str, shard: int) -> pl.DataFrame:
        """With every column that the table has in any shard. Those of an only shard are the caller's to free early."""
        empty, spools = self.long_tables[table]
        rows = pl.concat([empty, *spools[shard].drain(again=len(spools) > 1)], how="diagonal")
        return rows if "row" not in empty.columns or rows["source"].is_sorted() else rows.sort("source", "row")
