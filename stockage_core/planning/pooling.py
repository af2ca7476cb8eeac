"""An item is forecast for all a depot's bases together, and a base with little history takes its share of that."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Flags, Floats, Ints
from stockage_core.demand.classes import fit_classes
from stockage_core.demand.forecast import ForecastModel, fit_forecast, forecast
from stockage_core.demand.spread import Spread, own_size_lumps
from stockage_core.history import History
from stockage_core.planning.depots.chain import by_depot, depots_above, supplier_rows
from stockage_core.tables.estimates import Lumps
from stockage_core.tables.planning import OPTIMAL
from stockage_core.tables.rows import beside, blank, flags, numbers, picked, splice, spread_out

# With this many lumps of its own, a base's rate is half its own forecast and half its share of the system's.
_OWN_RATE_LUMPS = 15.0
_MOST_RATE_VARIANCE = 3.0
_FITTED_CELLS = 20_000  # of the table of items by bases
_POOLED = [*Lumps.column_names(), "vmr"]
_SIZES = [name for name in Lumps.column_names() if "size" in name or "usual" in name]
_YEARLY = pl.col("annual_demand") / pl.col("season_index") + pl.col("event_demand")
_CONSUMES = (pl.col("role") == "base") & pl.col("replaced_by").is_null()
# Demand that follows a plan or a given figure says nothing of another base's.
_TOLD = pl.any_horizontal(pl.col("program", "given_annual_demand", "given_vmr", "initial_demand").is_not_null())


@dataclass(frozen=True)
class Pooling:
    forecast: ForecastModel  # of systems
    spread: Spread
    sizes: Mapping[str, float]  # each base's share of the lumps under its depot


@dataclass(frozen=True)
class _Pools:
    """The depot lines that have bases with issues, and for each the history of them all."""

    members: Flags
    depots: Flags
    complete: Flags  # by pool: it holds every base that draws on the depot line
    history: History
    direct: Flags  # by pool: no issue of it comes by way of a lower depot
    merged: Floats  # by pool: its lumps over its bases', which is below 1 where they fall on the same days

    @classmethod
    def of(cls, lines: pl.DataFrame, history: History, supplier: Ints) -> _Pools | None:
        consumes = flags(lines, _CONSUMES) & (supplier >= 0)
        members, chain = consumes & flags(lines, ~_TOLD), depots_above(supplier, np.ones(lines.height))
        left_out = chain["depot"].to_numpy()[(consumes & ~members)[chain["line"]]]
        chain = by_depot(chain, members)
        line, depot = chain["line"].to_numpy(), chain["depot"].to_numpy()
        depots = np.bincount(depot, history.counts[line], lines.height) > 0
        if not depots.any():
            return None
        line, pool = line[depots[depot]], (np.cumsum(depots) - 1)[depot[depots[depot]]]
        summed = history.summed(line, pool)
        merged = summed.counts / np.bincount(pool, history.lump_counts[line])
        complete = np.bincount(left_out, minlength=lines.height)[depots] == 0
        direct = np.bincount(pool, history.counts[line] * (supplier[line] != depot[depots[depot]])) == 0
        return cls(members & depots[supplier], depots, complete, summed, direct, merged)

    def as_lines(self, lines: pl.DataFrame) -> pl.DataFrame:
        own = lines.filter(self.depots)
        untold = blank(
            own.select("program", "given_annual_demand", "given_vmr", "initial_demand", "on_hand", "^empty_.*$"),
            own.height,
        )
        return own.with_columns(*untold, role=pl.lit("base"), implied=False)


def fit_pooling(
    lines: pl.DataFrame, history: History, property_classes: Sequence[str], last: Mapping[str, Any] | None = None
) -> Pooling | None:
    """From a sample of DemandLines of whole items. None where no depot supplies bases under `optimal`."""
    supplier = supplier_rows(lines)
    if not flags(lines, OPTIMAL).any() or not (pools := _Pools.of(lines, history, supplier)):
        return None
    systems = pools.as_lines(lines)
    classes = fit_classes(systems, pools.history, list(property_classes), families=False)
    model = fit_forecast(systems, pools.history, classes, last)
    own = history.take(pools.members)
    used = lines.filter(pools.members).select(
        "site", "supplied_by", pool=supplier[pools.members], lumps=own.lump_counts
    )
    lumps = pl.col("lumps")
    # Each item has the same say in a base's size.
    bases = (
        used.with_columns(share=lumps / lumps.sum().over("pool"))
        .group_by("supplied_by", "site")
        .agg(pl.sum("share") + 0.5)
    )
    bases = bases.select(
        "supplied_by", "site", size=(pl.col("share") / pl.col("share").sum().over("supplied_by")).round(4).clip(1e-4)
    )
    items = used.group_by("supplied_by", "pool").agg(total=lumps.sum()).filter(pl.col("total") > 1).sort("pool")
    items = items.gather_every(max(items.height * bases.height // _FITTED_CELLS, 1))
    cells = items.join(bases, "supplied_by", validate="m:m").join(used, ["pool", "site"], "left", validate="1:1")
    cells = cells.filter(pl.col("size") < 1).group_by(lumps.fill_null(0), "total", "size").len().sort(pl.all())
    k = own_size_lumps(np.log(own.quantity), own.line, supplier[pools.members])
    spread = replace(Spread.fit(*(numbers(cells, name) for name in cells.columns)), own_size_lumps=k)
    return Pooling(model, spread, dict(bases.select("site", "size").iter_rows()))


def pool(
    lines: pl.DataFrame, history: History, estimates: pl.DataFrame, supplier: Ints, pooling: Pooling | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The estimates with what each base learns from its peers; and at depots, the `pooled_*` forecast of them all.

    A base's `pooled_listed` is the share of its system's demand that is expected at bases with a line for the item.
    """
    pools = _Pools.of(lines, history, supplier) if pooling else None
    if pooling is None or pools is None:
        return estimates, blank(
            pl.DataFrame(schema={f"pooled_{name}": pl.Float64 for name in [*_POOLED, "listed"]}), lines.height
        )
    systems = pools.as_lines(lines)
    system = forecast(systems, pools.history, pooling.forecast)
    # Its `vmr` holds the error in the rate over the depot's pipeline time, which is added again for each user.
    in_use = (
        pl.col("annual_demand")
        / (1 - pl.col("forecast_idle_chance"))
        * systems["pipeline_days"].clip(1)
        / DAYS_PER_YEAR
    )
    system = system.with_columns(
        vmr=(pl.col("vmr") - in_use * (pl.col("forecast_rate_variance") + pl.col("forecast_idle_chance"))).clip(1)
    )

    members, place = pools.members, (np.cumsum(pools.depots) - 1)[supplier[pools.members]]
    bases, lumps = lines["site", "method"].filter(members), history.lump_counts[members].astype(np.float64)
    size = bases["site"].replace_strict(pooling.sizes, default=min(pooling.sizes.values()), return_dtype=pl.Float64)
    share, variance = pooling.spread.share(lumps, np.bincount(place, lumps)[place], size.to_numpy())
    total = np.bincount(place, share, system.height)
    share = share / np.maximum(total, 1)[place]
    # A depot above a depot has all its bases' lumps, so only a pool that is all bases can be shared out.
    direct = pools.direct[place]
    # A base's yearly event is its own. Where the system's forecast has taken it for everyday demand, none is shared.
    events = pl.Series(np.bincount(place, numbers(estimates, "event_demand")[members], system.height))
    direct &= (system["event_demand"] >= events / 2).to_numpy()[place]
    whole = system.with_columns((pl.col("event_demand") - events).clip(0), merged=pools.merged)
    whole = whole.select(*_POOLED, "merged", yearly=_YEARLY)[place]
    own = estimates[[*_POOLED, "annual_demand", "season_index", "event_demand"]]
    mixed = _mixed(picked(own, members), whole, lumps, share, variance, pooling.spread)
    shared = members.copy()
    shared[members] = direct & flags(bases, OPTIMAL)
    complete = pools.depots.copy()
    complete[pools.depots] = pools.complete
    pooled = system.filter(pools.complete).select(pl.col(_POOLED).cast(pl.Float64).name.prefix("pooled_"))
    listed = np.ones(lines.height)
    # Bases that have never used an item will hardly use more in a year than the others have in all.
    at_lines = np.bincount(place, numbers(mixed, _YEARLY), system.height) + 1e-12
    elsewhere = numbers(system, _YEARLY - events).clip(0) * (1 - np.minimum(total, 1))
    elsewhere = np.minimum(elsewhere, pools.history.totals)
    listed[shared] = (at_lines / (at_lines + elsewhere))[place][shared[members]]
    pooled = spread_out(pooled, complete).with_columns(pooled_listed=listed)
    return beside(estimates, splice(own, shared, picked(mixed, shared[members]))), pooled


