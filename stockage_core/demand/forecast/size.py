"""How large a line's lumps will be: their mean, the shape of their upper tail, and a size that keeps coming."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from stockage_core.arrays import Floats
from stockage_core.demand.forecast.evidence import Evidence
from stockage_core.demand.forecast.fitting import Figures, Misfit, Prior, combine, fit, pinball_misfit, ratio_misfit
from stockage_core.demand.forecast.peers import Peers, log_excess
from stockage_core.demand.lump_shape import MAX_SPREAD, MAX_TAIL

# Coefficients of the features of the same names in SizeEvidence.
MEAN = {
    "few_lumps": Prior(1.0, 0.4),  # a few lumps have mostly missed the large ones
    "toward_peers": Prior(1.3, 0.3),
    "elsewhere": Prior(1.3, 0.3),
    "toward_elsewhere": Prior(0.7, 0.3),
    "scattered": Prior(0.0, 0.5),
    "small": Prior(0.7, 0.5),
    "only_ones": Prior(0.0, 1.0),
    "largest": Prior(0.2, 0.3),  # how far the largest lump is discounted
    "past_year": Prior(0.3, 0.3),
    "past_months": Prior(0.1, 0.2),
    "recent_and_busy": Prior(0.3, 0.3),
}
SHAPE = {
    "spread": Prior(-0.1, 0.5),
    "spread_known": Prior(-0.8, 0.5),
    "spread_own": Prior(1.0, 0.5),
    "spread_small": Prior(3.0, 1.5),
    "spread_below_peers": Prior(0.0, 0.3),
    "tail": Prior(-1.5, 1.0),
    "tail_few_lumps": Prior(0.0, 0.7),
    "tail_small": Prior(2.0, 1.0),
    "tail_below_peers": Prior(0.0, 0.5),
}

_RISK = np.array([0.3, 0.08, 0.02, 0.005])[:, None]  # the shape is judged by the sizes exceeded this often
_FARTHEST_PULL = 5.0  # a line further than this from its peers, in logarithms, is of another kind: in grams, say


class SizeEvidence(NamedTuple):
    own: Floats  # the logarithm of the mean lump's excess over one unit, which the `mean` features adjust
    unit: Floats
    mean: dict[str, Floats]
    spread: dict[str, Floats]
    tail: dict[str, Floats]
    lumps: Floats
    scatter: Floats  # variance of a lump over the square of its mean
    change: Floats  # the logarithm of the recent mean over the long-run one
    usual_size: Floats
    repeats: Floats

    @classmethod
    def of(cls, evidence: Evidence, peers: Peers) -> SizeEvidence:
        lumps, issued = evidence.size_lumps, evidence.count > 0
        size = np.where(issued, evidence.size[0], 1.0)
        own = np.where(issued, log_excess(size, lumps), peers.size)
        excess, one = np.exp(own), np.ones_like(own)
        relative = evidence.size_variance / (excess + 0.25) ** 2
        scattered, small = np.sqrt(np.log1p(relative)), 1 / (1 + 4 * excess)
        noise = np.minimum((relative * lumps + 3) / (lumps + 2), 1.5)
        few, known = noise / (noise + lumps), np.maximum(lumps - 1, 0) / (lumps + 2)
        below_norm = few * _FARTHEST_PULL * np.tanh((peers.size - own) / _FARTHEST_PULL)
        below_peers = few * _FARTHEST_PULL * np.tanh((peers.size + peers.size_elsewhere - own) / _FARTHEST_PULL)

        # Each shorter memory's mean is held to the one before by three lumps.
        year = (evidence.lumps[1] * evidence.size[1] + 3 * size) / (evidence.lumps[1] + 3)
        months = (evidence.lumps[2] * evidence.size[2] + 3 * year) / (evidence.lumps[2] + 3)
        in_year = log_excess(year, lumps)
        past_year, past_months = (in_year - own) * issued, log_excess(months, lumps) - in_year
        return cls(
            own=own,
            unit=evidence.unit,
            mean={
                "few_lumps": few,
                "toward_peers": below_norm,
                "elsewhere": below_peers - below_norm,
                "toward_elsewhere": 3 * known * peers.size_siblings * below_peers,
                "scattered": few * scattered,
                "small": few * small,
                "only_ones": np.minimum(0.5 / np.where(issued, lumps + 1, 4) / excess, 1) ** 2,
                "largest": known * (log_excess(evidence.size_but_largest, lumps) - own),
                "past_year": past_year,
                "past_months": past_months,
                "recent_and_busy": (past_year + past_months) * evidence.lumps[2] / (evidence.lumps[2] + 30),
            },
            spread={
                "spread": one,
                "spread_known": known,
                "spread_own": known * scattered,
                "spread_small": small,
                "spread_below_peers": below_peers,
            },
            tail={"tail": one, "tail_few_lumps": np.sqrt(few), "tail_small": small, "tail_below_peers": below_peers},
            lumps=lumps,
            scatter=(relative * lumps + 2) / (lumps + 2) * ((excess + 0.25) / (excess + 1)) ** 2,
            change=np.log(months / size),
            usual_size=evidence.usual_size,
            repeats=evidence.repeats,
        )


class Sizes(NamedTuple):
    mean: Floats
    usual_size: Floats
    usual_share: Floats

    @property
    def rest(self) -> Floats:
        """The mean of the lumps that are not of the usual size."""
        return (self.mean - self.usual_share * self.usual_size) / (1 - self.usual_share)


def estimate_sizes(figures: Figures, seen: SizeEvidence) -> Sizes:
    mean = _mean(figures, seen)
    room = 0.9 * np.maximum(mean - 1, 0) / np.maximum(seen.usual_size - 1, 1e-9)  # so that the rest stay above one unit
    return Sizes(mean, seen.usual_size, np.minimum(seen.repeats, room))


def estimate_shape(figures: Figures, seen: SizeEvidence) -> tuple[Floats, Floats]:
    """The `spread` and `tail` of the family in `lump_shape`."""
    return (
        MAX_SPREAD / (1 + np.exp(-combine(figures, seen.spread))),
        MAX_TAIL / (1 + np.exp(-combine(figures, seen.tail))),
    )


def _mean(figures: Figures, seen: SizeEvidence) -> Floats:
    return np.asarray(seen.unit * (1 + np.exp(seen.own + combine(figures, seen.mean))))


def fit_mean(seen: SizeEvidence, units: Floats, lumps: Floats, weight: Floats) -> dict[str, float]:
    """`units` followed, in so many `lumps`."""
    log_size = np.log(units / lumps)
    return fit(
        MEAN,
        lambda figures: np.log(_mean(figures, seen)),
        lambda log_mean: ratio_misfit(log_size - log_mean, cap=20),
        weight / (1 / lumps + 1 / (seen.lumps + 1) + 0.05) / np.minimum(1.3 * np.exp(seen.own), 1),
    )


def fit_shape(seen: SizeEvidence, sizes: Sizes, followed: Floats, weight: Floats) -> dict[str, float]:
    """`followed` has a row for each of a few lumps.

    Only high quantiles are scored. Stock depends on them, and a fit to all sizes is led astray by the many small ones.
    """
    mean, usual, share = sizes
    rest = np.maximum(sizes.rest - 1, 1e-9)
    # The smooth part supplies a quantile from above the usual size, or from below it, unless the usual size is it.
    above = -np.log(np.minimum(_RISK / (1 - share), 0.999))
    below = -np.log(np.clip((_RISK - share) / (1 - share), 1e-9, 0.999))
    log_above, log_below = np.log(above), np.log(below)
    rounding = np.maximum(1.5 - _RISK / rest, 0) ** 2 / (1 + rest)  # what rounding to whole units adds, squared

    def predict(figures: Figures) -> Floats:
        spread, tail = estimate_shape(figures, seen)
        scale = (1 + spread) * np.log1p(-tail) - gammaln(1 + spread)
        high = 1 + np.sqrt((rest * np.exp(scale + spread * log_above + tail * above)) ** 2 + rounding)
        low = 1 + np.sqrt((rest * np.exp(scale + spread * log_below + tail * below)) ** 2 + rounding)
        return np.asarray(np.maximum(high, np.minimum(low, usual)) / mean)

    def judge(quantile: Floats) -> Misfit:
        return pinball_misfit((followed / mean)[:, None] - quantile, _RISK, 0.02, 2.5 / quantile)

    return fit(SHAPE, predict, judge, weight * (mean > 1) * _RISK**-0.25)
