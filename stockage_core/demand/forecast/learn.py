"""Fitting the model: go back to several past dates, forecast from what was known then, and score what followed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Flags, Floats, Ints
from stockage_core.demand.forecast import rate, size
from stockage_core.demand.forecast.calendar import Calendar
from stockage_core.demand.forecast.evidence import Evidence, by_day, gather
from stockage_core.demand.forecast.fitting import Figures, defaults
from stockage_core.demand.forecast.peers import Norms, Peers, Traits
from stockage_core.history import History

K = dict(H=0.5, back=2.5, cuts=5, lines=5000, half=0, samples=3)
_Arrays = TypeVar("_Arrays", Evidence, Peers, "_Outcome")


@dataclass(frozen=True)
class ForecastModel:
    """With no arguments, the model before any history."""

    calendar: Calendar = field(default_factory=Calendar)
    norms: Norms = field(default_factory=Norms)
    rate: Figures = field(default_factory=lambda: defaults(rate.RATE))
    rate_doubt: Figures = field(default_factory=lambda: defaults(rate.RATE_DOUBT))
    size_mean: Figures = field(default_factory=lambda: defaults(size.MEAN))
    size_shape: Figures = field(default_factory=lambda: defaults(size.SPREAD | size.TAIL))
    size_doubt: Figures = field(default_factory=lambda: defaults(size.SIZE_DOUBT))
    surge: Figures = field(default_factory=lambda: defaults(rate.SURGE))
    trials: int = 0  # past forecasts that were scored
    horizon_days: int = 0

    def summary(self) -> dict[str, Any]:
        chosen = ("rate", "rate_doubt", "size_mean", "size_shape", "size_doubt", "surge")
        return {
            "trials": self.trials,
            "horizon_days": self.horizon_days,
            "period_days": {site: round(days, 2) for site, days in self.calendar.spacing_days.items()},
            **{part: {name: round(figure, 3) for name, figure in getattr(self, part).items()} for part in chosen},
        }


@dataclass(frozen=True)
class _Outcome:
    lumps: Floats
    units: Floats
    late_lumps: Floats
    late_units: Floats
    samples: Floats  # a few of the lumps, a row each
    spacing_days: Floats
    weight: Floats


def learn(lines: pl.DataFrame, history: History) -> ForecastModel:
    if not len(history.day):
        return ForecastModel()
    history, traits = by_day(history), Traits.of(lines)
    calendar = Calendar.fit(traits.site, history)
    periods = calendar.of(traits.site)
    model = ForecastModel(calendar, Norms.fit(traits, gather(history, *periods)))

    days = history.as_of_day - int(history.start_day.min()) + 1
    horizon = int(min(K["H"] * DAYS_PER_YEAR, days / 3))
    if horizon < 7:
        return model
    latest = history.as_of_day - horizon
    earliest = max(latest - K["back"] * DAYS_PER_YEAR, history.as_of_day - 0.75 * days)
    cuts = np.linspace(earliest, latest, K["cuts"]).astype(int)
    overlap = min((latest - earliest) / (len(cuts) - 1) / horizon, 1.0)
    chosen, weight = _sample(lines)
    # A line that is known only through a later issue would have been invisible, and scoring it would flatter silence.
    listed = (lines["on_hand"].is_not_null() | lines["implied"].fill_null(False)).to_numpy()
    trials = []
    for cut in cuts.tolist():
        evidence = gather(replace(history, as_of_day=cut), *periods)
        peers = Norms.fit(traits, evidence).level_with(model.norms).peers(traits, evidence)
        rows = chosen & (evidence.years > 0) & (listed | (evidence.count > 0))
        outcome = _outcome(history, cut, horizon, periods[0], weight * overlap)
        trials.append((_take(evidence, rows), _take(peers, rows), _take(outcome, rows)))
    evidence, peers, outcome = (_join(parts) for parts in zip(*trials, strict=True))
    return _scored(replace(model, trials=len(outcome.lumps), horizon_days=horizon), evidence, peers, outcome)


def _scored(model: ForecastModel, evidence: Evidence, peers: Peers, outcome: _Outcome) -> ForecastModel:
    years = model.horizon_days / DAYS_PER_YEAR
    seen = rate.RateEvidence.of(evidence, peers)
    figures = rate.fit_rate(seen, outcome.lumps, years, outcome.weight)
    rates = rate.estimate_rate(figures, seen, rate.peer_prior(figures, seen))
    lumps, part = (outcome.late_lumps, 0.5) if K["half"] else (outcome.lumps, 1)
    doubt = rate.fit_rate_doubt(rates, lumps, years * part, outcome.spacing_days / DAYS_PER_YEAR, outcome.weight)

    issued, whole = outcome.lumps > 0, outcome
    sizes_seen = size.SizeEvidence.of(_take(evidence, issued), _take(peers, issued))
    outcome = _take(outcome, issued)
    observed = outcome.units / outcome.lumps
    mean = size.fit_mean(sizes_seen, observed, outcome.lumps, outcome.weight)
    sizes = size.estimate_sizes(mean, sizes_seen)
    shape = size.fit_shape(sizes_seen, sizes, outcome.samples, outcome.weight * np.minimum(outcome.lumps, K["samples"]))
    size_doubt = size.fit_size_doubt(sizes_seen, sizes.mean, observed, outcome.lumps, outcome.weight)
    seen_all = size.SizeEvidence.of(evidence, peers)
    count = rates.lumps_per_year * years / 2
    irregular = np.maximum(1 - rates.lumps_per_year * whole.spacing_days / DAYS_PER_YEAR, 0)
    variance = (seen_all.scatter + irregular) / count
    both = rate.rate_variance(doubt, rates) + size.size_variance(size_doubt, seen_all)
    surge = rate.fit_surge(count * size.mean_size(mean, seen_all), variance, both, whole.late_units, whole.weight)
    return replace(
        model, surge=surge, rate=figures, rate_doubt=doubt, size_mean=mean, size_shape=shape, size_doubt=size_doubt
    )


def _sample(lines: pl.DataFrame) -> tuple[Flags, Floats]:
    chosen = np.zeros(lines.height, bool)
    chosen[np.argsort(lines["item_hash"].fill_null(0).to_numpy(), kind="stable")[: K["lines"]]] = True
    return chosen, np.ones(lines.height)


def _outcome(history: History, cut: int, horizon: int, spacing_days: Floats, weight: Floats) -> _Outcome:
    units = np.concatenate([[0], np.cumsum(history.quantity)])
    first, middle, end = (_issues_through(history, day) for day in (cut, cut + horizon // 2, cut + horizon))
    picks = first + ((np.arange(K["samples"])[:, None] + 0.5) / K["samples"] * (end - first)).astype(np.intp)
    samples = history.quantity[np.minimum(picks, len(history.day) - 1)]
    return _Outcome(
        end - first + 0.0,
        history.units_between(cut, cut + horizon),
        end - middle + 0.0,
        units[end] - units[middle],
        samples,
        spacing_days,
        weight,
    )


def _issues_through(history: History, day: int) -> Ints:
    """For each line, the index of its first issue after the day."""
    known = np.concatenate([[0], np.cumsum(history.day <= day)])[history.offsets]
    return history.offsets[:-1] + np.diff(known)


def _take(arrays: _Arrays, rows: Flags) -> _Arrays:
    return type(arrays)(*(getattr(arrays, part.name)[..., rows] for part in fields(arrays)))


def _join(parts: Sequence[Any]) -> Any:
    return type(parts[0])(
        *(np.concatenate([getattr(one, part.name) for one in parts], -1) for part in fields(parts[0]))
    )