def _mixed(
    own: pl.DataFrame,
    system: pl.DataFrame,
    lumps: Floats,
    share: Floats,
    variance: Floats,
    spread: Spread,
) -> pl.DataFrame:
    """A base's own estimates and its `share` of its system's, by the credibility of its own lumps."""
    weight = pl.Series(lumps / (lumps + _OWN_RATE_LUMPS))

    def blend(name: str, pooled: pl.Series) -> pl.Expr:
        return (pl.col(name) * weight + pooled * (1 - weight)).cast(own.schema[name])

    yearly = system["yearly"] * pl.Series(share)
    rate_variance = ((1 + system["forecast_rate_variance"]) * (1 + pl.Series(variance)) - 1).clip(
        0, _MOST_RATE_VARIANCE
    )
    borrows = pl.Series(lumps <= spread.own_size_lumps) & ((system["merged"] > 0.8) | pl.Series(lumps == 0))
    mixed = own.with_columns(
        blend("annual_demand", yearly * own["season_index"]),
        blend("forecast_rate_variance", rate_variance),
        blend("forecast_surge_variance", system["forecast_surge_variance"]),
        blend("forecast_idle_chance", system["forecast_idle_chance"]),
        *(pl.when(borrows).then(system[name]).otherwise(name).alias(name) for name in [*_SIZES, "vmr"]),
    )
    return mixed
