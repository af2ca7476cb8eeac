"""A run's state on disk: `levels.parquet`, and row for row beside it `basis.parquet`, which holds the reasons."""

from __future__ import annotations

from pathlib import Path

import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.review.state import STATE
from stockage_core.schemas import KEY, LEVELS, conform
from stockage_core.store.runs import damaged

_BASIS = [name for name in STATE if name not in LEVELS]
_QUERIED = ["shortage_cost"]  # by the files in sql/


def levels_and_basis(lines: pl.DataFrame, has_levels: pl.Series, run_id: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `vmr` in the levels includes the spread of the pipeline time; `demand_vmr` in the basis does not."""
    state = conform(lines, STATE).filter(has_levels)
    widening = pl.col("annual_demand") * pl.col("pipeline_days_sd") ** 2 / pl.col("pipeline_days") / DAYS_PER_YEAR
    levels = conform(state.with_columns(pl.col("vmr") + widening, run_id=pl.lit(run_id)), LEVELS)
    # A column that is null on every line is left out, as many are, and comes back as null when read.
    used = [name for name in _BASIS if state[name].count() or name in _QUERIED]
    return levels, state.select(*KEY, *used, demand_vmr="vmr")


def scan_state(run: Path) -> pl.LazyFrame:
    """Every line that has levels, with the columns of STATE: all that `solve` needs to set them again."""
    levels = scan(run, "levels").drop("vmr")
    basis = scan(run, "basis").drop(KEY).rename({"demand_vmr": "vmr"})
    state = pl.concat([levels, basis], how="horizontal")
    stored = state.collect_schema()
    return state.select(
        (pl.col(name) if name in stored else pl.lit(None)).cast(kind).alias(name) for name, kind in STATE.items()
    )


def scan(run: Path, table: str) -> pl.LazyFrame:
    path = run / f"{table}.parquet"
    try:
        frame = pl.scan_parquet(path, glob=False)
        frame.collect_schema()
    except (FileNotFoundError, pl.exceptions.PolarsError):
        raise damaged(path) from None
    return frame
