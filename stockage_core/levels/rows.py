"""Moving rows between frames of lines."""

from __future__ import annotations

import numpy as np
import polars as pl

from stockage_core.arrays import Flags, Floats


def splice(whole: pl.DataFrame, rows: Flags, part: pl.DataFrame) -> pl.DataFrame:
    """`whole`, with the flagged rows replaced by those of `part`. A column that only one has is null in the other."""
    if not rows.any() or rows.all():
        both = (whole, part.clear()) if not rows.any() else (whole.clear(), part)
        return pl.concat(both, how="diagonal_relaxed")
    source = np.arange(whole.height, dtype=np.uint32)
    source[rows] = whole.height + np.arange(part.height)
    return gathered(pl.concat([whole, part], how="diagonal_relaxed"), pl.Series(source))


def spread_out(part: pl.DataFrame, rows: Flags) -> pl.DataFrame:
    """A frame as long as `rows`, with those of `part` where flagged and null elsewhere."""
    return gathered(part, pl.Series(np.cumsum(rows) - 1).set(pl.Series(~rows), None))


def gathered(frame: pl.DataFrame, rows: pl.Series) -> pl.DataFrame:
    """The rows at these places, and null for a null place. Many columns are wholly null, and need no copying."""
    kinds = frame.schema
    empty = {name for name, nulls in frame.null_count().row(0, named=True).items() if nulls == frame.height}
    picked = frame.select(pl.exclude(empty).gather(rows)) if len(empty) < frame.width else rows.to_frame("_row")
    return picked.with_columns(pl.lit(None, kinds[name]).alias(name) for name in empty).select(frame.columns)


def flags(lines: pl.DataFrame, condition: pl.Expr) -> Flags:
    """Where the condition holds; null counts as false."""
    return lines.with_columns(_flag=condition.fill_null(False))["_flag"].to_numpy()


def numbers(lines: pl.DataFrame, figure: str | pl.Expr) -> Floats:
    """A column or an expression as an array, with NaN for null."""
    column = lines[figure] if isinstance(figure, str) else lines.with_columns(_figure=figure)["_figure"]
    # Writable, because numba compiles a kernel again for read-only arrays.
    return column.cast(pl.Float64).to_numpy(writable=True)
