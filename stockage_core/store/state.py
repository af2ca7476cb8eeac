"""A run's state on disk: `levels.parquet`, and row for row beside it `basis.parquet`, which holds the reasons."""

from __future__ import annotations

from pathlib import Path

import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.review.state import STATE
from stockage_core.schemas import KEY, LEVELS, conform
from stockage_core.store.runs import damaged

_BASIS = [name for name in STATE if name not in LEVELS]


def levels_and_basis(lines: pl.DataFrame, run_id: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `vmr` in the levels includes the spread of the pipeline time; `demand_vmr` in the basis does not."""
    state = conform(lines, STATE)
    widening = pl.col("annual_demand") * pl.col("pipeline_days_sd") ** 2 / pl.col("pipeline_days") / DAYS_PER_YEAR
    levels = conform(state.with_columns(pl.col("vmr") + widening, run_id=pl.lit(run_id)), LEVELS)
    return levels, state.select(*KEY, *_BASIS, demand_vmr="vmr")


def scan_state(run: Path) -> pl.LazyFrame:
    """Every line that has levels, with the columns of STATE: all that `solve` needs to set them again."""
    levels = scan(run, "levels").drop("vmr")
    basis = scan(run, "basis").drop(KEY).rename({"demand_vmr": "vmr"})
    return pl.concat([levels, basis], how="horizontal").select(pl.col(name).cast(kind) for name, kind in STATE.items())


def scan(run: Path, table: str) -> pl.LazyFrame:
    path = run / f"{table}.parquet"
    try:
        frame = pl.scan_parquet(path, glob=False)
        frame.collect_schema()
    except (FileNotFoundError, pl.exceptions.PolarsError):
        raise damaged(path) from None
    return frame
