"""Demand by calendar month: its mean and quantiles, from a folder of inputs or from what a run stored."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Floats, Ints
from stockage_core.demand.forecast import forecast_months
from stockage_core.demand.forecast.smoothing import damped_years
from stockage_core.demand.months import month_of
from stockage_core.history import History
from stockage_core.ingest import Staged, load_shard
from stockage_core.planning import Fleet, Tonight
from stockage_core.planning.depots.chain import supplier_rows
from stockage_core.planning.estimates import DemandModel, estimate_demand, in_groups_of_peers
from stockage_core.planning.events import LEAST_JOB_SHARE
from stockage_core.planning.night import fit_fleet
from stockage_core.planning.pooling import pool
from stockage_core.planning.programs import timeline_of
from stockage_core.planning.runner import InProcess
from stockage_core.planning.shard import trusted_view
from stockage_core.planning.solve import lumps_of
from stockage_core.policy import optimal
from stockage_core.progress import counted
from stockage_core.settings import Settings
from stockage_core.tables import KEY
from stockage_core.tables.estimates import Lumps
from stockage_core.tables.rows import beside, flags, numbers


def quantile_name(chance: float) -> str:
    return f"q{100 * chance:.10g}"


def forecast_staged(staged: Staged, settings: Settings, months: int, chances: Sequence[float]) -> pl.DataFrame:
    """One row for each line and month after the as-of date's. A replaced item, and a depot over bases, have none."""
    fleet, tonight = Fleet(staged.shards, partial(load_shard, staged)), Tonight.of(staged, settings)
    model = fit_fleet(fleet, tonight, InProcess())
    shards = counted(range(fleet.shards), "Forecasting")
    return pl.concat(part for shard in shards for part in _shard(fleet, shard, tonight, model, months, chances)).sort(
        *KEY, "month"
    )


def _shard(
    fleet: Fleet, number: int, tonight: Tonight, model: DemandModel, months: int, chances: Sequence[float]
) -> Iterator[pl.DataFrame]:
    whole, jobs, (seen, history) = trusted_view(*fleet.load(number), tonight)
    edges, at_base = month_edges(tonight.day, months), pl.col("role") == "base"
    own_demand = flags(whole, pl.col("replaced_by").is_null() & (at_base | ~at_base.any().over("item")))
    pooled = _pooled(whole, seen, history, model)
    for rows in in_groups_of_peers(seen):
        lines, shown = whole.filter(rows), own_demand[rows]
        timeline, step = timeline_of(lines, tonight.curves), numbers(lines, "step")
        # A given rate is that of the level planned for; a learned one is that of the reference level.
        unit = pl.when(pl.col("given_annual_demand").is_null()).then("program_reference").otherwise("program_level")
        unit_level = np.maximum(numbers(lines, unit), 1e-12)
        ahead = forecast_months(seen.filter(rows), history.take(rows), model.forecast, months)
        for alone, first, following in zip(ahead, edges[:-1].tolist(), edges[1:].tolist(), strict=True):
            month = _moved_as(alone, *(each.filter(rows) for each in pooled)) if pooled else alone
            level = timeline.level_years(first - 1, following - 1) * DAYS_PER_YEAR / (following - first) / unit_level
            found = _figures(month, numbers(month, "annual_demand") * level, numbers(month, "days"), chances)
            due = jobs.filter(pl.col("date").cast(pl.Int32).is_between(first, following - 1))
            due = lines.select(KEY).join(
                due.group_by(KEY).agg(pl.sum("quantity")), KEY, "left", validate="1:1", maintain_order="left"
            )
            planned, events = numbers(due, pl.col("quantity").fill_null(0))[:, None], _events(month, chances, step)
            known = np.where(planned >= LEAST_JOB_SHARE * events[:, :1], np.maximum(planned, events), planned + events)
            figures = pl.DataFrame((found * step[:, None] + known).round(6), _names(chances), orient="row")
            named = lines.select(*KEY, month=pl.lit(first, pl.Int32).cast(pl.Date).dt.strftime("%Y-%m"))
            yield beside(named, figures).filter(shown)


