"""Find each table's files, and open them by what they hold rather than by what they are called."""

from __future__ import annotations

import hashlib
import os
import re
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from stockage_core.errors import RefusedError
from stockage_core.ingest.formats.delimited import text_sheets
from stockage_core.ingest.formats.markup import is_markup, markup_sheets
from stockage_core.ingest.formats.parquet import parquet_sheet
from stockage_core.ingest.formats.sheet import ZIP_FAULTS, File, Sheet, check_expansion
from stockage_core.ingest.formats.workbook import is_workbook, workbook_sheets
from stockage_core.settings.inputs import TableInput

BLANK_FORMS = {
    "issues.csv": b"date,site,item,quantity\n",
    "items.csv": b"item,description,property_class,unit_price,pipeline_days\n",
    "stock.csv": b"site,item,on_hand,due_in,due_out\n",
}
_ENDING = r"(\.(csv|tsv|txt|tab))+(\.gz)?|\.parquet|\.xls[xm]?"
_RARER_ENDING = r"(\.\w+)?\.zip|\.ods|\.xlsb|\.m?html?|\.mht"  # as often a copy, so the usual kinds come first
_CLUTTER = r"[.~]|_(success|temporary|(common_)?metadata|_macosx)|thumbs\.db$|desktop\.ini$"


def is_table_file(name: str, usual: bool = False) -> bool:
    return re.search(f"({_ENDING}{'' if usual else '|' + _RARER_ENDING})$", name.lower()) is not None


def visible(folder: Path) -> list[Path]:
    """A folder's entries without hidden files, spreadsheets' lock files, and writers' markers such as _SUCCESS."""
    return sorted(
        (path for path in folder.iterdir() if not re.match(_CLUTTER, path.name.lower())),
        key=lambda path: _in_order(path.name),
    )


def _in_order(name: str) -> tuple[str, str]:
    """By name, with part-2 before part-10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.lower()), name


def table_files(folder: Path, table: str, options: TableInput) -> list[File]:
    """Every file at the place where the table is kept, in the order of their names."""
    if options.path:
        return _files_at(_pointed_at(folder, table, options.path))
    usual, rarer = (_called(folder, table, ending) for ending in (_ENDING, _RARER_ENDING))
    found = [path for path in usual if not is_blank_form(path)] or rarer or usual
    if len(found) > 1:
        names = " and ".join(path.name for path in found)
        cure = f'Remove one, or set path = "{found[0].name}" under [input.{table}].'
        raise RefusedError(folder, None, f"{names} could each be the {table} table", cure)
    return _files_at(found)


def is_blank_form(path: Path) -> bool:
    """Whether it is as `stockage init` left it. It then gives way to any export of its table."""
    form = BLANK_FORMS.get(path.name, b"")
    return bool(form) and path.is_file() and path.stat().st_size == len(form) and path.read_bytes() == form


def _called(folder: Path, table: str, ending: str) -> list[Path]:
    return [
        path
        for path in visible(folder)
        if re.fullmatch(table if path.is_dir() else f"{table} ?({ending})", path.name.lower())
    ]


def _pointed_at(folder: Path, table: str, setting: str) -> list[Path]:
    for spelling in (setting, setting.replace("\\", "/")):
        path = folder / Path(spelling).expanduser()
        if path.exists():
            return [path]
        if path.parent.is_dir() and (matches := [file for file in visible(path.parent) if file.match(path.name)]):
            return matches
    raise RefusedError(folder / setting, None, "there is no such file or folder", f"Correct input.{table}.path.")


def _files_at(paths: Iterable[Path], above: frozenset[Path] = frozenset()) -> list[File]:
    files: list[File] = []
    for path in paths:
        if not path.is_dir():
            files += members(path)
        elif (real := path.resolve()) not in above:  # a link may lead back up
            files += _files_at(visible(path), above | {real})
    return files


def members(path: Path) -> list[File]:
    """The tables in a zip archive; or else the file itself, whose faults show when it is opened."""
    with suppress(OSError, ValueError, *ZIP_FAULTS):
        if path.is_file() and _start(File(path)).startswith(b"PK"):
            with zipfile.ZipFile(path) as archive:
                listed = archive.infolist()
            shown = [
                each
                for each in listed
                if not any(re.match(_CLUTTER, part.lower()) for part in each.filename.split("/"))
            ]
            tables = [each for each in shown if is_table_file(each.filename)]
            if tables and not is_workbook(listed):
                check_expansion(File(path), path.stat().st_size, sum(each.file_size for each in tables))
                return [
                    File(path, each, each.filename)
                    for each in sorted(tables, key=lambda each: _in_order(each.filename))
                ]
    return [File(path)]


def relative_name(file: File, folder: Path) -> str:
    name = (file.path.relative_to(folder) if file.path.is_relative_to(folder) else file.path).as_posix()
    return os.fsencode(name).decode(errors="replace") + (f"/{file.inside}" if file.member else "")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _start(file: File) -> bytes:
    with file.open() as content:
        return content.read(256)


def open_sheets(file: File, table: str, options: TableInput) -> list[Iterable[Sheet]]:
    """For each grid in the file, the ways in which it might be split into cells. A list holds its cells in memory."""
    if not file.path.is_file():
        raise RefusedError(file, None, "this is not an ordinary file", "Repair the link, or put the export here.")
    try:
        start = _start(file)
    except OSError as error:
        cure = "Close any program that has it open, and check that this account may read it."
        raise RefusedError(file, None, f"it cannot be opened ({error.strerror})", cure) from None
    if start.startswith(b"PAR1"):
        return [[parquet_sheet(file)]]
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheets = list(workbook_sheets(file, options.sheet))
    elif not is_markup(start):
        return [text_sheets(file, table, options)]
    elif not (sheets := list(markup_sheets(file, options.encoding))):
        cure = "If it is a web page that Excel saved with a folder beside it, open it there and save it as .xlsx."
        raise RefusedError(file, None, "this is HTML or XML, and holds no table", cure)
    only = options.sheet and options.sheet.strip().lower()
    chosen = [sheet for sheet in sheets if not only or not sheet.name or sheet.name.strip().lower() == only]
    if not chosen:
        cure = f"Set input.{table}.sheet to one of {', '.join(str(sheet.name) for sheet in sheets)}."
        raise RefusedError(file, None, f"there is no sheet called {options.sheet}", cure)
    return [[sheet] for sheet in chosen if sheet.head]
