"""How many lumps a year a line will have, and how sure that is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stockage_core.arrays import Floats
from stockage_core.demand.forecast.evidence import FADE, Evidence, watched
from stockage_core.demand.forecast.fitting import Figures, Misfit, Prior, combine, fit, ratio_misfit
from stockage_core.demand.forecast.peers import Peers

# All but the two `elsewhere` shares are logarithms.
RATE = {
    "peer_lumps": Prior(0.0, 1.5),  # how many lumps of the line's own the peers' rate is worth
    "peer_level": Prior(0.0, 0.7),
    "silent_level": Prior(-0.5, 1.0),  # for lines that have never issued
    "elsewhere": Prior(0.6, 0.4),
    "elsewhere_lumps": Prior(0.3, 0.7),
    "late_start": Prior(-2.0, 1.5),  # the odds that a line came into use after its history began
    "long_run_lumps": Prior(3.0, 1.5),  # what the long-run rate is worth against the past year's lumps
    "past_year_lumps": Prior(3.0, 1.5),  # and that rate against the past months' lumps
}
RATE_DOUBT = {"few_lumps": Prior(-0.2, 0.5), "drift": Prior(-3.0, 1.0), "recent_change": Prior(-0.5, 1.0)}


@dataclass(frozen=True)
class RateEvidence:
    """What the rate is computed from, worked out once so that it can be tried with many figures."""

    peers: Peers
    count: Floats
    lumps: Floats
    years: Floats
    lumps_since_first: Floats
    years_since_first: Floats
    active_years: Floats
    quiet_years: Floats
    silent: Floats

    @classmethod
    def of(cls, evidence: Evidence, peers: Peers) -> RateEvidence:
        active, issued = evidence.years_since_first, evidence.count > 0
        return cls(
            peers,
            evidence.count,
            evidence.lumps,
            watched(evidence.years),
            np.maximum(evidence.lumps - np.exp(-FADE * active), 0),
            watched(active),
            active,
            (evidence.years - active) * issued,
            ~issued * evidence.years / (evidence.years + 0.25),
        )


class Rate(NamedTuple):
    lumps_per_year: Floats
    peer_weight: Floats
    lumps_known: Floats
    long_run: Floats


def peer_prior(figures: Figures, seen: RateEvidence) -> tuple[Floats, Floats]:
    """The peers' rate, as so many lumps in so many years."""
    peers = seen.peers
    lumps = np.exp(figures["peer_lumps"] + figures["elsewhere_lumps"] * peers.rate_siblings)
    level = figures["peer_level"] + figures["elsewhere"] * peers.rate_elsewhere + figures["silent_level"] * seen.silent
    return lumps, lumps * np.exp(-peers.rate - level)


def estimate_rate(figures: Figures, seen: RateEvidence, prior: tuple[Floats, Floats]) -> Rate:
    """Three gamma-Poisson updates, each with a shorter memory and the one before as its prior.

    A busy line outweighs each prior and follows its recent months; a slow one stays near its long run and its peers.
    """
    prior_lumps, prior_years = prior
    # The chance that the silence before the first issue was no sample of the rate since.
    lumps, years = prior_lumps + seen.count, prior_years + seen.active_years
    log_odds = figures["late_start"] + np.minimum(lumps * np.log1p(seen.quiet_years / years), 30)
    odds = (
        np.exp(log_odds)
        * np.minimum(seen.quiet_years * 12, 1)
        / (1 + lumps / years * (seen.active_years + seen.quiet_years))
    )
    late = odds / (1 + odds)
    own_lumps = seen.lumps + late * (seen.lumps_since_first - seen.lumps)
    own_years = seen.years + late * (seen.years_since_first - seen.years)

    rate = long_run = (prior_lumps + own_lumps[0]) / (prior_years + own_years[0])
    peer_weight = prior_years / (prior_years + own_years[0])
    for memory, name in ((1, "long_run_lumps"), (2, "past_year_lumps")):
        worth = np.exp(figures[name])
        kept = worth / (worth + rate * own_years[memory])
        rate, peer_weight = rate * kept * (1 + own_lumps[memory] / worth), peer_weight * kept
    return Rate(rate, peer_weight, prior_lumps + own_lumps[0], long_run)


def rate_variance(figures: Figures, rate: Rate) -> Floats:
    """The variance of the true rate over the square of its estimate."""
    return combine({name: np.exp(figure) for name, figure in figures.items()}, _doubts(rate))


def _doubts(rate: Rate) -> dict[str, Floats | float]:
    change = np.log((rate.lumps_per_year + 1e-9) / (rate.long_run + 1e-9))
    return {"few_lumps": 1 / (rate.lumps_known + 0.2), "drift": 1.0, "recent_change": change**2 / (1 + change**2)}


def fit_rate(seen: RateEvidence, lumps: Floats, years: float, weight: Floats) -> dict[str, float]:
    """`lumps` came in the `years` that followed. The loss is negative binomial, so that busy lines do not decide alone."""
    shape = 5.0

    def judge(log_rate: Floats) -> Misfit:
        mean = np.exp(log_rate) * years
        damping = shape / (shape + mean)
        return Misfit(
            (lumps + shape) * np.log(shape + mean) - lumps * log_rate, (mean - lumps) * damping, mean * damping
        )

    def predict(figures: Figures) -> Floats:
        return np.log(estimate_rate(figures, seen, peer_prior(figures, seen)).lumps_per_year)

    return fit(RATE, predict, judge, weight)


def fit_rate_doubt(rate: Rate, lumps: Floats, years: float, spacing_years: Floats, weight: Floats) -> dict[str, float]:
    """Match the variance of the lumps that followed to their squared errors."""
    mean, doubts = rate.lumps_per_year * years, _doubts(rate)
    chance = mean * np.maximum(1 - rate.lumps_per_year * spacing_years, 0.02)
    log_error = np.log((lumps - mean) ** 2 + 1e-9)

    def predict(figures: Figures) -> Floats:
        return np.log(chance + mean**2 * combine({name: np.exp(figure) for name, figure in figures.items()}, doubts))

    return fit(RATE_DOUBT, predict, lambda log_variance: ratio_misfit(log_error - log_variance, K["vcap"]), weight / 2)


SURGE = {"surge": Prior(-3.2, 0.5)}


def fit_surge(mean: Floats, variance: Floats, doubt: Floats, units: Floats, weight: Floats) -> dict[str, float]:
    """The relative variance that must be added for high quantiles of the `units` that followed to be high enough."""
    risk, score = np.array([[0.05], [0.01]]), np.array([[1.645], [2.326]])
    busy = variance + doubt < 0.5
    mean, variance, doubt, units, weight = (part[busy] for part in (mean, variance, doubt, units, weight))
    relative = variance + doubt

    def predict(figures: Figures) -> Floats:
        ninth = (variance + np.hypot(doubt, np.exp(figures["surge"]))) / 9
        return np.asarray((1 - ninth + score * np.sqrt(ninth)) ** 3)

    def judge(quantile: Floats) -> Misfit:
        miss, width = units / mean - quantile, np.sqrt(relative + 0.02)
        rounded = np.sqrt(miss**2 + 0.02 * width**2)
        stakes = 1 / (np.sqrt(risk) * width)
        return Misfit(
            stakes * ((rounded + miss) / 2 - risk * miss),
            stakes * (risk - (miss / rounded + 1) / 2),
            stakes * risk * 2 / width,
        )

    return fit(SURGE, predict, judge, weight * (1 - 2 * relative) ** 2)


K = {"vcap": 100}
