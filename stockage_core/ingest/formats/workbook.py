"""Workbooks, with every cell as text."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING

import polars as pl

from stockage_core.errors import RefusedError
from stockage_core.ingest.formats.sheet import HEADER_ROWS, MAX_CELLS, Sheet, check_expansion, damaged, too_large
from stockage_core.ingest.values.numbers import STORED_NUMBER

if TYPE_CHECKING:
    from fastexcel import ExcelReader

_MAX_UNPACKED_BYTES = 4 << 30


def workbook_sheets(path: Path, table: str, only: str | None) -> Iterator[Sheet]:
    """The visible sheets, led by any that is named after the table; or just the sheet asked for."""
    import fastexcel

    try:
        if zipfile.is_zipfile(path):
            _check_archive(path)
        book = fastexcel.read_excel(path.read_bytes())
        names = sorted(book.sheet_names, key=lambda name: name.strip().lower() != table)
        chosen = [name for name in names if only is None or name.strip().lower() == only.strip().lower()]
        if not chosen:
            cure = f"Set input.{table}.sheet to one of {', '.join(names)}."
            raise RefusedError(path, None, f"there is no sheet called {only}", cure)
        for name in chosen:
            if (cells := _cells(book, name, hidden_too=only is not None)) is not None:
                yield _sheet(path, name, cells)
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise damaged(path, "workbook", error) from None


def _cells(book: ExcelReader, name: str, hidden_too: bool) -> pl.DataFrame | None:
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if not sheet.width or not (hidden_too or sheet.visible == "visible"):
        return None
    batch, errors = sheet.to_arrow_with_errors()
    columns = [column.alias(str(place)) for place, column in enumerate(pl.DataFrame(batch))]
    failed: dict[int, list[int]] = {}
    for error in errors.errors if errors else []:
        row, place = error.offset_position
        failed.setdefault(place, []).append(row)
    for place, rows in failed.items():  # a failed formula is not a blank, which would pass for zero
        columns[place] = columns[place].scatter(rows, "#VALUE!")
    if any(column.str.contains(r"^-?\d{1,3}\.\d{3}$").any() for column in columns):
        # Only cells stored as numbers can be read as flags, which tells the number 1.234 from the text "1.234".
        stored = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="boolean").to_polars()
        columns = [
            (column + STORED_NUMBER).zip_with(flag.is_not_null() & column.str.contains(r"^-?\d+\.\d+$"), column)
            for column, flag in zip(columns, stored, strict=True)
        ]
    return pl.DataFrame(columns)


def _sheet(path: Path, name: str, cells: pl.DataFrame) -> Sheet:
    def read(header_row: int, _width: int, _wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        yield cells.with_row_index("row", 1).slice(header_row + 1)

    head = [[cell or "" for cell in row] for row in cells.head(HEADER_ROWS).rows()]
    return Sheet(path, "workbook", head, read, len(cells) * 32, name=name)


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        unpacked = sum(member.file_size for member in members)
        check_expansion(path, path.stat().st_size, unpacked)
        if unpacked > _MAX_UNPACKED_BYTES:
            raise too_large(path, f"it unpacks to over {_MAX_UNPACKED_BYTES >> 30} GB, which is the limit")
        if not any(member.filename.lower().endswith("workbook.xml") for member in members):
            cure = "Unpack it into the folder; or, if it is another kind of spreadsheet, save it as .xlsx."
            raise RefusedError(path, None, "this is a zip archive, but not an .xlsx workbook", cure)
        for member in members:
            # Reading to the end also exposes a member that is larger than it claims: its checksum fails.
            with archive.open(member) as content:
                if _cells_spanned(content) > MAX_CELLS:
                    cause = f"a sheet spans over {MAX_CELLS:,} cells, which is the limit; look for a stray far cell"
                    raise too_large(path, cause)


def _cells_spanned(content: IO[bytes]) -> int:
    """Rows times columns up to the farthest filled cell, all of which the reader would allocate."""
    rows = columns = 0
    tail = b""
    while chunk := content.read(8 << 20):
        text, tail = (tail + chunk).decode("latin-1").replace("'", '"'), chunk[-200:]
        cells = pl.Series([text]).str.extract_all(r'<(?:\w+:)?c [^>]*?r="[A-Z]{1,3}\d{1,9}"[^>/]*>').explode()
        rows = max(rows, *cells.str.extract(r'r="[A-Z]+(\d+)').cast(pl.Int64).fill_null(0).top_k(1), 0)
        for letters in cells.str.extract(r'r="([A-Z]+)\d').drop_nulls().unique():
            columns = max(columns, sum(26**power * (ord(letter) - 64) for power, letter in enumerate(letters[::-1])))
    return rows * columns
