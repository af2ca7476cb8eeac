"""A word for each line's demand, as a planner would say it. The words describe the forecast, and do not change it."""

from __future__ import annotations

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Flags, Floats
from stockage_core.demand.forecast.combination import Combined
from stockage_core.demand.forecast.horizon import SeasonAhead
from stockage_core.tables.estimates import PATTERNS

_SEASONAL = 0.2  # the standard deviation of the indices, by four weeks
_TREND = 0.1  # of the level, a year
_STEADY_VARIANCE = 0.05  # relative, of a quarter's total
_LUMPY_SCATTER = 0.49  # the squared coefficient of variation of sizes (Syntetos, Boylan and Croston, 2005)
_SLOW_LUMPS = 12  # a year


def name_patterns(
    combined: Combined, variance: Floats, season: SeasonAhead, count: Floats, given: Flags, event: Flags
) -> pl.Series:
    """The first that fits. `variance` is relative, of one window's total."""
    series, lumps = combined.series, combined.lumps
    seasonal = np.zeros(len(count), bool)
    seasonal[season.rows] = np.diff(season.running[::4], axis=0).std(0) / 4 > _SEASONAL
    # The slope must agree with a gap between the half-year's level and the long run's that is beyond chance.
    growth, gap = combined.slope / combined.level, series.level[1] / (series.level[0] + 1e-12) - 1
    moving = (np.abs(growth) > _TREND) & (gap * np.sign(growth) > 2 * np.sqrt(lumps.chance_variance(combined.level)))
    moving &= combined.smoothed_share > 0.2
    fits = {
        "given": given,
        "yearly_event": event,
        "unused": count == 0,
        "stopped": series.stopped > 0.5,
        "seasonal": seasonal,
        "stops_and_resumes": series.resumed > 0.99,
        "growing": moving & (growth > 0),
        "declining": moving,
        "steady": variance * series.window_days / (DAYS_PER_YEAR / 4) < _STEADY_VARIANCE,
        "lumpy": (lumps.scatter > _LUMPY_SCATTER) & (count > 1),
        "slow": lumps.demand / lumps.sizes.mean < _SLOW_LUMPS,
        "irregular": np.ones(len(count), bool),
    }
    first = np.select(list(fits.values()), np.arange(len(fits), dtype=np.uint32))
    return pl.Series("pattern", list(fits), pl.Enum(PATTERNS)).gather(first)
