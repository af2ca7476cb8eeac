"""Each line's predictive distribution of demand."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.history import History
from stockage_core.settings.model import Settings


@dataclass(frozen=True)
class ForecastModel:
    half_life_years: float = 2.0
    issues_per_year: float = 1.0

    def summary(self) -> dict[str, Any]:
        return asdict(self)


def fit_forecast(lines: pl.DataFrame, history: History, settings: Settings) -> ForecastModel:
    return ForecastModel(issues_per_year=float((len(history.day) + 1) / (history.years.sum() + 1)))


def forecast(lines: pl.DataFrame, history: History, model: ForecastModel) -> pl.DataFrame:
    count, line = len(history), history.line
    fade = np.log(2) / model.half_life_years
    weight = np.exp(-fade * (history.as_of_day - history.day) / DAYS_PER_YEAR)
    issues, years = np.bincount(line, weight, count), -np.expm1(-fade * history.years) / fade
    prior_years = 1 / model.issues_per_year
    size = (np.bincount(line, weight * history.quantity, count) + 0.3) / (issues + 0.2)
    demand = size * (issues + 1) / (years + prior_years)
    given, given_vmr = lines["given_annual_demand"].to_numpy(), lines["given_vmr"].to_numpy()
    demand = np.where(np.isnan(given), demand, given)
    learned = np.isnan(given_vmr)
    figures = {"size": size, "size_spread": 0.9, "size_tail": 0.3, "usual_size": 0, "usual_share": 0}
    figures |= {"rate_variance": 1 / (issues + 1) + 0.05, "spacing_days": 1}
    return pl.DataFrame(
        {
            "annual_demand": demand,
            "vmr": np.where(learned, np.maximum(2 * size - 1, 1), given_vmr),
            "class_weight": prior_years / (years + prior_years),
            **{f"forecast_{name}": (learned * figure).astype(np.float32) for name, figure in figures.items()},
        }
    )
