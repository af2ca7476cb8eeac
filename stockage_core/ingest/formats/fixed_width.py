"""A dated list printed in columns with nothing between them but spaces, as SAP prints its material documents.

The list may have two kinds of line, each with a line of headings: the movements, and above them their material.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import polars as pl

from stockage_core.ingest.formats.sheet import MAX_MARKUP_BYTES, File, Sheet, held_sheet, too_large

_DATE = r"[0-9]{2}[./-][0-9]{2}[./-][0-9]{4}|[0-9]{4}[./-][0-9]{2}[./-][0-9]{2}"
_WIDEST = 1000
Span = tuple[int, int]


def list_sheet(
    path: File, head: Sequence[str], source: Callable[[], Iterator[bytes]], detected: dict[str, str]
) -> Sheet | None:
    """None unless the first lines have dates one below another, with a line of headings above."""
    bars = [[found.start() for found in re.finditer(r"\|", line)] for line in head]
    head = [line.replace("|", " ").rstrip() for line in head]
    dated = [(row, found.start()) for row, line in enumerate(head) for found in re.finditer(_DATE, line)]
    offsets = Counter(offset for _, offset in dated)
    offset = max(offsets, key=lambda offset: (offsets[offset], offset), default=0)
    for first in (row for row, at in dated if at == offset):
        above = [row for row in range(first) if _is_headings(head[row])]
        spaced = "  " in head[first] and not re.search(r"[\t;]", head[first])
        if above and spaced and len(head[above[-1]]) > offset:
            headings = above[-2:] if above[-2:] == [above[-1] - 1, above[-1]] else above[-1:]
            if len(headings) == 1 and len(bars[first]) > 3 and bars[first] == bars[headings[0]]:
                return None  # the bars part the columns, and gaps would only cut headings in two
            sheet = held_sheet(path, "fixed-width text", None, _cells(_lines(path, source), offset, headings))
            sheet.detected = detected
            return sheet
    return None


def _is_headings(line: str) -> bool:
    return len(re.findall(r"[^\W\d]+", line)) >= 3 and not re.search(r"\d.*\d", line)


def _lines(path: File, source: Callable[[], Iterator[bytes]]) -> pl.Series:
    parts, size = [], 0
    for block in source():
        if (size := size + len(block)) > MAX_MARKUP_BYTES:
            raise too_large(path, f"it is over {MAX_MARKUP_BYTES >> 20} MB, which is the limit for a printed list")
        parts.append(pl.read_lines(block).to_series())
    return pl.concat(parts).str.replace_all("|", " ", literal=True).str.strip_chars_end().str.head(_WIDEST)


def _cells(lines: pl.Series, offset: int, headings: list[int]) -> pl.DataFrame:
    """Each kind of line cut at its own gaps. The upper kind's cells stand to the right of the movements'."""
    number = pl.int_range(len(lines), eager=True)
    body = (number > headings[-1]) & lines.str.contains(r"^ *\w") & ~lines.is_in(lines.gather(headings).implode())
    moved = body & lines.str.slice(offset, 10).str.contains(_DATE)
    titles = lines.head(headings[0]).str.replace_all(r"[\d ]", "")  # which recur on each page, with another number
    named = body & ~moved & ~lines.str.replace_all(r"[\d ]", "").is_in(titles.filter(titles != "").implode())
    columns: list[pl.Series] = []
    for row, kind in zip(reversed(headings), (moved, named), strict=False):
        for (start, end), heading in _headed(_spans(lines.filter(kind)), lines[row]):
            cells = lines.str.slice(start, end - start).str.strip_chars().set(~kind, None).scatter(row, heading)
            columns.append(cells.alias(str(len(columns))))
    return pl.DataFrame(columns)


def _spans(lines: pl.Series) -> list[Span]:
    """The stretches in which some line has a character."""
    used = np.zeros(_WIDEST + 1, bool)
    for start in range(0, len(lines), 20_000):
        letters = lines.slice(start, 20_000).to_numpy().astype(str)
        grid = letters.view(np.uint32).reshape(len(letters), -1)
        used[: grid.shape[1]] |= (grid > ord(" ")).any(axis=0)
    edges = np.flatnonzero(np.diff(used, prepend=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _headed(spans: list[Span], line: str) -> list[tuple[Span, str]]:
    """Each word heads the stretch below it. One with nothing below goes with the word that it is next to."""
    words = list(re.finditer(r"\S+", line))
    below = [
        [at for at, (start, end) in enumerate(spans) if start < word.end() and word.start() < end] for word in words
    ]
    owner = [places[0] if places else None for places in below]
    for at in reversed(range(len(words) - 1)):  # numbers are set to the right, and so are their headings
        place = owner[at + 1]
        close = words[at + 1].start() - words[at].end() == 1 and len(words[at][0]) > 1
        if owner[at] is None and place is not None and close and _set_right(spans[place], words, below, place):
            owner[at] = place
    for at in range(1, len(words)):
        if owner[at] is None and words[at].start() - words[at - 1].end() == 1 and len(words[at][0]) > 1:
            owner[at] = owner[at - 1]
    found: list[tuple[Span, str]] = []
    for place, span in enumerate(spans):
        heading = " ".join(word[0] for word, its in zip(words, owner, strict=True) if its == place)
        if heading or not found:
            found.append((span, heading))
        else:  # the later words of a description
            found[-1] = ((found[-1][0][0], span[1]), found[-1][1])
    return found


def _set_right(span: Span, words: list[re.Match[str]], below: list[list[int]], place: int) -> bool:
    over = [word for word, places in zip(words, below, strict=True) if place in places]
    return abs(over[-1].end() - span[1]) <= 1 and (over[0].start() != span[0] or len(over) > 1 or len(over[0][0]) <= 3)
