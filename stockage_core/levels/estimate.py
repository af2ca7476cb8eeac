"""Fit demand once for the fleet, then estimate it for each line by that line's method."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import polars as pl

from stockage_core.arrays import together
from stockage_core.demand.classes import fit_classes
from stockage_core.demand.forecast import ForecastModel, fit_forecast, forecast
from stockage_core.demand.rates import estimate_rates
from stockage_core.history import History
from stockage_core.settings import Settings


@dataclass(frozen=True)
class DemandModel:
    classes: pl.DataFrame
    forecast: ForecastModel


def fit_demand(lines: pl.DataFrame, history: History, settings: Settings, property_classes: list[str]) -> DemandModel:
    return DemandModel(
        *together(
            partial(fit_classes, lines, history, property_classes), partial(fit_forecast, lines, history, settings)
        )
    )


def estimate_demand(lines: pl.DataFrame, history: History, model: DemandModel) -> pl.DataFrame:
    """Add `annual_demand`, `vmr`, `class_weight`, `class_vmr` and the `forecast_*` columns that `optimal` needs."""
    estimates = forecast(lines, history, model.forecast)
    optimal = lines["method"] == "optimal"
    if not optimal.all():
        plain = estimate_rates(lines, history, model.classes)
        estimates = estimates.with_columns(
            estimates[name].cast(pl.Float64).zip_with(optimal, plain[name].cast(pl.Float64)) for name in plain.columns
        )
    class_vmr = pl.col("property_class").replace_strict(
        model.classes["property_class"], model.classes["vmr"], default=None, return_dtype=pl.Float64
    )
    figures = pl.col("annual_demand", "vmr", "class_weight").cast(pl.Float64)
    return lines.with_columns(estimates.get_columns()).with_columns(figures, class_vmr=class_vmr)
