"""Each line's predictive distribution of demand: lumps of uncertain size at an uncertain rate. See docs/optimal.md."""

from __future__ import annotations

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Floats
from stockage_core.demand.forecast.doubt import rate_doubt, size_doubt, with_least
from stockage_core.demand.forecast.evidence import gather
from stockage_core.demand.forecast.model import ForecastModel, learn
from stockage_core.demand.forecast.peers import Traits
from stockage_core.demand.forecast.rate import RateEvidence, RatePrior, estimate_rate, peer_prior
from stockage_core.demand.forecast.size import SizeEvidence, Sizes, estimate_shape, estimate_sizes
from stockage_core.demand.lump_shape import relative_square
from stockage_core.history import History
from stockage_core.settings.model import Settings

__all__ = ["ForecastModel", "fit_forecast", "forecast"]

_INITIAL_LUMPS = 3  # what an initial estimate is worth
_MOST_DOUBT = 3.0


def fit_forecast(lines: pl.DataFrame, history: History, settings: Settings) -> ForecastModel:
    """Learn from a sample of whole items how far peers, old issues and recent ones are to be trusted.

    No setting bears on it: everything is chosen from the history.
    """
    return learn(lines, history)


def forecast(lines: pl.DataFrame, history: History, model: ForecastModel) -> pl.DataFrame:
    """One row per line. A line's figures depend on the model and on its own item's lines, and on nothing else."""
    given, given_vmr, initial, pipeline_days = (
        lines[name].cast(pl.Float64).to_numpy()
        for name in ("given_annual_demand", "given_vmr", "initial_demand", "pipeline_days")
    )
    is_given, has_initial, learned = ~np.isnan(given), ~np.isnan(initial), np.isnan(given_vmr)
    traits = Traits.of(lines)
    periods = model.calendar.of(traits.site)
    evidence = gather(history, periods)
    peers = model.norms.peers(traits, evidence)

    sizes_seen = SizeEvidence.of(evidence, peers)
    sizes = estimate_sizes(model.size_mean, sizes_seen)
    spread, tail = estimate_shape(model.size_shape, sizes_seen)
    seen = RateEvidence.of(evidence, peers)
    prior = _with_initial(peer_prior(model.rate, seen), initial / sizes.mean, evidence.years)
    rate = estimate_rate(model.rate, seen, prior)
    doubt = with_least(model.least_doubt, rate_doubt(model.rate_doubt, rate) + size_doubt(model.size_doubt, sizes_seen))
    doubt = np.clip(doubt, has_initial * rate.prior_weight**2 / _INITIAL_LUMPS, _MOST_DOUBT) * ~is_given

    demand = np.where(is_given, given, rate.lumps_per_year * sizes.mean)
    vmr = _vmr(demand, sizes, relative_square(spread, tail), doubt, periods.days, pipeline_days)
    from_prior = rate.prior_weight * prior.lumps / prior.years / np.maximum(rate.lumps_per_year, 1e-300)
    figures = {
        "size": sizes.mean,
        "size_spread": spread,
        "size_tail": tail,
        "usual_size": sizes.usual_size,
        "usual_share": sizes.usual_share,
        "rate_variance": doubt,
        "spacing_days": periods.days,
    }
    return pl.DataFrame(
        {
            "annual_demand": demand,
            "vmr": np.where(learned, vmr, given_vmr),
            "class_weight": np.minimum(from_prior, 1) * ~(is_given | has_initial),
            **{f"forecast_{name}": (learned * figure).astype(np.float32) for name, figure in figures.items()},
        }
    )


def _with_initial(prior: RatePrior, initial_lumps: Floats, years: Floats) -> RatePrior:
    """An initial estimate replaces the peers. It counts as between a month and two years of history, and fades."""
    worth = np.clip(_INITIAL_LUMPS / np.maximum(initial_lumps, 1e-9), 1 / 12, 2) * np.exp2(-np.minimum(years / 2, 20))
    absent = np.isnan(initial_lumps)
    return RatePrior(np.where(absent, prior.lumps, initial_lumps * worth), np.where(absent, prior.years, worth))


def _vmr(demand: Floats, sizes: Sizes, square: Floats, doubt: Floats, period_days: Floats, days: Floats) -> Floats:
    """Variance over mean of the demand in so many days, and at least 1."""
    rest = sizes.rest
    rest_square = rest**2 + (rest - (rest >= 1)) ** 2 * (square - 1)
    lump_square = sizes.usual_share * sizes.usual_size**2 + (1 - sizes.usual_share) * rest_square
    per_day = demand / DAYS_PER_YEAR / sizes.mean
    irregular = np.maximum(1 - per_day * period_days * (1 + doubt), 0)
    size, lumps = sizes.mean * np.maximum(per_day, 1), np.minimum(per_day, 1) * np.maximum(days, 1)
    return np.asarray(np.maximum(size * (lump_square / sizes.mean**2 - 1 + irregular + lumps * doubt), 1))
