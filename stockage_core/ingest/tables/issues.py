"""The issues table in two passes: read and tally every batch, then settle each by what the whole table showed."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from stockage_core.errors import RefusedError
from stockage_core.grouping import counts_of
from stockage_core.ingest.line_count import LineCount
from stockage_core.ingest.reading.intake import Intake
from stockage_core.ingest.reading.periods import looks_monthly
from stockage_core.ingest.reading.reader import Reader, readers
from stockage_core.ingest.spool import Spool
from stockage_core.ingest.tables.catalogue import beside
from stockage_core.ingest.tables.conversion import StockUnits, units_seen
from stockage_core.ingest.tables.network import OnlySite
from stockage_core.ingest.tables.signs import Signs
from stockage_core.ingest.tables.timeline import Timeline, plan_timeline

ASIDE = pl.Enum(["one_time", "before_history_start"])  # not demand, but the line exists
_TALLY = {"layout": pl.UInt32, "site": pl.UInt32, "date": pl.Date, "rows": pl.Int64}
_IDS = {"transaction_id", "document"}
_ONCE = {"recurring": False, "one_time": True}


class Issues:
    def __init__(self, intake: Intake) -> None:
        self._intake, self._readers = intake, readers(intake, "issues")
        self.spool = Spool(intake.work, "issues")
        self._layouts: list[int] = []  # of each spooled batch
        self._signs = [Signs() for _ in self._readers]
        self._site: dict[int, int] = {}  # of each layout that names none
        self.count = LineCount()
        self.tally = pl.DataFrame(schema=_TALLY)
        self.units = units_seen(pl.DataFrame())
        self._file_days: list[pl.DataFrame] = []
        for layout, reader in enumerate(self._readers):
            for rows in reader.rows():
                self._take(layout, rows)
        self._note_overlaps()
        if not self.count.rows and (refusal := self._why_none()):
            intake.doubts.append(refusal)
        self._sign_of: list[int] = []  # an issue, in each layout
        for signs, reader in zip(self._signs, self._readers, strict=True):
            with intake.gathering():
                self._sign_of.append(signs.of_issues(reader))

    @property
    def shippers(self) -> list[int]:
        """The sites whose transfers out were told from their issues."""
        signed = zip(self._readers, self._sign_of, strict=True)
        return [site for reader, sign in signed for site, negative in reader.shipments if negative == (sign < 0)]

    def _why_none(self) -> RefusedError | None:
        if row := self._intake.ledger.first_rejected.get("issues"):
            cure = "`stockage check` shows how it is read. Correct the file, or the settings under [input.issues]."
            if row["reason"].startswith("type "):
                cure = 'Say what each type is under [input.issues.types], or set input.issues.columns.type = "".'
            cause = f"no row can be used; in this one, {row['reason']}"
            return RefusedError(self._intake.folder / row["file"], f"row {row['row_number']}", cause, cure)
        if moved := [reader.reading.movements for reader in self._readers if len(reader.reading.movements)]:
            kinds = pl.concat(moved).sort("rows", "type", descending=[True, False])["type"].unique(maintain_order=True)
            cause = f"it holds only receipts and other movements that are not demand ({', '.join(kinds.head(6))})"
            cure = 'Export the issues too. If some of these are issues, set them to "issue" under [input.issues.types].'
            return RefusedError(self._readers[0].source.sheet.label, None, cause, cure)
        return None

    def _take(self, layout: int, rows: pl.DataFrame) -> None:
        if rows.is_empty():
            return
        site = pl.col("site") if "site" in rows.columns else pl.lit(None, pl.UInt32)
        declared = self._intake.options("issues").site
        rows = rows.with_columns(site=site.fill_null(self._intake.names["site"].code(declared)) if declared else site)
        self.count.add(rows)
        self._signs[layout].add(rows)
        seen = _rows_by_site_and_date(rows).with_columns(layout=pl.lit(layout, pl.UInt32))
        self.tally = pl.concat([self.tally, seen.select(*_TALLY)]).group_by("layout", "site", "date").sum()
        self.units = pl.concat([self.units, units_seen(rows)]).group_by("item", "unit").sum()
        if sum(len(reader.source.parts) for reader in self._readers) > 1 and _IDS.isdisjoint(rows.columns):
            item, amount = pl.col("item").cast(pl.Int64), (pl.col("quantity").abs() % 1000).cast(pl.Int64)
            mark = (item + 1) * (pl.col("site").fill_null(0) + 1) * (amount + 1) % 1_000_003
            self._file_days.append(rows.group_by("source", "date").agg(rows=pl.len(), mark=mark.sum()))
        self._layouts.append(layout)
        self.spool.add(rows)

    def _note_overlaps(self) -> None:
        """Without identifiers every row counts, so a whole day that is the same in two files deserves a word."""
        if not self._file_days:
            return
        days = pl.concat(self._file_days).group_by("source", "date").sum().sort("source", "date")
        twice = days.with_columns(self._intake.ledger.files(days)).group_by("date", "rows", "mark").agg("file")
        pairs = twice.filter(pl.col("file").list.len() > 1).group_by(pl.col("file").list.head(2).list.join(" and "))
        message = pl.format("{} have the same rows for {}, and both were counted.", "file", "date")
        self._intake.ledger.fault("overlapping_files", message, pairs.agg(pl.col("date").min()))

    def timeline(self, only_site: OnlySite, as_of: date | None) -> Timeline:
        parts = [self.tally.clear().with_columns(period=pl.lit("day"))]
        for layout, reader in enumerate(self._readers):
            tally = self.tally.filter(layout=layout)
            if len(tally) and tally["site"].null_count() == len(tally):
                self._site[layout] = only_site.code("issues", reader.source.parts[0].source)
                tally = tally.with_columns(pl.col("site").fill_null(self._site[layout]))
            period = self._period(reader, tally["date"].unique())
            if period != "day":
                reader.reading.detected["quantities"] = f"totals by {period}"
            parts.append(tally.drop_nulls("site").with_columns(period=pl.lit(period)))
        return plan_timeline(pl.concat(parts), as_of, self._intake.settings.demand.history_start)

    def _period(self, reader: Reader, days: pl.Series) -> str:
        if declared := self._intake.settings.input.issues.period:
            return declared
        if reader.layout.periods:
            return reader.layout.periods.period or "day"
        if len(reader.parser.periods_named) == 1 and "day" not in reader.parser.periods_named:
            return next(iter(reader.parser.periods_named))
        # A day's file among others may happen to hold only the first of a month.
        return "month" if looks_monthly(days) and looks_monthly(self.tally["date"].unique()) else "day"

    def settled(self, timeline: Timeline, units: StockUnits) -> Iterator[pl.DataFrame]:
        """Batches in stock units, with returns negative and nothing after the as-of date."""
        for layout, rows in zip(self._layouts, self.spool.drain(), strict=True):
            if layout in self._site:
                rows = rows.with_columns(pl.col("site").fill_null(self._site[layout]))
            elif rows["site"].null_count():
                self._intake.reject("issues", rows.filter(pl.col("site").is_null()), "there is no site")
                rows = rows.drop_nulls("site")
            rows = units.convert("issues", self._placed(rows, timeline.changes.filter(layout=layout)), ["quantity"])
            quantity = pl.col("quantity")
            if self._sign_of[layout] < 0:
                self._readers[layout].reading.detected["issues are"] = "negative"
                quantity = -quantity
            if "type" in rows.columns:
                quantity = pl.when(pl.col("type") == "return").then(-quantity.abs()).otherwise(quantity)
            if once := [pl.col(name) == is_once for name, is_once in _ONCE.items() if name in rows.columns]:
                earlier = pl.col("aside") if "aside" in rows.columns else None
                aside = pl.when(pl.any_horizontal(once)).then(pl.lit("one_time", ASIDE)).otherwise(earlier)
                rows = rows.with_columns(aside=aside)
            spent = ["row", "type", "recurring", "one_time"] + ["source"] * _IDS.isdisjoint(rows.columns)
            yield rows.with_columns(quantity=quantity).drop(spent, strict=False)

    def _placed(self, rows: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
        if changes.is_empty() or not rows["date"].is_in(changes["date"].unique().implode()).any():
            return rows
        intake, verdict = self._intake, pl.col("verdict")
        rows = beside(rows, changes.drop("layout"), "site", "date")
        stray = intake.reject("issues", rows.filter(verdict == "suspect"), "its date is far from all the others")
        far_ahead = pl.col("date") > pl.lit(date.today()).dt.offset_by("100d")
        future = rows.filter(verdict == "after_as_of", far_ahead, pl.col("quantity") != 0)
        message = "{}, row {}, is dated {}, far from the other issues, and was left out."
        for found in (stray, intake.located(future)):
            intake.ledger.fault("suspect_date", pl.format(message, "file", "row", "date"), found)
        rows = rows.filter(verdict.ne_missing("suspect"))
        rows = intake.ledger.keep("issues", rows, verdict.ne_missing("after_as_of"), "after_as_of")
        rows = rows.with_columns(
            date=pl.when(verdict.is_null()).then("placed").fill_null(pl.col("date")),
            quantity=pl.col("quantity") * pl.when(verdict.is_null()).then("share").fill_null(1.0),
            aside=verdict.cast(ASIDE),
        )
        return rows.drop("verdict", "placed", "share")


def _rows_by_site_and_date(rows: pl.DataFrame) -> pl.DataFrame:
    """Counted in a table with a cell for each pair where that is small, which takes a fifth of a group-by's time."""
    if not rows["site"].null_count():
        site, day = rows["site"].to_numpy(), rows["date"].to_physical().to_numpy()
        first, sites = int(day.min()), int(site.max()) + 1
        if (cells := (int(day.max()) - first + 1) * sites) <= len(rows):
            counts = counts_of((day - first) * sites + site.view(np.int32), cells)
            days, site = np.divmod(np.flatnonzero(counts), sites)
            pairs = pl.DataFrame({"site": site, "date": days + first, "rows": counts[counts > 0]})
            return pairs.cast({"site": pl.UInt32, "date": pl.Date})
    return rows.group_by("site", "date").agg(rows=pl.len().cast(pl.Int64))
