"""Gather a table's sheets into runs that share one layout, so that a year of daily files is read as one."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise
from urllib.parse import unquote

import polars as pl

from stockage_core.errors import RefusedError
from stockage_core.ingest.formats.files import is_table_file, open_sheets, relative_name
from stockage_core.ingest.formats.sheet import BATCH_ROWS, File, Sheet
from stockage_core.ingest.languages import mentions, words
from stockage_core.ingest.reading.arrangements import Headed, find_header
from stockage_core.ingest.reading.content import review
from stockage_core.ingest.reading.content.columns import Neighbours
from stockage_core.ingest.reading.content.missing import complete, no_such_column
from stockage_core.ingest.reading.content.sample import Sample
from stockage_core.ingest.reading.fields import TABLES
from stockage_core.ingest.reading.headers import Layout
from stockage_core.ingest.reading.intake import Intake
from stockage_core.ingest.values.names import name_key
from stockage_core.ingest.values.text import plain
from stockage_core.threads import one_ahead

_KEPT_BYTES = 32 << 20
_ADDITIONS = {"amount", "status", "lot", "storage", "order", "item_status", "supplier", "other_price"}


@dataclass(frozen=True)
class Part:
    sheet: Sheet
    header_row: int
    source: int


@dataclass
class Source:
    layout: Layout
    parts: list[Part] = field(default_factory=list)
    _kept: list[pl.DataFrame] | None = None

    @property
    def sheet(self) -> Sheet:
        return self.parts[0].sheet

    def label(self, source: int) -> str:
        return next(part.sheet.label for part in self.parts if part.source == source)

    def sample(self) -> Sample:
        return Sample([Headed(part.sheet, part.header_row, self.layout) for part in self.parts])

    def batches(self) -> Iterator[pl.DataFrame]:
        """The raw cells, with `source` and `row`. May be gone through more than once."""
        if self._kept is None and sum(part.sheet.size for part in self.parts) <= _KEPT_BYTES:
            self._kept = list(self._read())
        return one_ahead(self._read()) if self._kept is None else iter(self._kept)

    def fields(self, cells: pl.DataFrame) -> pl.DataFrame:
        """The cells that matter, under the names of their fields."""
        periods = self.layout.periods.days if self.layout.periods else {}
        named = [cells[str(place)].alias(name) for name, place in self.layout.columns.items()]
        # Not `select`, which would copy every column into one piece.
        return pl.DataFrame([cells["source"], cells["row"], *named, *(cells[str(place)] for place in periods)])

    def _read(self) -> Iterator[pl.DataFrame]:
        waiting: list[pl.DataFrame] = []
        rows, width = 0, len(self.layout.header)
        for part in self.parts:
            for cells in part.sheet.read(part.header_row, width, self.layout.places):
                waiting.append(cells.with_columns(source=pl.lit(part.source, pl.UInt32)))
                rows += len(cells)
                if rows * max(cells.width, 8) >= BATCH_ROWS * 8:
                    yield pl.concat(waiting, how="diagonal")
                    waiting, rows = [], 0
        if rows:
            yield pl.concat(waiting, how="diagonal")


def sources_of(intake: Intake, table: str) -> list[Source]:
    """A file or layout that cannot be used is left among the intake's doubts."""
    if table not in intake.sources:
        intake.sources[table] = []
        sheets: dict[object, list[tuple[Headed, int]]] = {}
        for file in intake.files[table]:
            with intake.gathering(), _skipping(intake, table, file):
                found = _sheets_in(intake, table, file)
                for each in found:
                    sheet, name = each.sheet, relative_name(file, intake.folder)
                    key = (each.layout.header, each.layout.choices, sheet.format, sheet.separator, sheet.dtypes)
                    sheets.setdefault(key, []).append((each, len(intake.ledger.sources)))
                    intake.ledger.sources.append(f"{name} [{sheet.name}]" if len(found) > 1 else name)
        for alike in sheets.values():
            with intake.gathering():
                layout, doubts = review([each for each, _ in alike], neighbours(intake, table))
                intake.doubts += doubts
                intake.sources[table].append(Source(layout, [Part(each.sheet, each.row, at) for each, at in alike]))
    return intake.sources[table]


@contextmanager
def _skipping(intake: Intake, table: str, file: File) -> Iterator[None]:
    """An archive or a web page among a table's files need not be one of them."""
    try:
        yield
    except RefusedError as refusal:
        if len({each.path for each in intake.files[table]}) == 1 or is_table_file(file.path.name, usual=True):
            raise
        intake.ledger.fault("file_skipped", f"{relative_name(file, intake.folder)} was not read: {refusal.cause}.")


def neighbours(intake: Intake, table: str) -> Neighbours:
    others = [source for name, sources in intake.sources.items() if name != table for source in sources]

    @cache
    def names(kind: str) -> pl.Series:
        seen = [pl.Series("name", dtype=pl.String)]
        for source in (source for source in others if kind in source.layout.columns):
            seen.append(source.sample().distinct(source.layout.columns[kind]).alias("name"))
        return pl.concat(seen).to_frame().select(name_key("name")).to_series()

    priced = any("unit_price" in source.layout.columns for source in intake.sources.get("items", []))
    return Neighbours(names, priced, intake.options(table).site is not None, intake.settings.input.issues.types)


