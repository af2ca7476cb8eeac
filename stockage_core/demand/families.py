"""Four distributions for a month's demand. Each line keeps its own mean, and a class shares one `spread`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from stockage_core.arrays import Floats, compiled

# Beyond these counts of batches in a month, the geometric-Poisson sums give way to their normal limits.
_BATCHES_TO_SUM = 100.0
_BATCHES_TO_ACCUMULATE = 300.0


class Family(NamedTuple):
    """Both functions take arrays of whole units, the line's monthly mean, its share of active months, and spread."""

    name: str
    log_chance: Callable[[Floats, Floats, Floats, Floats], Floats]  # ln P(X = units)
    tail: Callable[[Floats, Floats, Floats, Floats], Floats]  # P(X ≥ units), for units ≥ 1
    line_parameters: int
    class_parameters: int


def _poisson_log_chance(units: Floats, mean: Floats, active: Floats, spread: Floats) -> Floats:
    return np.asarray(special.xlogy(units, mean) - mean - special.gammaln(units + 1))


def _poisson_tail(units: Floats, mean: Floats, active: Floats, spread: Floats) -> Floats:
    return np.asarray(special.gammainc(units, mean))


def _negative_binomial_log_chance(units: Floats, mean: Floats, active: Floats, spread: Floats) -> Floats:
    """Variance is (1 + spread) times the mean."""
    shape = mean / spread
    ways = special.gammaln(units + shape) - special.gammaln(shape) - special.gammaln(units + 1)
    return np.asarray(ways - shape * np.log1p(spread) - units * np.log1p(1 / spread))


def _negative_binomial_tail(units: Floats, mean: Floats, active: Floats, spread: Floats) -> Floats:
    return np.asarray(special.betainc(units, mean / spread, spread / (1 + spread)))


@compiled
def _geometric_poisson_log_chance(units: Floats, mean: Floats, active: Floats, spread: Floats) -> Floats:
    """A Poisson number of batches, mean λ, of geometric size with mean 1/p = 1 + spread/2: the VMR is 1 + spread.

    P(x) = e^−λ · (1 − p)^x · Σ_j C(x − 1, j − 1) · z^j / j!, with z = λp / (1 − p), summed out from its peak.
    """
    result = np.zeros(len(units))
    for cell in range(len(units)):
        x, extra = units[cell], spread[cell] / 2
        batches = mean[cell] / (1 + extra)
        result[cell] = -batches
        if x == 0:
            continue
        z = batches / extra
        peak = max(np.ceil(2 * z * x / (1 + z + math.sqrt((1 + z) * (1 + z) + 4 * z * x))), 1.0)
        if min(peak, x - peak) > _BATCHES_TO_SUM:
            total = math.sqrt(2 * math.pi / (2 / peak + 1 / (x - peak)))
        else:
            total, term, j = 1.0, 1.0, peak
            while term > 1e-9 and j < x:
                term *= z * (x - j) / (j * (j + 1))
                total, j = total + term, j + 1
            term, j = 1.0, peak - 1
            while term > 1e-9 and j >= 1:
                term *= j * (j + 1) / (z * (x - j))
                total, j = total + term, j - 1
        ways = math.lgamma(x) - 2 * math.lgamma(peak) - math.lgamma(x - peak + 1)
        result[cell] += ways + peak * math.log(z) - x * math.log1p(1 / extra) + math.log(total / peak)
    return result


@compiled
def _geometric_poisson_tail(units: Floats, mean: Floats, active: Floats, spread: Floats) -> Floats:
    """X ≥ x where there are more batches than end within the first x − 1 units, which is a binomial count."""
    result = np.zeros(len(units))
    for cell in range(len(units)):
        x, extra = units[cell], spread[cell] / 2
        batches = mean[cell] / (1 + extra)
        if batches > _BATCHES_TO_ACCUMULATE:
            result[cell] = math.erfc((x - 0.5 - mean[cell]) / math.sqrt(2 * mean[cell] * (1 + spread[cell]))) / 2
            continue
        log_ended, fewer_ended, chance = -(x - 1) * math.log1p(1 / extra), 0.0, math.exp(-batches)
        for j in range(1, int(batches + 8 * math.sqrt(batches)) + 12):
            if j <= x:
                fewer_ended += math.exp(log_ended)
                log_ended += math.log((x - j) / (j * extra))
            chance *= batches / j
            result[cell] += chance * fewer_ended
    return result


def _hurdle_log_chance(units: Floats, mean: Floats, active: Floats, spread: Floats) -> Floats:
    """A month is empty, or has one unit and a negative binomial number more, of mean m and variance m + spread·m²."""
    more = _beyond_one(mean, active)
    size = _negative_binomial_log_chance(np.maximum(units - 1, 0), more, active, spread * more)
    with np.errstate(divide="ignore"):
        return np.where(units > 0, np.log(active) + size, np.log1p(-active))


def _hurdle_tail(units: Floats, mean: Floats, active: Floats, spread: Floats) -> Floats:
    more = _beyond_one(mean, active)
    return active * np.where(
        units > 1, _negative_binomial_tail(np.maximum(units - 1, 1), more, active, spread * more), 1
    )


def _beyond_one(mean: Floats, active: Floats) -> Floats:
    return np.maximum(mean / active - 1, 1e-9)


POISSON = Family("poisson", _poisson_log_chance, _poisson_tail, 1, 0)
NEGATIVE_BINOMIAL = Family("negative_binomial", _negative_binomial_log_chance, _negative_binomial_tail, 1, 1)
GEOMETRIC_POISSON = Family("geometric_poisson", _geometric_poisson_log_chance, _geometric_poisson_tail, 1, 1)
HURDLE = Family("hurdle", _hurdle_log_chance, _hurdle_tail, 2, 1)
FAMILIES = (POISSON, NEGATIVE_BINOMIAL, GEOMETRIC_POISSON, HURDLE)  # simplest first, which settles a tie
