"""Each line's predictive distribution of demand. See docs/forecast.md.

demand = level × seasonal index × damped trend, while the line is in use; it comes as lumps, at an uncertain rate.

    prior, statistics, rate, size -> lumps         the lump model, with the class fit as its prior
    events                                         large lumps that return each year, set apart first
    grid, season, gaps, smoothing -> series        the same history read in order
    combination, horizon, distribution             one forecast from the two, for the time that levels must cover
    parameters, rolling_origin, optimise -> model  what is learned from the fleet's own past
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Floats, Ints
from stockage_core.demand.forecast import parameters as p
from stockage_core.demand.forecast.combination import Combined, resuming
from stockage_core.demand.forecast.distribution import as_lumps
from stockage_core.demand.forecast.events import Events
from stockage_core.demand.forecast.horizon import SeasonAhead
from stockage_core.demand.forecast.lumps import estimate_lumps
from stockage_core.demand.forecast.model import ForecastModel, fit_forecast
from stockage_core.demand.forecast.patterns import name_patterns
from stockage_core.demand.forecast.periods import Periods
from stockage_core.demand.forecast.prior import Covariates
from stockage_core.demand.forecast.series import Setting, read_series
from stockage_core.demand.forecast.statistics import lump_statistics
from stockage_core.demand.months import month_of
from stockage_core.grouping import grouped
from stockage_core.history import History
from stockage_core.threads import in_parallel

__all__ = ["ForecastModel", "fit_forecast", "forecast", "forecast_months"]

_PART_LINES = 32_768  # forecast at a time, in whole items, so that the work stays in the processor's cache


def forecast(lines: pl.DataFrame, history: History, model: ForecastModel) -> pl.DataFrame:
    """One row per line, for its coming pipeline time. It depends on the model and its own item's lines alone."""
    if lines.height <= _PART_LINES:
        return _for_levels(lines, history, model)
    item_hash = lines["item_hash"].fill_null(0).to_numpy()
    parts = -(-lines.height // _PART_LINES)
    order, starts = grouped(item_hash % parts, parts)
    rows, found = [some for some in np.split(order, starts[1:-1]) if len(some)], dict[int, pl.DataFrame]()
    places = np.empty_like(order)
    places[order] = np.arange(len(order))

    def work(part: int, _: int) -> None:
        found[part] = _for_levels(lines[rows[part]], history.take(rows[part]), model)

    in_parallel(work, len(rows), chunk=1)
    return pl.concat(found[part] for part in range(len(rows))).rechunk()[places]


def _for_levels(lines: pl.DataFrame, history: History, model: ForecastModel) -> pl.DataFrame:
    found, pipeline_days = _Forecast.of(lines, history, model), _numbers(lines, "pipeline_days")
    combined, season, free = found.combined, found.season, np.isnan(found.given)
    # Growth is covered for the middle of the levels' life. A decline is not counted on until it has come.
    level = np.maximum(*(combined.level_after((wait + pipeline_days) / 2) for wait in (0, p.LEVEL_LIFE_DAYS)))
    event_demand = found.events.mean(0, DAYS_PER_YEAR) * free
    index, rise = season.for_reorder_point(pipeline_days)
    holding_cost = _numbers(lines, "holding_rate") * _numbers(lines, "unit_price")
    unit_years = np.clip(
        2 * _numbers(lines, "reorder_cost") / np.where(holding_cost > 0, holding_cost, np.nan), 1e-9, 1e12
    )
    quantity = season.order_quantity(pipeline_days, level, index, np.nan_to_num(unit_years, nan=1.0))
    variance = combined.variance(model.parameters["variance"], combined.level)[0]
    from_class = (1 - combined.smoothed_share) * combined.lumps.prior_share * combined.lumps.demand / combined.level
    return found.over(level * index, pipeline_days, rise).with_columns(
        name_patterns(combined, variance, season, found.count, ~free, event_demand > 0),
        season_quantity=pl.Series(np.where(free & ~np.isnan(unit_years), quantity, np.nan), nan_to_null=True),
        event_units=np.ceil(found.events.due(pipeline_days + p.LOOK_AHEAD_DAYS)) * free,
        event_demand=event_demand,
        season_index=index.astype(np.float32),
        annual_growth=(free * combined.slope / combined.level).astype(np.float32),
        season=found.by_calendar_month(),
        class_weight=from_class * (free & np.isnan(_numbers(lines, "initial_demand"))),
    )


def forecast_months(lines: pl.DataFrame, history: History, model: ForecastModel, months: int) -> Iterator[pl.DataFrame]:
    """For each calendar month after the history, every line's demand as in `forecast`, and the month's `days`.

    `events` lists what yearly events took in that month of each past year, and is null for a line with none.
    """
    found = _Forecast.of(lines.with_columns(pipeline_days=DAYS_PER_YEAR / 12), history, model)
    for ahead in range(1, months + 1):
        start, days = found.periods.month_ahead(found.today, int(month_of(np.array(found.today))) + ahead)
        demand = found.combined.level_after(start + days / 2) * found.season.mean(start, days)
        after = found.periods.end_day(found.today) - found.today + start
        past = _lists(found.events.between(after, after + days).T, found.events.rows, lines.height)
        events = pl.when(pl.Series(np.isnan(found.given))).then(past).list.eval(pl.element().drop_nans())
        yield found.over(demand, days).with_columns(days=days, events=events)


@dataclass(frozen=True)
class _Forecast:
    model: ForecastModel
    today: int
    periods: Periods
    combined: Combined
    season: SeasonAhead
    events: Events
    count: Floats
    idle_chance: Floats
    given: Floats  # annual demand, else NaN
    given_vmr: Floats

    @classmethod
    def of(cls, lines: pl.DataFrame, history: History, model: ForecastModel) -> _Forecast:
        covariates, parameters, given = Covariates.of(lines), model.parameters, _numbers(lines, "given_annual_demand")
        periods = model.calendar.of(covariates.site)
        events, history = Events.split(history, periods.days)
        statistics = lump_statistics(history, periods)
        setting = Setting.of(lines, covariates.site, covariates.property_class, periods)
        series = read_series(history, statistics, setting, model.seasons)
        series.season[:, ~np.isnan(given)] = 1
        priors, initial = model.priors.of(covariates, statistics), _numbers(lines, "initial_demand")
        lumps = estimate_lumps(parameters, statistics, priors, series.exposure_share, periods.days, initial)
        combined = Combined.of(parameters["level"], lumps, series, statistics.count)
        idle = np.minimum(series.stopped * (1 - resuming(parameters["resuming"], series)), 0.9999) * np.isnan(given)
        season, given_vmr = SeasonAhead.of(series.season), _numbers(lines, "given_vmr")
        return cls(
            model, history.as_of_day, periods, combined, season, events, statistics.count, idle, given, given_vmr
        )

    def over(self, in_use: Floats, days: Floats, rise: Floats | float = 0.0) -> pl.DataFrame:
        """What the solver is told of a stretch of so many days, in which this is the yearly demand while in use."""
        known, learned, idle = ~np.isnan(self.given), np.isnan(self.given_vmr), self.idle_chance
        in_use = np.where(known, self.given, in_use * (in_use > 1e-9))
        lumps, chance_vmr = as_lumps(self.combined, self.model.parameters["variance"], in_use, known, rise)
        vmr = chance_vmr + in_use * np.maximum(days, 1) / DAYS_PER_YEAR * (lumps["rate_variance"] + idle)
        lumps["idle_chance"] = idle
        return pl.DataFrame(
            {
                "annual_demand": in_use * (1 - idle),
                "vmr": np.where(learned, np.maximum(vmr, 1), self.given_vmr),
                **{f"forecast_{name}": (learned * figure).astype(np.float32) for name, figure in lumps.items()},
            }
        )

    def by_calendar_month(self) -> pl.Series:
        """Seasonal indices from January to December; null for a line with no season."""
        rows, now = self.season.rows, int(month_of(np.array(self.today)))
        indices = np.empty((len(rows), 12))
        season, periods = replace(self.season, lines=len(rows), rows=np.arange(len(rows))), self.periods.take(rows)
        for month in range(now + 1, now + 13) if len(rows) else ():
            indices[:, month % 12] = season.mean(*periods.month_ahead(self.today, month))
        return _lists(indices, rows, self.season.lines)


def _lists(figures: Floats, rows: Ints, lines: int) -> pl.Series:
    """A list for each of `rows`, and null for the other lines."""
    place = np.full(lines, np.nan)
    place[rows] = np.arange(len(rows))
    found = pl.Series(figures.astype(np.float32), dtype=pl.Array(pl.Float32, figures.shape[1])).cast(
        pl.List(pl.Float32)
    )
    return found.gather(pl.Series(place, nan_to_null=True).cast(pl.UInt32))


def _numbers(lines: pl.DataFrame, name: str) -> Floats:
    return lines[name].cast(pl.Float64).to_numpy()
