"""How many lumps a year a line will have."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stockage_core.arrays import Floats
from stockage_core.demand.forecast.evidence import FADE, Evidence, remembered
from stockage_core.demand.forecast.fitting import Figures, Misfit, Prior, fit
from stockage_core.demand.forecast.peers import Peers

# All but `elsewhere` are logarithms.
RATE = {
    "peer_lumps": Prior(0.0, 1.5),  # how many of the line's own lumps the peers' rate is worth
    "peer_level": Prior(0.0, 0.7),
    "silent_level": Prior(-0.5, 1.0),  # added for lines that have never issued
    "elsewhere": Prior(0.8, 0.4),  # the share of the item's difference from its peers that carries across sites
    "elsewhere_lumps": Prior(0.3, 0.7),
    "late_start": Prior(-2.0, 1.5),  # the odds that a line came into use after its history began
    "steadiness": Prior(3.0, 1.5),  # how many recent lumps a longer memory's rate is worth
}


@dataclass(frozen=True)
class RateEvidence:
    """What the rate is computed from, worked out once so that it can be tried with many figures."""

    peers: Peers
    count: Floats
    lumps: Floats
    years: Floats
    first_lump: Floats  # what a late start takes out of `lumps`: the first one only marks it
    years_before_first: Floats  # and out of `years`
    active_years: Floats
    quiet_years: Floats
    silent: Floats

    @classmethod
    def of(cls, evidence: Evidence, peers: Peers) -> RateEvidence:
        active, issued, years = evidence.years_since_first, evidence.count > 0, remembered(evidence.years)
        return cls(
            peers=peers,
            count=evidence.count,
            lumps=evidence.lumps,
            years=years,
            first_lump=np.minimum(np.exp(-FADE * active), evidence.lumps),
            years_before_first=years - remembered(active),
            active_years=active,
            quiet_years=(evidence.years - active) * issued,
            silent=~issued * evidence.years / (evidence.years + 0.25),
        )


class RatePrior(NamedTuple):
    """A rate, as so many lumps seen in so many years."""

    lumps: Floats
    years: Floats


class Rate(NamedTuple):
    lumps_per_year: Floats
    prior_weight: Floats
    lumps_known: Floats
    long_run: Floats
    recent_lumps_known: Floats


def peer_prior(figures: Figures, seen: RateEvidence) -> RatePrior:
    peers = seen.peers
    lumps = np.exp(figures["peer_lumps"] + figures["elsewhere_lumps"] * peers.rate_siblings)
    level = figures["peer_level"] + figures["elsewhere"] * peers.rate_elsewhere + figures["silent_level"] * seen.silent
    return RatePrior(lumps, lumps * np.exp(-peers.rate - level))


def estimate_rate(figures: Figures, seen: RateEvidence, prior: RatePrior) -> Rate:
    """Three gamma-Poisson updates, each with a shorter memory and the one before as its prior.

    A busy line outweighs each prior and follows its recent months; a slow one stays near its long run and its peers.
    """
    late = _late_start(figures, seen, prior)
    lumps, years = seen.lumps - late * seen.first_lump, seen.years - late * seen.years_before_first

    credit = _credit(prior.lumps, lumps[0], prior.lumps / prior.years * years[0])
    known, prior_years = credit * prior.lumps + lumps[0], credit * prior.years
    rate = long_run = known / (prior_years + years[0])
    prior_weight = prior_years / (prior_years + years[0])
    for memory in (1, 2):
        expected, worth = rate * years[memory], np.exp(figures["steadiness"])
        worth = worth * _credit(worth, lumps[memory], expected)
        rate = rate * (worth + lumps[memory]) / (worth + expected)
        prior_weight = prior_weight * worth / (worth + expected)
    return Rate(rate, prior_weight, known, long_run, worth + lumps[-1])


def _late_start(figures: Figures, seen: RateEvidence, prior: RatePrior) -> Floats:
    """The chance that the silence before the first issue was no sample of the rate since."""
    loosened = 1 / (1 + prior.lumps / 2)  # a newcomer may be nothing like its peers
    lumps, years = loosened * prior.lumps + seen.count, loosened * prior.years + seen.active_years
    odds = np.exp(figures["late_start"] + np.minimum(lumps * np.log1p(seen.quiet_years / years), 30))
    odds *= np.minimum(seen.quiet_years * 12, 1) / (1 + lumps / years * (seen.active_years + seen.quiet_years))
    return np.asarray(odds / (1 + odds))


def _credit(worth: Floats, lumps: Floats, expected: Floats) -> Floats:
    """The share of its worth that a prior keeps: all of it, until the lumps seen are three standard deviations off.

    Without this, one busy or changing line in a fleet of steady, slow ones would be taken for another of them.
    """
    surprise = 4 * (np.sqrt(lumps + 0.25) - np.sqrt(expected + 0.25)) ** 2 / (1 + expected / np.maximum(worth, 1e-9))
    return np.asarray(1 / (1 + worth * (np.maximum(surprise - 9, 0) / 25) ** 2))


def fit_rate(seen: RateEvidence, lumps: Floats, years: Floats, weight: Floats) -> dict[str, float]:
    """`lumps` came in the `years` that followed. The loss is negative binomial, or busy lines would decide alone."""
    shape = 5.0

    def predict(figures: Figures) -> Floats:
        return np.log(estimate_rate(figures, seen, peer_prior(figures, seen)).lumps_per_year)

    def judge(log_rate: Floats) -> Misfit:
        mean = np.exp(log_rate) * years
        loss, damping = (lumps + shape) * np.log(shape + mean) - lumps * log_rate, shape / (shape + mean)
        return Misfit(loss, (mean - lumps) * damping, mean * damping)

    return fit(RATE, predict, judge, weight)
