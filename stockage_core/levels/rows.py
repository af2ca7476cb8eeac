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
    source = np.arange(whole.height)
    source[rows] = whole.height + np.arange(part.height)
    return pl.concat([whole, part], how="diagonal_relaxed")[source]


def flags(lines: pl.DataFrame, condition: pl.Expr) -> Flags:
    """Where the condition holds; null counts as false."""
    return lines.with_columns(_flag=condition.fill_null(False))["_flag"].to_numpy()


def numbers(lines: pl.DataFrame, figure: str | pl.Expr) -> Floats:
    """A column or an expression as an array, with NaN for null."""
    column = lines[figure] if isinstance(figure, str) else lines.with_columns(_figure=figure)["_figure"]
    # Writable, because numba compiles a kernel again for read-only arrays.
    return column.cast(pl.Float64).to_numpy(writable=True)
