"""Find each table's files, and open them by what they hold rather than by what they are called."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from stockage_core.errors import RefusedError
from stockage_core.ingest.formats.delimited import text_sheets
from stockage_core.ingest.formats.parquet import parquet_sheet
from stockage_core.ingest.formats.sheet import Sheet
from stockage_core.ingest.formats.workbook import workbook_sheets
from stockage_core.settings.inputs import TableInput

_ENDING = r"(\.(csv|tsv|txt|tab))+(\.gz)?|\.parquet|\.xls[xm]?"


def is_table_file(path: Path) -> bool:
    return re.search(f"({_ENDING})$", path.name.lower()) is not None


def visible(folder: Path) -> list[Path]:
    """A folder's entries without hidden files, spreadsheets' lock files, and writers' markers such as _SUCCESS."""
    clutter = r"[.~]|_(success|temporary|(common_)?metadata|_macosx)|thumbs\.db$|desktop\.ini$"
    return sorted((path for path in folder.iterdir() if not re.match(clutter, path.name.lower())), key=_in_order)


def _in_order(path: Path) -> tuple[str, str]:
    """By name, with part-2 before part-10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name.lower()), path.name


def table_files(folder: Path, table: str, options: TableInput) -> list[Path]:
    """Every file at the place where the table is kept, in the order of their names."""
    if options.path:
        return _files_at(_pointed_at(folder, table, options.path))
    found = [
        path
        for path in visible(folder)
        if re.fullmatch(table if path.is_dir() else f"{table} ?({_ENDING})", path.name.lower())
    ]
    if len(found) > 1:
        names = " and ".join(path.name for path in found)
        cure = f'Remove one, or set path = "{found[0].name}" under [input.{table}].'
        raise RefusedError(folder, None, f"{names} could each be the {table} table", cure)
    return _files_at(found)


def _pointed_at(folder: Path, table: str, setting: str) -> list[Path]:
    for spelling in (setting, setting.replace("\\", "/")):
        path = folder / Path(spelling).expanduser()
        if path.exists():
            return [path]
        if path.parent.is_dir() and (matches := [file for file in visible(path.parent) if file.match(path.name)]):
            return matches
    raise RefusedError(folder / setting, None, "there is no such file or folder", f"Correct input.{table}.path.")


def _files_at(paths: Iterable[Path], above: frozenset[Path] = frozenset()) -> list[Path]:
    files: list[Path] = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
        elif (real := path.resolve()) not in above:  # a link may lead back up
            files += _files_at(visible(path), above | {real})
    return files


def relative_name(path: Path, folder: Path) -> str:
    name = (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
    return os.fsencode(name).decode(errors="replace")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def open_sheets(path: Path, table: str, options: TableInput) -> Iterator[Iterable[Sheet]]:
    """For each grid in the file, the ways in which it might be split into cells."""
    if not path.is_file():
        raise RefusedError(path, None, "this is not an ordinary file", "Repair the link, or put the export here.")
    try:
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        cure = "Close any program that has it open, and check that this account may read it."
        raise RefusedError(path, None, f"it cannot be opened ({error.strerror})", cure) from None
    if start.startswith(b"PAR1"):
        yield [parquet_sheet(path)]
    elif start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from ([sheet] for sheet in workbook_sheets(path, table, options.sheet))
    else:
        yield text_sheets(path, table, options)
