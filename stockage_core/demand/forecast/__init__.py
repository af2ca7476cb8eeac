"""Each line's predictive distribution of demand: lumps of uncertain size at an uncertain rate. See docs/optimal.md."""

from __future__ import annotations

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Floats
from stockage_core.demand.forecast.evidence import gather
from stockage_core.demand.forecast.learn import ForecastModel, learn
from stockage_core.demand.forecast.peers import Traits
from stockage_core.demand.forecast.rate import RateEvidence, estimate_rate, peer_prior, rate_variance
from stockage_core.demand.forecast.size import SizeEvidence, Sizes, estimate_shape, estimate_sizes, size_variance
from stockage_core.demand.lump_shape import relative_square
from stockage_core.history import History
from stockage_core.settings.model import Settings

__all__ = ["ForecastModel", "fit_forecast", "forecast"]
K = dict(vm=1, su=1, cm=1, ca=0, mm=1, tm=1)


def fit_forecast(lines: pl.DataFrame, history: History, settings: Settings) -> ForecastModel:
    """Learn from a sample of whole items how far peers, old issues and recent ones are to be trusted."""
    return learn(lines, history)


def forecast(lines: pl.DataFrame, history: History, model: ForecastModel) -> pl.DataFrame:
    """One row per line. A line's figures depend on the model and on its own item's lines, and on nothing else."""
    given, given_vmr, initial, pipeline_days = (
        lines[name].cast(pl.Float64).to_numpy()
        for name in ("given_annual_demand", "given_vmr", "initial_demand", "pipeline_days")
    )
    traits = Traits.of(lines)
    spacing_days, anchor_day = model.calendar.of(traits.site)
    evidence = gather(history, spacing_days, anchor_day)
    peers = model.norms.peers(traits, evidence)

    sizes_seen = SizeEvidence.of(evidence, peers)
    sizes = estimate_sizes(model.size_mean, sizes_seen)
    spread, tail = estimate_shape(model.size_shape, sizes_seen)
    tail = np.minimum(tail * K["tm"], 0.45)
    seen = RateEvidence.of(evidence, peers)
    prior = _with_initial(peer_prior(model.rate, seen), initial / sizes.mean, evidence.years)
    rate = estimate_rate(model.rate, seen, prior)
    doubt = (
        K["cm"] * rate_variance(model.rate_doubt, rate)
        + K["vm"] * size_variance(model.size_doubt, sizes_seen)
        + K["ca"]
    )
    doubt = np.hypot(doubt, K["su"] * np.exp(model.surge["surge"]))

    is_given = ~np.isnan(given)
    demand = np.where(is_given, given, rate.lumps_per_year * sizes.mean * K["mm"])
    doubt = np.where(is_given, 0.0, doubt)
    vmr = _vmr(demand, sizes, relative_square(spread, tail), doubt, spacing_days, pipeline_days)
    learned = np.isnan(given_vmr)
    figures = {
        "size": sizes.mean,
        "size_spread": spread,
        "size_tail": tail,
        "usual_size": sizes.usual_size,
        "usual_share": sizes.usual_share,
        "rate_variance": doubt,
        "spacing_days": spacing_days,
    }
    return pl.DataFrame(
        {
            "annual_demand": demand,
            "vmr": np.where(learned, vmr, given_vmr),
            "class_weight": np.where(is_given | ~np.isnan(initial), 0.0, rate.peer_weight),
            **{f"forecast_{name}": (learned * figure).astype(np.float32) for name, figure in figures.items()},
        }
    )


def _with_initial(prior: tuple[Floats, Floats], initial_lumps: Floats, years: Floats) -> tuple[Floats, Floats]:
    """An initial estimate replaces the peers. It is worth three lumps, within a month to two years, and fades."""
    worth = np.clip(3 / np.maximum(initial_lumps, 1e-9), 1 / 12, 2) * 0.5 ** np.minimum(years / 2, 20)
    absent = np.isnan(initial_lumps)
    return np.where(absent, prior[0], initial_lumps * worth), np.where(absent, prior[1], worth)


def _vmr(demand: Floats, sizes: Sizes, square: Floats, doubt: Floats, spacing_days: Floats, days: Floats) -> Floats:
    """Variance over mean of a pipeline time's demand, and at least 1."""
    least = np.where(sizes.rest >= 1, 1.0, 0.0)
    rest_square = sizes.rest**2 + (sizes.rest - least) ** 2 * (square - 1)
    lump_square = sizes.usual_share * sizes.usual_size**2 + (1 - sizes.usual_share) * rest_square
    per_day = demand / DAYS_PER_YEAR / sizes.mean
    irregular = np.maximum(1 - per_day * spacing_days * (1 + doubt), 0)
    size = sizes.mean * np.maximum(per_day, 1)
    lumps = np.minimum(per_day, 1) * np.maximum(days, 1)
    return np.asarray(np.maximum(size * (lump_square / sizes.mean**2 - 1 + irregular + lumps * doubt), 1))
