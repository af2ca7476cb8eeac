"""Under `optimal`, a depot's demand is the lots that its bases order, at a rate that is itself uncertain."""

from __future__ import annotations

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Floats
from stockage_core.demand.lump_shape import relative_square
from stockage_core.planning.depots.system import System
from stockage_core.planning.solve import as_negative_binomial
from stockage_core.policy.depot import lot_variance
from stockage_core.tables.estimates import Lumps
from stockage_core.tables.planning import OPTIMAL
from stockage_core.tables.rows import flags, numbers, splice

_LOT_SPREAD = 0.3  # of lots that are all of about one size
_UNCHANGED = 1.1  # where orders are no larger than this times the lumps consumed, the forecast is taken as it is
# With more lots than this in a lead time, their shape no longer matters and a negative binomial will do.
_MANY_LOTS = 20


def allowing_for_lots(depots: pl.DataFrame, system: System) -> pl.DataFrame:
    """Widen `vmr` and set the forecast, and `lifetime_vmr` where the programme ends."""
    widened = flags(depots, OPTIMAL & (pl.col("supplied_bases") > 0))
    lead_years, step = numbers(depots, "pipeline_days") / DAYS_PER_YEAR, numbers(depots, "step")
    mean, used = numbers(depots, "annual_demand") / step * lead_years, _consumption(depots)
    used_vmr, rate_variance = numbers(used, "vmr"), numbers(used, "forecast_rate_variance")
    lots_vmr = used_vmr + _from_lots(system, lead_years / step, step) / np.maximum(mean, 1e-12)
    lump = numbers(used, "forecast_size")
    own_spread, own_tail = (numbers(used, f"forecast_size_{name}") for name in ("spread", "tail"))
    ordered = _order_size(system, np.where(lump > 0, lump, (used_vmr + 1) / 2), step)
    size = np.maximum(1 + (lots_vmr - 1) / relative_square(own_spread, own_tail), ordered)
    spread, tail, scatter = _narrowed(own_spread, own_tail, size, lots_vmr / size - 1)
    # Even lots may vary too much if they come at random: a base that has just ordered will not do so again soon.
    irregular = np.clip(lots_vmr / size - scatter, 0, 1)
    gap_days = size * lead_years * DAYS_PER_YEAR / np.maximum(mean, 1e-12) / (1 + rate_variance)
    in_lots = used.with_columns(
        forecast_size=size,
        forecast_size_spread=spread,
        forecast_size_tail=tail,
        forecast_usual_share=0,
        forecast_spacing_days=np.clip((1 - irregular) * gap_days, 1, lead_years * DAYS_PER_YEAR + 1),
    )
    alike = size < lump * _UNCHANGED
    shaped = alike | (mean < _MANY_LOTS * lots_vmr)
    lumps = (pl.when(pl.Series(alike)).then(used[name]).otherwise(in_lots[name]) for name in Lumps.column_names())
    in_lots = as_negative_binomial(depots).with_columns(
        *((figure * pl.Series(shaped)).cast(pl.Float32) for figure in lumps),
        event_units=depots["event_units"],
        vmr=lots_vmr + mean * (rate_variance + numbers(used, "forecast_idle_chance")),
        lifetime_vmr=pl.Series(used_vmr) + pl.col("remaining_demand") * pl.Series(rate_variance / step),
    )
    plain = depots.with_columns(lifetime_vmr=pl.when(pl.col("remaining_demand").is_not_null()).then("vmr"))
    return splice(plain, widened, in_lots.filter(widened))


def _consumption(depots: pl.DataFrame) -> pl.DataFrame:
    """The Lumps and `vmr` of what each system consumes: as forecast, or else geometric lumps with the bases' VMR."""
    # A total of U units with this VMR fixes the rate to a squared relative error of VMR / U.
    rate_variance = (pl.col("vmr") / (pl.col("support_units") / pl.col("step") + 1)).clip(upper_bound=1)
    rate_variance *= pl.col("estimated_share") ** 2
    plain = dict.fromkeys(Lumps.column_names(), pl.lit(0.0))
    plain |= {"forecast_size_spread": pl.lit(1.0), "forecast_rate_variance": rate_variance, "vmr": pl.col("vmr")}
    return depots.select(pl.col(f"pooled_{name}").fill_null(figure).alias(name) for name, figure in plain.items())


def _narrowed(spread: Floats, tail: Floats, size: Floats, wanted: Floats) -> tuple[Floats, Floats, Floats]:
    """The spread, tail and squared coefficient of variation of orders: toward even lots, until that is `wanted`."""
    even, kept = np.minimum(spread, _LOT_SPREAD), np.full(len(size), 0.5)
    for halving in range(2, 9):
        shape = even + kept * (spread - even), kept * tail
        scatter = (relative_square(*shape) - 1) * (1 - 1 / size) ** 2
        kept += np.where(scatter < wanted, 1, -1) / 2**halving
    return *shape, scatter


def _order_size(system: System, lump: Floats, step: Floats) -> Floats:
    """An order is the lump that reaches R, and about Q − 1 units before it."""
    rate = numbers(system.consumers, "annual_demand") + 1e-12
    return system.summed(rate) / system.summed(rate / (_lots(system, step) - 1 + lump[system.depot]))


def _from_lots(system: System, years_per_step: Floats, step: Floats) -> Floats:
    """The variance that is added in a lead time by the lots of the sites that order from each depot line."""
    consumers = system.consumers
    rate, via = numbers(consumers, "annual_demand"), consumers["via"].to_numpy()
    via = via - via.min(initial=0)
    through = np.bincount(via, rate)[via]
    variance = lot_variance(through * years_per_step[system.depot], numbers(consumers, "vmr"), _lots(system, step))
    return system.summed(variance * rate / np.maximum(through, 1e-12))


def _lots(system: System, step: Floats) -> Floats:
    return np.nan_to_num(numbers(system.consumers, "lot") / step[system.depot], nan=1.0).clip(1)
