"""CSV and its kin. polars splits the rows; only lines with irregular quotes are mended one by one."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import polars as pl

from stockage_core.errors import RefusedError
from stockage_core.ingest.formats.decoding import blocks, is_gzip
from stockage_core.ingest.formats.fixed_width import list_sheet
from stockage_core.ingest.formats.sheet import HEADER_ROWS, MAX_CELLS, MAX_COLUMNS, File, Sheet, too_large
from stockage_core.settings.inputs import TableInput

BLOCK_BYTES = 16 << 20
_HEAD_BYTES = 64 << 10
_MAX_CELL_LINES = 200
_SPARE_COLUMNS = 4


def text_sheets(path: File, table: str, options: TableInput) -> Iterator[Sheet]:
    """The file split at each separator that it may have, the commonest first. An empty file yields nothing."""
    detected: dict[str, str] = {}
    text = ""
    for block in blocks(path, table, options.encoding, detected, _HEAD_BYTES):
        text += block.decode()
        if text.count("\n") > HEADER_ROWS:
            break
    binary = len(re.findall(r"[\0-\x08]", text.rstrip("\0\n"))) > 5 + len(text) / 100
    if binary or re.match(r"\s*%pdf", text, re.I):
        cause = "this is neither delimited text, Parquet nor a workbook, whatever its name says"
        raise RefusedError(path, None, cause, "Open it in a spreadsheet, and save it as .xlsx or .csv.")
    if not text.strip():
        return
    lines = text.split("\n", HEADER_ROWS)[:HEADER_ROWS]
    declared = re.fullmatch(r'"?sep=([ -~\t])"?[,;\t]*', lines[0], re.I)
    given = options.separator or (declared[1] if declared else None)
    packed = is_gzip(path)
    size = path.size * (8 if packed else 1)
    source = partial(blocks, path, table, options.encoding, detected, BLOCK_BYTES)

    def split_at(separator: str) -> Sheet:
        dialect = _Dialect(separator)
        head, ends = dialect.records(lines)
        if max(map(len, head)) > MAX_COLUMNS:
            raise too_large(path, f"it has over {MAX_COLUMNS:,} columns, which is the limit")

        def read(header_row: int, width: int, _wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
            body, header = _after(source(), ends[header_row]), lines[ends[header_row] - 1]
            if separator == "|" and header.startswith("|"):
                body = (_mend_bars(block, header.rstrip()) for block in body)
            return _rows(path, body, dialect, width, header_row + 2)

        return Sheet(path, "gzip text" if packed else "text", head, read, size, separator=separator, detected=detected)

    yield from map(split_at, [given] if given else sorted(",;\t|", key=text.count, reverse=True))
    if not given and (listed := list_sheet(path, lines, source, detected)):
        yield listed


@dataclass(frozen=True)
class _Dialect:
    separator: str

    @property
    def _mark(self) -> str:
        return f"\\x{ord(self.separator):02x}"

    @property
    def regular(self) -> str:
        """A line whose quotes are all where the CSV standard puts them."""
        cell = f'(?:"(?:[^"]|"")*"|[^"{self._mark}]*)'
        return f"^{cell}(?:{self._mark}{cell})*$"

    @cached_property
    def _cell(self) -> re.Pattern[str]:
        quoted = r'"((?:[^"\\]|""|\\"(?!' + self._mark + r'|\Z)|\\)*+)"'
        return re.compile(f"(?: *{quoted} *|([^{self._mark}]*))({self._mark}|\\Z)")

    def split(self, record: str) -> tuple[list[str], bool]:
        """The cells, with stray quotes kept as text, and whether a cell opens a quote that it does not close."""
        if '"' not in record:
            return record.split(self.separator), False
        cells, unclosed = [], False
        for quoted, bare, separator in self._cell.findall(record):
            cells.append(bare or quoted.replace('""', '"').replace('\\"', '"'))
            unclosed |= bare.startswith('"') and bare.count('"') % 2 == 1
            if not separator:
                break
        return cells, unclosed

    def record(self, lines: Sequence[str], start: int, width: int | None) -> tuple[list[str], int, bool]:
        """The cells of the record that begins at a line, the line after it, and whether a quote is still open."""
        cells, unclosed = self.split(lines[start])
        for end in range(start + 1, min(start + _MAX_CELL_LINES, len(lines)) if unclosed else 0):
            if lines[end].count('"') % 2 == 0:
                continue
            spanned = lines[start : end + 1]
            # A stray quote and a later inch mark must not swallow the whole rows between them.
            if all(line.count(self.separator) + 1 >= max(width or len(cells), 2) for line in spanned):
                break
            joined, still_open = self.split("\n".join(spanned))
            if not still_open and "\n" in "".join(joined):
                return joined, end + 1, False
        return cells, start + 1, unclosed

    def records(self, lines: Sequence[str]) -> tuple[list[list[str]], list[int]]:
        rows, ends = [], [0]
        while ends[-1] < len(lines):
            cells, end, _ = self.record(lines, ends[-1], None)
            rows.append(cells)
            ends.append(end)
        return rows, ends[1:]


def _after(source: Iterator[bytes], lines: int) -> Iterator[bytes]:
    for block in source:
        if lines:
            *skipped, block = block.split(b"\n", lines)
            lines -= len(skipped)
        if block:
            yield block


def _rows(path: File, source: Iterator[bytes], dialect: _Dialect, width: int, row: int) -> Iterator[pl.DataFrame]:
    block = next(source, None)
    while block is not None:
        following = next(source, None)
        if b'"' in block:
            block, held_over = _mend_quotes(block, dialect, width, more=following is not None)
            following = following and held_over + following
        if len(block) * width > MAX_CELLS and block.count(b"\n") * width > MAX_CELLS:
            raise too_large(path, "it holds millions of nearly empty lines")
        cells = _split(block, dialect.separator, width)
        yield cells.with_row_index("row", row)
        row += len(cells)
        block = following


def _mend_quotes(block: bytes, dialect: _Dialect, width: int, more: bool) -> tuple[bytes, bytes]:
    """The block as standard CSV, and any last lines that belong to a cell which the next block finishes."""
    column = pl.read_lines(block).to_series()
    irregular = (~column.str.contains(dialect.regular)).arg_true()
    if irregular.is_empty():
        return block, b""
    lines, mended, done, held_over = column.to_list(), [], 0, []
    for start in irregular:
        if start < done:
            continue
        cells, end, unclosed = dialect.record(lines, start, width)
        if unclosed and more and len(lines) - start < _MAX_CELL_LINES:
            lines, held_over = lines[:start], lines[start:]
            break
        mended += [*lines[done:start], dialect.separator.join('"' + cell.replace('"', '""') + '"' for cell in cells)]
        done = end
    return "\n".join([*mended, *lines[done:], ""]).encode(), "\n".join([*held_over, ""]).encode()


def _mend_bars(block: bytes, header: str) -> bytes:
    """In a list that is ruled with bars, a bar that is not under one of the header's is part of a text."""
    column, ruled = pl.read_lines(block).to_series(), {at for at, letter in enumerate(header) if letter == "|"}
    crowded = (column.str.count_matches("|", literal=True) > len(ruled)).arg_true()
    if crowded.is_empty():
        return block
    lines = column.to_list()
    for number in crowded:
        if all(lines[number][at : at + 1] == "|" for at in ruled):
            lines[number] = "".join(
                "¦" if sign == "|" and at not in ruled else sign for at, sign in enumerate(lines[number])
            )
    return "\n".join([*lines, ""]).encode()


def _split(block: bytes, separator: str, width: int) -> pl.DataFrame:
    def read(columns: int, truncate: bool) -> pl.DataFrame:
        header = separator.join(map(str, range(columns))).encode() + b"\n"
        return pl.read_csv(header + block, separator=separator, infer_schema=False, truncate_ragged_lines=truncate)

    try:
        return read(width, truncate=False)
    except pl.exceptions.PolarsError:
        spare = pl.nth(range(width, width + _SPARE_COLUMNS))
        cells = read(width + _SPARE_COLUMNS, truncate=True)
        return cells.with_columns(overflow=pl.any_horizontal(spare.str.strip_chars().fill_null("") != ""))
