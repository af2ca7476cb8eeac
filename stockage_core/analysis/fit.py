"""The class fits of a folder of inputs: the nightly run's own, made without a run."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from functools import partial

import polars as pl

from stockage_core.demand.classes import BUSY_ISSUES
from stockage_core.demand.months import experience
from stockage_core.history import History
from stockage_core.ingest import Staged, load_shard
from stockage_core.planning import Fleet, Tonight
from stockage_core.planning.estimates import DemandModel, estimate_demand, fit_demand
from stockage_core.planning.night import demand_sample
from stockage_core.planning.runner import InProcess
from stockage_core.settings import Settings
from stockage_core.tables.planning import OPTIMAL

_LINES_TO_PLOT = 1000


@dataclass(frozen=True)
class Fit:
    classes: pl.DataFrame  # CLASS_FITS, NEW_LINES and each class's `lines`, largest first
    busy: pl.DataFrame  # `site`, `item`, monthly `mean` and `variance` of some busy lines, picked at random
    as_of: date
    fleet_lines: int
    sampled_lines: int
    use: pl.DataFrame  # by class: the share of lines `leaning` on it, their commonest `pattern`, any `optimal`


def fit_staged(staged: Staged, settings: Settings) -> Fit:
    fleet, tonight = Fleet(staged.shards, partial(load_shard, staged)), Tonight.of(staged, settings)
    lines, history = sample = demand_sample(fleet, tonight, InProcess())
    counts = (fleet.load(shard)[0].group_by("property_class").len("lines") for shard in range(fleet.shards))
    sizes = pl.concat(counts).group_by("property_class").agg(pl.col("lines").sum().cast(pl.Int64))
    model = fit_demand(sample, tonight)
    classes = sizes.join(model.classes, "property_class", validate="1:1")
    mean = pl.col("units") / pl.col("years") / 12
    busy = (
        lines.select("site", "item", "item_hash")
        .hstack(pl.DataFrame(experience(history)._asdict()))
        .filter(pl.col("issues") >= BUSY_ISSUES, pl.col("years") > 0)
        .sort("item_hash", "site", "item")
        .head(_LINES_TO_PLOT)
        .select("site", "item", mean=mean, variance=mean * pl.col("vmr"))
    )
    ordered = classes.sort("lines", "property_class", descending=[True, False])
    return Fit(ordered, busy, staged.as_of, staged.lines, lines.height, _leaning(lines, history, model))


def _leaning(lines: pl.DataFrame, history: History, model: DemandModel) -> pl.DataFrame:
    """Of the lines whose demand is estimated from their own issues."""
    found = estimate_demand(lines, history, model).select("class_weight", "pattern").hstack(lines)
    at_base = pl.col("role") == "base"
    found = found.filter(at_base | ~at_base.any(), pl.col("replaced_by").is_null())
    return found.group_by("property_class").agg(
        leaning=(pl.col("class_weight") > 0.5).mean(),
        pattern=pl.col("pattern").drop_nulls().mode().sort().first().cast(pl.String),
        optimal=OPTIMAL.any(),
    )
