"""The figures that turn a history into a forecast, and how they are learned."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.demand.forecast import doubt, rate, size
from stockage_core.demand.forecast.evidence import gather
from stockage_core.demand.forecast.fitting import Figures, defaults
from stockage_core.demand.forecast.peers import Norms, Traits
from stockage_core.demand.forecast.periods import Calendar
from stockage_core.demand.forecast.trials import Trials, hold_trials, horizon_days
from stockage_core.history import History


@dataclass(frozen=True)
class ForecastModel:
    """With no arguments, the model before any history."""

    calendar: Calendar = field(default_factory=Calendar)
    norms: Norms = field(default_factory=Norms)
    rate: Figures = field(default_factory=lambda: defaults(rate.RATE))
    size_mean: Figures = field(default_factory=lambda: defaults(size.MEAN))
    size_shape: Figures = field(default_factory=lambda: defaults(size.SHAPE))
    rate_doubt: Figures = field(default_factory=lambda: defaults(doubt.RATE_DOUBT))
    size_doubt: Figures = field(default_factory=lambda: defaults(doubt.SIZE_DOUBT))
    least_doubt: Figures = field(default_factory=lambda: defaults(doubt.LEAST_DOUBT))
    trials: int = 0  # past forecasts that were scored
    horizon_days: int = 0

    def summary(self) -> dict[str, Any]:
        chosen = ("rate", "size_mean", "size_shape", "rate_doubt", "size_doubt", "least_doubt")
        return {
            "trials": self.trials,
            "horizon_days": self.horizon_days,
            "period_days": round(self.calendar.overall.days, 2),
            "period_days_by_site": {site: round(days, 2) for site, (days, _) in self.calendar.by_site.items()},
            **{part: {name: round(figure, 3) for name, figure in getattr(self, part).items()} for part in chosen},
        }


def learn(lines: pl.DataFrame, history: History) -> ForecastModel:
    if not len(history.day):
        return ForecastModel()
    traits = Traits.of(lines)
    calendar = Calendar.fit(traits.site, history)
    periods = calendar.of(traits.site)
    model = ForecastModel(calendar, Norms.fit(traits, gather(history, periods)), horizon_days=horizon_days(history))
    if not model.horizon_days:
        return model
    return _tuned(model, hold_trials(lines, history, traits, periods, model.norms))


def _tuned(model: ForecastModel, trials: Trials) -> ForecastModel:
    evidence, peers, outcome = trials
    period_years = outcome.period_days / DAYS_PER_YEAR
    seen = rate.RateEvidence.of(evidence, peers)
    rate_figures = rate.fit_rate(seen, outcome.lumps, outcome.years, outcome.weight)
    rates = rate.estimate_rate(rate_figures, seen, rate.peer_prior(rate_figures, seen))
    model = replace(
        _with_sizes(model, trials.take(outcome.lumps > 0)),
        trials=len(outcome.lumps),
        rate=rate_figures,
        rate_doubt=doubt.fit_rate_doubt(rates, outcome.lumps, outcome.years, period_years, outcome.weight),
    )

    # Levels are at their stalest late in the horizon, so that is where the least doubt is judged.
    sizes_seen = size.SizeEvidence.of(evidence, peers)
    lumps = np.maximum(rates.lumps_per_year * outcome.late_years, 1e-9)
    least_doubt = doubt.fit_least_doubt(
        ratio=outcome.late_units / (lumps * size.estimate_sizes(model.size_mean, sizes_seen).mean),
        chance=(sizes_seen.scatter + doubt.chance_scatter(rates.lumps_per_year, period_years)) / lumps,
        doubt=doubt.rate_doubt(model.rate_doubt, rates) + doubt.size_doubt(model.size_doubt, sizes_seen),
        weight=outcome.weight,
    )
    return replace(model, least_doubt=least_doubt)


def _with_sizes(model: ForecastModel, trials: Trials) -> ForecastModel:
    outcome, seen = trials.outcome, size.SizeEvidence.of(trials.evidence, trials.peers)
    mean = size.fit_mean(seen, outcome.units, outcome.lumps, outcome.weight)
    sizes = size.estimate_sizes(mean, seen)
    return replace(
        model,
        size_mean=mean,
        size_shape=size.fit_shape(seen, sizes, outcome.samples, outcome.weight * outcome.lumps.clip(0, 3)),
        size_doubt=doubt.fit_size_doubt(seen, sizes.mean, outcome.halves, outcome.lumps, outcome.weight),
    )
