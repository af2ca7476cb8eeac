"""Planned jobs. Each is set against its line's position from when an order would just be in time until it is issued."""

from __future__ import annotations

import dataframely as dy
import numpy as np
import polars as pl

from stockage_core.arrays import Ints
from stockage_core.demand.jobs import LATE_DAYS, without_jobs
from stockage_core.history import History
from stockage_core.planning.tonight import Tonight
from stockage_core.tables import KEY
from stockage_core.tables.planning import Jobs, Usage
from stockage_core.tables.rows import blank, gathered, numbers

# A job is ordered this long before its pipeline time, so that weekly runs are in time too.
_NOTICE_DAYS = 7
NOTICE = pl.col("pipeline_days") + 2 * pl.col("pipeline_days_sd") + _NOTICE_DAYS


def set_jobs_apart(lines: pl.DataFrame, history: History, tonight: Tonight) -> tuple[History, pl.DataFrame]:
    """The history without the issues for jobs; and the jobs that are still open, with the `days` until each."""
    if tonight.planned.is_empty():
        return history, tonight.planned
    jobs = tonight.planned.join(lines.select(KEY).with_row_index("line"), KEY, validate="m:1").sort("date", "line")
    day = jobs["date"].cast(pl.Int32)
    history, left = without_jobs(history, jobs["line"].to_numpy(), day.to_numpy(), numbers(jobs, "quantity"))
    jobs = jobs.with_columns(quantity=left, days=day - tonight.day)
    return history, jobs.filter(pl.col("quantity") > 1e-9, pl.col("days") >= -LATE_DAYS)


def jobs_due(lines: pl.DataFrame, jobs: pl.DataFrame) -> pl.DataFrame:
    """Jobs and `planned_above`, for lines with their terms.

    A depot answers for a job below it until the site that it supplies orders for it.
    """
    if jobs.is_empty():
        return blank(Usage.create_empty()[[*Jobs.column_names(), "planned_above"]], lines.height)
    sites, path = lines.select(*KEY, "supplied_by", notice=NOTICE).with_row_index(), []
    jobs, due = jobs.select(*KEY, "date", "days", "quantity", reach=0.0).with_row_index("job"), pl.col("due")
    while not jobs.is_empty():
        jobs = jobs.join(sites, KEY, validate="m:1").with_columns(reach=pl.col("reach") + pl.col("notice"))
        path.append(jobs.with_columns(due=pl.col("days") <= pl.col("reach")))
        jobs = path[-1].filter(~due).select("job", "item", "date", "days", "quantity", "reach", site="supplied_by")
    totals = (
        pl.concat(path, how="diagonal")
        .filter(due.any().over("job"))
        .group_by("index")
        .agg(
            planned_units=pl.when(due.any()).then(pl.col("quantity").filter(due).sum().round(9)),
            planned_date=pl.col("date").filter(due).min(),
            planned_above=pl.col("quantity").filter(~due).sum(),
        )
    )
    place = sites.join(totals.with_row_index("place"), "index", "left", validate="1:1", maintain_order="left")["place"]
    return gathered(totals.drop("index"), place)


def job_units(jobs: pl.DataFrame, supplier: Ints) -> pl.Series:
    """Units for the open jobs at each line or below it, however far off."""
    units = np.zeros(len(supplier))
    if not jobs.is_empty():
        line, quantity = jobs["line"].to_numpy(), numbers(jobs, "quantity")
        while len(line):
            np.add.at(units, line, quantity)
            line, quantity = supplier[line][supplier[line] >= 0], quantity[supplier[line] >= 0]
    return pl.Series("job_units", units)


def net_of_held(usage: dy.DataFrame[Usage], held_below: pl.Series) -> tuple[dy.DataFrame[Usage], pl.Series]:
    """A depot need not buy for a job what the sites below it already have. Also what they have for later jobs."""
    used = pl.min_horizontal(pl.col("planned_units").fill_null(0), held_below)
    net = usage.with_columns(pl.col("planned_units") - used, left=held_below - used)
    return Usage.cast(net), net["left"]


def held_for_jobs(state: pl.DataFrame, usage: pl.DataFrame, held_below: pl.Series | float) -> pl.Series:
    """What a line has above its max, it will not order again when a job falls due."""
    above_max = (pl.col("position") - pl.col("stock_control_level")).clip(0).fill_null(0)
    held = (above_max + held_below).clip(upper_bound=usage["planned_above"].fill_null(0))
    return state.select(held.alias("held_for_jobs")).to_series()
