"""Frames that stand row for row beside each other.

Most columns have one value on every line, often null. polars holds such a column once, and moves it at no cost, until
it is taken out as a Series; so nothing here does that.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np
import polars as pl
import polars.selectors as cs

from stockage_core.arrays import Flags, Floats, Ints

_MOST_SLICES = 16
_FEW_ROWS = 1 / 16
_LEAST_COMPACTED = 100


def beside(*frames: pl.DataFrame) -> pl.DataFrame:
    """The columns of them all. Where names meet, the last frame's is kept."""
    owner = {name: place for place, frame in enumerate(frames) for name in frame.columns}
    kept = ([name for name in frame.columns if owner[name] == place] for place, frame in enumerate(frames))
    parts = [frame[names] for frame, names in zip(frames, kept, strict=True) if names]
    return pl.concat(parts, how="horizontal")[list(owner)]


def constants(frame: pl.DataFrame) -> list[str]:
    """The columns that have one value throughout; of lists, those that are wholly null."""

    def among(rows: pl.DataFrame) -> list[str]:
        plain = (~cs.nested()).as_expr()
        same = rows.select(plain.eq_missing(plain.first()).all(), cs.nested().is_null().all())
        return [name for name, holds in same.row(0, named=True).items() if holds]

    likely = among(frame[np.arange(0, frame.height, frame.height // 16 + 1)]) if frame.height else []
    return among(frame[likely]) if likely else []


def compacted(frame: pl.DataFrame) -> pl.DataFrame:
    """The same frame, with each of its `constants` held once. Looking for them takes longer than moving a few rows."""
    if frame.height < _LEAST_COMPACTED:
        return frame
    return frame.with_columns(pl.col(constants(frame)).first())


def picked(frame: pl.DataFrame, rows: Flags) -> pl.DataFrame:
    """The flagged rows. Those of one depot, or of the bases on one side of it, lie together and need no copying."""
    first, count = int(rows.argmax()) if len(rows) else 0, int(rows.sum())
    return frame.slice(first, count) if rows[first : first + count].all() else frame.filter(rows)


def splice(whole: pl.DataFrame, rows: Flags, part: pl.DataFrame) -> pl.DataFrame:
    """`whole`, with the flagged rows replaced by those of `part`."""
    if not rows.any() or rows.all():
        return part if rows.any() else whole
    names, places = whole.columns, np.flatnonzero(rows)
    if part.height < _FEW_ROWS * whole.height:
        changed = [old for old in whole[places] if not old.equals(part[old.name])]
        names = [old.name for old in changed if old.dtype.is_nested()]
        plain = (old.name for old in changed if not old.dtype.is_nested())
        whole = whole.with_columns(whole[name].clone().scatter(places, part[name]) for name in plain)
    source = np.arange(whole.height, dtype=np.uint32)
    source[places] = whole.height + np.arange(part.height)
    return beside(whole, _arranged([whole[names], part[names]], source)) if names else whole


def interleaved(parts: Sequence[tuple[Flags, pl.DataFrame]]) -> pl.DataFrame:
    """One frame from parts, each with the flags of its rows. A row of none of them is null."""
    first, left = parts[0][1], ~np.any([rows for rows, _ in parts], axis=0)
    parts = [each for each in (*parts, (left, blank(first, int(left.sum())))) if each[1].height]
    if len(parts) < 2:
        return parts[0][1] if parts else first
    source = np.empty(len(left), np.uint32)
    source[np.concatenate([np.flatnonzero(rows) for rows, _ in parts])] = np.arange(len(left))
    return _arranged([part[first.columns] for _, part in parts], source)


def _arranged(parts: list[pl.DataFrame], source: Ints) -> pl.DataFrame:
    """The rows at these places of the parts laid end to end."""
    both, starts = pl.concat(parts), np.flatnonzero(np.diff(source, prepend=-2) != 1)
    if len(starts) > _MOST_SLICES:
        return both.rechunk()[source]
    # Copying slices is several times as fast as picking rows.
    slices = map(both.slice, source[starts].tolist(), np.diff(starts, append=len(source)).tolist())
    return pl.concat(slices).rechunk()  # `rechunk=True` can leave columns in chunks, which slows every later query


@cache
def nulls(name: str, kind: pl.DataType) -> pl.Expr:
    return pl.lit(None, kind).alias(name)


def blank(like: pl.DataFrame, height: int) -> pl.DataFrame:
    """So many rows of nulls. `DataFrame.clear` builds them in Python."""
    return pl.DataFrame(height=height).with_columns(map(nulls, like.columns, like.dtypes))


def spread_out(part: pl.DataFrame, rows: Flags) -> pl.DataFrame:
    """A frame as long as `rows`, with those of `part` where flagged and null elsewhere."""
    return part if rows.all() else interleaved([(rows, part)])


def gathered(frame: pl.DataFrame, rows: pl.Series) -> pl.DataFrame:
    """The rows at these places, and null for a null place."""
    found = rows.is_not_null().to_numpy()
    return spread_out(frame[rows.drop_nulls()], found)


def flags(lines: pl.DataFrame, condition: pl.Expr) -> Flags:
    """Where the condition holds; null counts as false."""
    return lines.with_columns(_flag=condition.fill_null(False))["_flag"].to_numpy()


def numbers(lines: pl.DataFrame, figure: str | pl.Expr) -> Floats:
    """A column or an expression as an array, with NaN for null."""
    column = lines[figure] if isinstance(figure, str) else lines.with_columns(_figure=figure)["_figure"]
    # Writable, because numba compiles a kernel again for read-only arrays.
    return column.cast(pl.Float64).to_numpy(writable=True)
