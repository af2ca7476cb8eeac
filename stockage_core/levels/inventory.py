"""A whole inventory in memory, taken through the nightly run's own steps: what the analyses start from."""

from __future__ import annotations

import polars as pl

from stockage_core.arrays import day_date
from stockage_core.demand.sample import Sample, merge_samples, sample_lines
from stockage_core.history import History
from stockage_core.ingest import Staged
from stockage_core.levels.estimate import DemandModel, estimate_demand, fit_demand
from stockage_core.levels.terms import resolve_terms
from stockage_core.settings import Settings

PRICED = (pl.col("unit_price") > 0).fill_null(False)


def sample_shard(staged: Staged, lines: pl.DataFrame, history: History, settings: Settings) -> Sample:
    """This shard's part of the sample that demand is fitted on."""
    lines, history = sample_lines(lines, history, staged.lines, len(staged.property_classes))
    return resolve_terms(lines, settings, day_date(history.as_of_day)), history


def fit_fleet(staged: Staged, samples: list[Sample], settings: Settings) -> DemandModel:
    lines, history = merge_samples(samples, staged.lines, len(staged.property_classes))
    return fit_demand(lines, history, settings, staged.property_classes)


def estimate_shard(
    staged: Staged, lines: pl.DataFrame, history: History, settings: Settings, model: DemandModel
) -> pl.DataFrame:
    """Every line with its terms and its demand estimate. Those that are `stocked` are ready for `solve`."""
    lines = estimate_demand(resolve_terms(lines, settings, day_date(history.as_of_day)), history, model)
    return lines.with_columns(stocked=PRICED & pl.col("replaced_by").is_null())


def estimate_inventory(
    staged: Staged, lines: pl.DataFrame, history: History, settings: Settings
) -> tuple[pl.DataFrame, DemandModel]:
    """Fit and estimate an inventory that is all in one shard."""
    model = fit_fleet(staged, [sample_shard(staged, lines, history, settings)], settings)
    return estimate_shard(staged, lines, history, settings, model), model
