"""Stock and receipts, which may have many rows for every line: read in batches, and put by until a shard needs them."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from stockage_core.ingest.line_count import LineCount
from stockage_core.ingest.reading.intake import Intake
from stockage_core.ingest.reading.reader import table_batches
from stockage_core.ingest.spool import Spool
from stockage_core.ingest.tables.conversion import units_seen
from stockage_core.ingest.tables.holdings import into_stores, one_copy
from stockage_core.ingest.tables.network import OnlySite


class LongTable:
    """Keeps what must be known of the table as a whole, so that no result depends on the split."""

    def __init__(self, intake: Intake, table: str, *always: str) -> None:
        self._intake, self._table = intake, table
        self.spool = Spool(intake.work, table, memory_share=0.2)
        batches = table_batches(intake, table, "site", *always)
        self.empty = next(batches)  # with the columns of every file
        self.sites, self.units = self.empty.select("source", "site"), units_seen(self.empty)
        self.positive: set[str] = set()  # the columns that have a value above zero
        self.count = LineCount()
        for rows in batches:
            self.empty = pl.concat([self.empty, rows.clear()], how="diagonal")
            self.sites = pl.concat([self.sites, rows.select("source", "site").unique()]).unique()
            self.units = pl.concat([self.units, units_seen(rows)]).group_by("item", "unit").sum()
            self.positive |= {column.name for column in rows if column.dtype == pl.Float64 and (column > 0).any()}
            self.count.add(rows)
            self.spool.add(rows)

    def settled(self) -> Iterator[pl.DataFrame]:
        return self.spool.drain()


class Stock(LongTable):
    def __init__(self, intake: Intake) -> None:
        super().__init__(intake, "stock")
        self.sites = self.sites.with_columns(given="site")

    def into_stores(self, stores: pl.Series) -> None:
        self.sites = into_stores(self._intake, self.sites, stores)

    def fill_sites(self, only_site: OnlySite) -> None:
        """A file that names no site is the only site's."""
        unnamed = pl.col("site").is_null().all().over("source")
        if len(files := self.sites.filter(unnamed)["source"].sort()):
            code = pl.lit(only_site.code("stock", files[0]), pl.UInt32)
            self.sites = self.sites.with_columns(site=pl.when(unnamed).then(code).otherwise("site"))

    def settled(self) -> Iterator[pl.DataFrame]:
        batches = map(self._placed, self.spool.drain())
        sheets = self.sites.select("source").unique()
        if self._intake.ledger.files(sheets).str.replace(r" \[.*\]$", "").n_unique() == len(sheets):
            return batches
        # Whether one sheet only repeats another shows in the whole, and a workbook is in memory anyway.
        return iter([one_copy(self._intake, pl.concat([self.empty, *batches], how="diagonal").sort("source", "row"))])

    def _placed(self, rows: pl.DataFrame) -> pl.DataFrame:
        if self.sites["site"].ne_missing(self.sites["given"]).any():
            given = rows.rename({"site": "given"})
            found = given.join(self.sites, ["source", "given"], "left", nulls_equal=True, maintain_order="left")
            rows = rows.with_columns(found["site"])
        if rows["site"].null_count():
            self._intake.reject("stock", rows.filter(pl.col("site").is_null()), "there is no site")
        return rows.drop_nulls("site")
