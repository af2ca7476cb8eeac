"""A line's mean and variance for some stretch of time, restated as the lumps that the solver prices."""

from __future__ import annotations

import numpy as np

from stockage_core.arrays import DAYS_PER_YEAR, Flags, Floats
from stockage_core.demand.forecast import parameters as p
from stockage_core.demand.forecast.combination import Combined
from stockage_core.demand.forecast.lumps import LumpModel
from stockage_core.demand.forecast.optimise import Parameters
from stockage_core.demand.forecast.size import Sizes


def as_lumps(
    combined: Combined, parameters: Parameters, demand: Floats, known: Flags, rise: Floats | float = 0.0
) -> tuple[dict[str, Floats], Floats]:
    """The fields of `policy.optimal.Lumps` but `idle_chance`, for this yearly `demand` in use; and its chance VMR.

    Variance beyond that of independent lumps goes to the rate. Where there is less, by a factor φ, the lumps are
    made φ times as irregular in time and in size. A `known` rate has no variance. `rise` is a season's, yet to come.
    """
    lumps, demand = combined.lumps, np.maximum(demand, 1e-12)
    # More demand comes as more lumps where they come at random, and as larger ones where they keep to a calendar.
    usual = _dispersion(combined, lumps, combined.variance(parameters, combined.level)[0], combined.level)[0]
    power = (1 - lumps.irregular * usual) * (1 - lumps.sizes.usual_share) * ~known
    size = np.maximum(lumps.sizes.mean * (demand / lumps.demand) ** power, np.minimum(lumps.sizes.mean, 1))
    sizes = lumps.sizes._replace(mean=size)
    lumps = lumps._replace(demand=demand, sizes=sizes, scatter=sizes.scatter)

    variance, surge = combined.variance(parameters, demand)
    dispersion, rate_variance = _dispersion(combined, lumps, variance, demand)
    dispersion, risk = np.where(known, 1.0, dispersion), combined.own_share * np.square(rise)
    rate_variance = rate_variance + p.RISE_SD["rate"] ** 2 * risk
    irregular, sizes = lumps.irregular * dispersion, _steadied(sizes, dispersion)
    gap_days = DAYS_PER_YEAR * sizes.mean / demand / (1 + rate_variance)
    spacing = np.maximum(lumps.period_days, (dispersion < 1) * (1 - irregular) * gap_days)
    rate_variance = rate_variance * ~known
    fields = {
        "size": sizes.mean,
        "size_spread": sizes.spread,
        "size_tail": sizes.tail,
        "usual_size": sizes.usual_size,
        "usual_share": sizes.usual_share,
        "rate_variance": rate_variance,
        "spacing_days": spacing,
        "surge_variance": (surge + p.RISE_SD["surge"] ** 2 * risk) * ~known,
    }
    per_day = demand / DAYS_PER_YEAR / sizes.mean
    irregular = np.maximum(1 - per_day * spacing * (1 + rate_variance), 0)
    return fields, sizes.mean * np.maximum(per_day, 1) * (sizes.scatter + irregular)


def _dispersion(combined: Combined, lumps: LumpModel, variance: Floats, demand: Floats) -> tuple[Floats, Floats]:
    """φ, and the relative variance of the rate, that make up a window's relative `variance`."""
    chance, own = (
        lumps.chance_variance(demand * combined.series.window_days / DAYS_PER_YEAR + 1e-12),
        combined.own_share > 0,
    )
    in_rate = np.minimum(np.minimum((1 - p.CHANCE_SHARE) * variance, lumps.variance), combined.drift / 2)
    dispersion = np.where(own, np.minimum((variance - in_rate) / chance, 1), 1.0)
    return dispersion, np.where(own, variance - dispersion * chance, lumps.variance).clip(0, p.MOST_RATE_VARIANCE)


def _steadied(sizes: Sizes, dispersion: Floats) -> Sizes:
    """The same sizes with `dispersion` times their scatter, which is close to the square of their spread and tail."""
    rows = np.flatnonzero(dispersion < 1)
    own, factor = Sizes(*(figure[rows] for figure in sizes)), np.ones(len(dispersion))
    wanted = dispersion[rows] * own.scatter + 1e-9
    for _ in range(3):
        found = own._replace(spread=own.spread * factor[rows], tail=own.tail * factor[rows]).scatter + 1e-9
        factor[rows] = np.minimum(factor[rows] * np.sqrt(wanted / found), 1)
    return sizes._replace(spread=sizes.spread * factor, tail=sizes.tail * factor)