def headed_sheets(intake: Intake, table: str, file: File, keep: bool = False) -> list[Headed]:
    """Each of the file's sheets as it best fits the table. A workbook is kept, if asked, for the other tables."""
    options, name = intake.options(table), relative_name(file, intake.folder)
    grids = (intake.opened.get(file) if not options.sheet else None) or open_sheets(file, table, options)
    if keep and not options.sheet and all(isinstance(splits, list) for splits in grids):
        intake.opened[file] = grids
    headed = (find_header((_with_partitions(sheet, name) for sheet in splits), table, options) for splits in grids)
    return [complete(each, neighbours(intake, table)) if each.layout.missing else each for each in headed if each]


def called(name: str | None) -> set[str]:
    """The tables that a file's or sheet's name suggests. A word that also names a table yields to the whole name."""
    name = re.sub(r"(\.[a-z]\w{1,6})+$", "", name or "", flags=re.I)
    tables = [table for table in TABLES if table != "acknowledged"]
    whole = {table for table in tables if plain(re.sub(r"\d", "", name)) in words(f"tables.{table}")}
    among = {table for table in tables if mentions(name, f"tables.{table}")}
    return whole or ({"issues"} if "issues" in among else among)


def _sheets_in(intake: Intake, table: str, file: File) -> list[Headed]:
    """The file's sheet that fits the table best, and every other with the same fields."""
    name, ledger = relative_name(file, intake.folder), intake.ledger
    if len(intake.files[table]) > 1 and not is_table_file(file.name):
        if file.path.suffix.lower() not in (".md", ".log", ".json", ".toml", ".crc"):
            ledger.fault("file_skipped", f"{name} is not a kind of file that can be read.")
        return []
    found = headed_sheets(intake, table, file)
    if (table, file) in intake.sheets:
        found = [each for each in found if each.sheet.name in intake.sheets[table, file]]
    elif len(found) > 1:
        others = {sheet for (_, its), sheets in intake.sheets.items() if its == file for sheet in sheets}
        found = [each for each in found if each.sheet.name not in others]
    if not found:
        ledger.fault("empty_file", f"{name} is empty.")
        return []
    if not (usable := [each for each in found if not each.layout.missing]):
        raise no_such_column(max(found, key=lambda each: len(each.layout.columns)), neighbours(intake, table))
    # "Receipts" may have the very columns of "Issues".
    foreign = {each.sheet.name for each in found if (tables := called(each.sheet.name)) and table not in tables}
    if table == "issues" and any(each.sheet.name not in foreign for each in usable):
        foreign -= {
            each.sheet.name
            for each in usable
            if "type" in each.layout.columns or "receipts" not in called(each.sheet.name)
        }
        usable = [each for each in usable if each.sheet.name not in foreign]
    # A summary of the rows may come before the rows themselves.
    leader = max(
        usable,
        key=lambda each: ((each.sheet.name or "").lower() == table, not each.layout.periods, len(each.layout.columns)),
    )
    alike = [each for each in usable if _shape(each.layout) == _shape(leader.layout)]
    for each in found:
        if any(each is other for other in alike):
            _check_periods(each.sheet, each.row, each.layout)
        elif len(each.layout.columns) > 1 and each.sheet.name not in foreign and table == "issues":
            ledger.fault(
                "file_skipped", f"Sheet {each.sheet.name} of {name} has other columns than {leader.sheet.name}."
            )
    return alike


def _shape(layout: Layout) -> tuple[set[str], bool]:
    """The fields that change what a row means. A sheet may lack one that only adds to it."""
    return {*layout.columns} - _ADDITIONS, not layout.periods


def _check_periods(sheet: Sheet, row: int, layout: Layout) -> None:
    if not layout.periods:
        return
    columns = sorted((day, layout.header[place]) for place, day in layout.periods.days.items())
    cure = "Head each column with its own week, month or quarter, as in 2025-W03, Jan 2025 or 2025 Q1."
    for (before, earlier), (day, later) in pairwise(columns):
        if day == before or (day - before).days > (366 if layout.periods.period == "year" else 300):
            cause = f"{earlier!r} and {later!r} are {'the same period' if day == before else 'too far apart'}"
            raise RefusedError(sheet.label, f"row {row + 1}", cause, cure)
    if layout.periods.period is None:
        raise RefusedError(sheet.label, f"row {row + 1}", "the dates across the columns are not evenly spaced", cure)


def _with_partitions(sheet: Sheet, name: str) -> Sheet:
    """Writers of Parquet move a column into the path, as in issues/site=North/0.parquet."""
    parts = dict(part.split("=", 1) for part in name.split("/")[:-1] if "=" in part)
    header = sheet.head[0] if sheet.head else []
    parts = {heading: unquote(value) for heading, value in parts.items() if heading not in header}
    if sheet.format != "Parquet" or not parts:
        return sheet
    constants = [pl.lit(value).alias(str(place)) for place, value in enumerate(parts.values(), len(header))]
    return replace(
        sheet,
        head=[[*header, *parts]],
        read=lambda row, width, wanted: (
            cells.with_columns(constants) for cells in sheet.read(row, width, [at for at in wanted if at < len(header)])
        ),
    )
