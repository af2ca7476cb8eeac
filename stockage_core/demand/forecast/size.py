"""How large a line's lumps will be: their mean, the shape of their upper tail, and a size that keeps coming."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from stockage_core.arrays import Floats, Ints
from stockage_core.demand.forecast.evidence import Evidence
from stockage_core.demand.forecast.fitting import Figures, Misfit, Prior, combine, fit, ratio_misfit
from stockage_core.demand.forecast.peers import Peers, log_excess
from stockage_core.demand.lump_shape import MAX_SPREAD, MAX_TAIL

K = {"cap": 50, "usual": 1.0, "vcap": 30, "wp": 0.5, "bound": 3, "own": 1, "round": 1}
# Coefficients of the features of the same names below.
MEAN = {
    "few_lumps": Prior(1.0, 0.4),
    "toward_peers": Prior(1.3, 0.3),
    "elsewhere": Prior(1.3, 0.3),
    "toward_elsewhere": Prior(0.7, 0.3),
    "scattered": Prior(0.0, 0.5),
    "small": Prior(0.7, 0.5),
    "past_year": Prior(0.3, 0.3),
    "past_months": Prior(0.1, 0.2),
    "past_months_busy": Prior(0.3, 0.3),
}
SPREAD = {
    "spread": Prior(-0.1, 0.5),
    "spread_known": Prior(-0.8, 0.5),
    "spread_own": Prior(1.0, 0.5),
    "spread_small": Prior(3.0, 1.5),
    "spread_below_peers": Prior(0.0, 0.3),
}
TAIL = {
    "tail": Prior(-1.5, 1.0),
    "tail_few_lumps": Prior(0.0, 0.7),
    "tail_small": Prior(2.0, 1.0),
    "tail_below_peers": Prior(0.0, 0.5),
}
SIZE_DOUBT = {
    "few_lumps": Prior(0.0, 0.5),
    "drift": Prior(-4.0, 1.0),
    "recent_change": Prior(-1.0, 1.0),
    "chance": Prior(0.0, 0.3),
}

_RISK = np.array([0.3, 0.08, 0.02, 0.005])[:, None]  # the shape is judged by the sizes exceeded this often


class SizeEvidence(NamedTuple):
    start: Floats  # log excess, before any coefficient
    unit: Floats  # 1, or the mean lump where that is a fraction
    mean: dict[str, Floats]
    spread: dict[str, Floats]
    tail: dict[str, Floats]
    lumps: Floats
    scatter: Floats  # variance of a lump over the square of its mean
    change: Floats
    usual_size: Floats
    repeats: Floats

    @classmethod
    def of(cls, evidence: Evidence, peers: Peers) -> SizeEvidence:
        lumps, issued = evidence.size_lumps, evidence.count > 0
        size = np.where(issued, evidence.size[0], 1.0)
        own = np.where(issued, log_excess(size, lumps), peers.size)
        few, known = 1 / (lumps + 1), np.maximum(lumps - 1, 0) / (lumps + 2)
        excess = np.exp(own)
        relative = evidence.size_scatter / (excess + 0.25) ** 2
        scatter, small = np.sqrt(np.log1p(relative)), 1 / (1 + 4 * excess)
        # Each shorter memory's mean, held to the one before by three lumps.
        year = (evidence.lumps[1] * evidence.size[1] + 3 * size) / (evidence.lumps[1] + 3)
        months = (evidence.lumps[2] * evidence.size[2] + 3 * year) / (evidence.lumps[2] + 3)
        in_year, in_months = log_excess(year, lumps), log_excess(months, lumps)
        past_year, past_months = (in_year - own) * issued, in_months - in_year
        if K["own"]:
            noise = np.minimum((relative * lumps + 3) / (lumps + 2), 1.5)
            few = noise / (noise + lumps)
        bound = K["bound"]
        # A line far from its peers is of another kind, measured in grams say, and is pulled no harder for it.
        apart = bound * np.tanh((peers.size - own) / bound)
        below_peers = few * bound * np.tanh((peers.size + peers.size_elsewhere - own) / bound)
        one = np.ones_like(own)
        return cls(
            start=own,
            unit=np.minimum(size, 1),
            mean={
                "few_lumps": few,
                "toward_peers": few * apart,
                "elsewhere": below_peers - few * apart,
                "toward_elsewhere": below_peers * peers.size_siblings * known * 3,
                "scattered": few * scatter,
                "small": few * small,
                "past_year": past_year,
                "past_months": past_months,
                "past_months_busy": (past_year + past_months) * evidence.lumps[2] / (evidence.lumps[2] + 30),
            },
            spread={
                "spread": one,
                "spread_known": known,
                "spread_own": known * scatter,
                "spread_small": small,
                "spread_below_peers": below_peers,
            },
            tail={"tail": one, "tail_few_lumps": np.sqrt(few), "tail_small": small, "tail_below_peers": below_peers},
            lumps=lumps,
            scatter=(relative * lumps + 2) / (lumps + 2) * ((excess + 0.25) / (excess + 1)) ** 2,
            change=(np.log(months / size)) ** 2,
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


def mean_size(figures: Figures, seen: SizeEvidence) -> Floats:
    return seen.unit * (1 + np.exp(seen.start + combine(figures, seen.mean)))


def estimate_sizes(figures: Figures, seen: SizeEvidence) -> Sizes:
    mean = mean_size(figures, seen)
    room = 0.9 * np.maximum(mean - 1, 0) / np.maximum(seen.usual_size - 1, 1e-9)  # so that the rest stay above one unit
    return Sizes(mean, seen.usual_size, np.minimum(seen.repeats * K["usual"], room))


def estimate_shape(figures: Figures, seen: SizeEvidence) -> tuple[Floats, Floats]:
    """The `spread` and `tail` of the family in `lump_shape`."""
    return (
        MAX_SPREAD / (1 + np.exp(-combine(figures, seen.spread))),
        MAX_TAIL / (1 + np.exp(-combine(figures, seen.tail))),
    )


def size_variance(figures: Figures, seen: SizeEvidence) -> Floats:
    """The variance of the true mean lump over the square of its estimate."""
    doubts = {"few_lumps": seen.scatter / (seen.lumps + 1), "drift": 1.0, "recent_change": seen.change}
    return combine({name: np.exp(figure) for name, figure in figures.items()}, doubts)


def fit_mean(seen: SizeEvidence, size: Floats, lumps: Floats, weight: Floats) -> dict[str, float]:
    """`lumps` followed, of mean `size`."""
    precision = 1 / (seen.scatter.clip(0.5) * (1 / lumps + 1 / (seen.lumps + 1)) + 0.05)
    precision = 1 / ((1 / lumps + 1 / (seen.lumps + 1)) + 0.05)
    log_size = np.log(size)
    return fit(
        MEAN,
        lambda figures: np.log(mean_size(figures, seen)),
        lambda log_mean: ratio_misfit(log_size - log_mean, K["cap"]),
        weight * precision,
    )


def fit_size_doubt(seen: SizeEvidence, mean: Floats, size: Floats, lumps: Floats, weight: Floats) -> dict[str, float]:
    ratio = size / mean
    log_error = np.log(2 * (ratio - 1 - np.log(ratio)) + 1e-9)  # the gamma deviance

    def predict(figures: Figures) -> Floats:
        return np.log(size_variance(figures, seen) + np.exp(figures["chance"]) * seen.scatter / lumps)

    return fit(
        SIZE_DOUBT,
        predict,
        lambda log_variance: ratio_misfit(log_error - log_variance, K["vcap"]),
        weight * np.sqrt(lumps) / 4,
    )


def fit_shape(seen: SizeEvidence, sizes: Sizes, size: Floats, weight: Floats) -> dict[str, float]:
    """`size` has a row for each of a few lumps that followed.

    The loss is what stocking for one lump at each risk would have cost: the pinball loss, with its corner rounded.
    """
    mean, usual, share = sizes
    rest = np.maximum(sizes.rest - 1, 1e-9)
    # The smooth part supplies a quantile from above the usual size, or from below it, unless the usual size is it.
    above = -np.log(np.minimum(_RISK / (1 - share), 0.999))
    below = -np.log(np.clip((_RISK - share) / (1 - share), 1e-9, 0.999))
    log_above, log_below = np.log(above), np.log(below)
    rounding = K["round"] * np.maximum(1.5 - _RISK / rest, 0) ** 2 / (1 + rest)
    stakes = _RISK ** -K["wp"]

    def predict(figures: Figures) -> Floats:
        spread, tail = estimate_shape(figures, seen)
        scale = (1 + spread) * np.log1p(-tail) - gammaln(1 + spread)
        high = 1 + np.sqrt((rest * np.exp(scale + spread * log_above + tail * above)) ** 2 + rounding)
        low = 1 + np.sqrt((rest * np.exp(scale + spread * log_below + tail * below)) ** 2 + rounding)
        return np.asarray(np.maximum(high, np.minimum(low, usual)) / mean)

    def judge(quantile: Floats) -> Misfit:
        miss = (size / mean)[:, None] - quantile
        rounded = np.sqrt(miss**2 + 0.02)
        loss = ((rounded + miss) / 2 - _RISK * miss).mean(0)
        slope = _RISK - (miss / rounded + 1).mean(0) / 2
        return Misfit(stakes * loss, stakes * slope, stakes * _RISK * 2.5 / quantile)

    return fit(SPREAD | TAIL, predict, judge, weight)