def _events(month: pl.DataFrame, chances: Sequence[float], step: Floats) -> Floats:
    """By line, the mean and the quantiles of what its yearly events have taken in this month."""
    if not month["events"].count():
        return np.zeros((month.height, 1))
    past = pl.col("events").list
    quantiles = (past.eval(pl.element().quantile(each, "higher")).list.first().alias(str(each)) for each in chances)
    return np.asarray(month.select(past.mean(), *quantiles).fill_null(0).to_numpy() * step[:, None])


def _pooled(
    whole: pl.DataFrame, seen: pl.DataFrame, history: History, model: DemandModel
) -> tuple[pl.DataFrame, pl.DataFrame] | None:
    """The estimates for tonight's levels, before and after a depot's bases have learned from one another."""
    if model.pooling is None:
        return None
    alone, supplier = estimate_demand(seen, history, model), supplier_rows(whole)
    supplier = np.where(flags(whole, pl.col("years_left") <= 0), -1, supplier)
    return alone, pool(seen, history, alone, supplier, model.pooling)[0]


def _moved_as(month: pl.DataFrame, before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """The rate in the same proportion, variances and chances by the same amount, and sizes to the same figure."""
    amounts = ["forecast_rate_variance", "forecast_surge_variance", "forecast_idle_chance"]
    sizes = [name for name in Lumps.column_names() if name not in amounts]
    factor = pl.when(before["annual_demand"] > 0).then(after["annual_demand"] / before["annual_demand"]).otherwise(1)
    return month.with_columns(
        pl.col("annual_demand") * factor,
        *((pl.col(name) + after[name] - before[name]).clip(0) for name in amounts),
        *(pl.when(after[name] == before[name]).then(name).otherwise(after[name]) for name in sizes),
    )


STORED_FORECAST = ["annual_demand", "vmr", "step", "pipeline_days", "program_end", *Lumps.column_names()]
STORED_FORECAST += ["season", "season_index", "annual_growth"]


def stored_forecast(
    line: pl.DataFrame, day: int, months: int = 12, chances: Sequence[float] = (0.1, 0.9)
) -> pl.DataFrame:
    """`mean` and the quantiles for each month after `day`'s, from one line's STORED_FORECAST.

    Events and jobs are left out.
    """
    edges, figures = month_edges(day, months), line.row(0, named=True)
    days, years = np.diff(edges).astype(np.float64), ((edges[:-1] + edges[1:]) / 2 - day) / DAYS_PER_YEAR
    index = np.array(figures["season"] or [1.0] * 12)[month_of(edges[:-1]) % 12]
    lead = damped_years(years) - damped_years(figures["pipeline_days"] / 2 / DAYS_PER_YEAR)
    scale = index / figures["season_index"] * np.maximum(1 + figures["annual_growth"] * lead, 0.25)
    if figures["program_end"]:
        scale *= np.clip((line["program_end"].cast(pl.Int32)[0] - edges[:-1]) / days, 0, 1)
    # Lumps that keep to a calendar change in size and not in number, and variance follows the forecast's own law.
    regular = figures["forecast_spacing_days"] * figures["annual_demand"] / figures["step"] / DAYS_PER_YEAR
    size = figures["forecast_size"] or np.inf
    growth = np.maximum(scale ** min(regular / size, 1), min(1 / size, 1))
    rows = line[[0] * months].with_columns(
        pl.col("forecast_size", "forecast_usual_size") * pl.Series(growth),
        pl.col("forecast_rate_variance", "forecast_surge_variance") / pl.Series(np.sqrt(np.maximum(scale, 1))),
    )
    found = _figures(rows, figures["annual_demand"] / figures["step"] * scale, days, chances)
    return pl.DataFrame(found * figures["step"], _names(chances), orient="row")


def month_edges(day: int, months: int) -> Ints:
    """The first days of the months after `day`'s, and of one more."""
    following = month_of(np.array(day)) + 1 + np.arange(months + 1)
    return following.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def _figures(lines: pl.DataFrame, annual_demand: Floats, days: Floats, chances: Sequence[float]) -> Floats:
    quantiles = optimal.quantiles(lumps_of(lines), annual_demand, numbers(lines, "vmr"), days, chances)
    return np.column_stack([annual_demand * days / DAYS_PER_YEAR, quantiles])


def _names(chances: Sequence[float]) -> list[str]:
    return ["mean", *map(quantile_name, chances)]
