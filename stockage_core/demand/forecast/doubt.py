"""How far a line's true demand may be from its forecast. Each doubt is a variance over the square of the estimate."""

from __future__ import annotations

import numpy as np

from stockage_core.arrays import Floats
from stockage_core.demand.forecast.fitting import (
    Figures,
    Misfit,
    Prior,
    combine_positive,
    fit,
    pinball_misfit,
    ratio_misfit,
)
from stockage_core.demand.forecast.rate import Rate
from stockage_core.demand.forecast.size import SizeEvidence

# All are logarithms.
RATE_DOUBT = {
    "few_recent": Prior(-1.0, 1.0),
    "few_lumps": Prior(-0.2, 0.5),
    "drift": Prior(-3.0, 1.0),
    "recent_change": Prior(-0.5, 1.0),
}
SIZE_DOUBT = {"few_lumps": Prior(0.0, 0.5), "drift": Prior(-4.0, 1.0), "recent_change": Prior(-1.0, 1.0)}
LEAST_DOUBT = {"busy_lines": Prior(-3.2, 0.5)}


def rate_doubt(figures: Figures, rate: Rate) -> Floats:
    change = np.log((rate.lumps_per_year + 1e-9) / (rate.long_run + 1e-9)) ** 2
    sources = {
        "few_lumps": 1 / (rate.lumps_known + 0.2),
        "few_recent": 1 / (rate.recent_lumps_known + 0.2),
        "recent_change": change / (1 + change),
    }
    return combine_positive(figures, {"drift": 1.0, **sources})


def size_doubt(figures: Figures, seen: SizeEvidence) -> Floats:
    sources = {"few_lumps": seen.scatter / (seen.lumps + 1), "recent_change": seen.change**2}
    return combine_positive(figures, {"drift": 1.0, **sources})


def with_least(figures: Figures, doubt: Floats) -> Floats:
    """A busy line's average is well known, yet its next months may still be unlike the last."""
    return np.asarray(np.sqrt(doubt**2 + np.exp(2 * figures["busy_lines"])))


def chance_scatter(lumps_per_year: Floats, period_years: Floats) -> Floats:
    """Variance over mean of the number of lumps at a known rate, when a period has room for only one."""
    return np.maximum(1 - lumps_per_year * period_years, 0.02)


def fit_rate_doubt(rate: Rate, lumps: Floats, years: Floats, period_years: Floats, weight: Floats) -> dict[str, float]:
    """Match the variance of the `lumps` that followed to their squared errors."""
    mean = rate.lumps_per_year * years
    chance, log_error = mean * chance_scatter(rate.lumps_per_year, period_years), np.log((lumps - mean) ** 2 + 1e-9)
    return fit(
        RATE_DOUBT,
        lambda figures: np.log(chance + mean**2 * rate_doubt(figures, rate)),
        lambda log_variance: ratio_misfit(log_error - log_variance, cap=100),
        weight / 2,
    )


def fit_size_doubt(seen: SizeEvidence, mean: Floats, halves: Floats, lumps: Floats, weight: Floats) -> dict[str, float]:
    """Match it to the error that the earlier and later `halves` of the lumps shared: one large lump is not in both."""
    shared = (np.minimum(halves / mean, 5) - 1).prod(axis=0)
    noise = 2 * (2 * np.maximum(seen.scatter, 0.3) / lumps + 1 / (seen.lumps + 1) + 0.1) ** 2
    return fit(
        SIZE_DOUBT,
        lambda figures: size_doubt(figures, seen),
        lambda doubt: Misfit((doubt - shared) ** 2 / 2, doubt - shared, np.ones_like(shared)),
        weight * (lumps >= 2) / noise,
    )


def fit_least_doubt(ratio: Floats, chance: Floats, doubt: Floats, weight: Floats) -> dict[str, float]:
    """Make high quantiles of busy lines' demand high enough. `ratio` is what followed over what was forecast.

    `chance` is its variance were the forecast exact. Demand is taken as gamma, which holds only where lumps are many.
    """
    busy = chance + doubt < 0.5
    ratio, chance, doubt, weight = ratio[busy], chance[busy], doubt[busy], weight[busy]
    risk, score = np.array([[0.05], [0.01]]), np.array([[1.645], [2.326]])
    width = np.sqrt(chance + doubt + 0.02)

    def predict(figures: Figures) -> Floats:
        ninth = (chance + with_least(figures, doubt)) / 9
        return np.asarray((1 - ninth + score * np.sqrt(ninth)) ** 3)

    def judge(quantile: Floats) -> Misfit:
        return pinball_misfit((ratio - quantile)[None], risk, 0.02 * width**2, 2 / width)

    return fit(LEAST_DOUBT, predict, judge, weight * (1 - 2 * (chance + doubt)) ** 2 / (np.sqrt(risk) * width))
