"""Fit demand once for the fleet, then estimate it for each line by that line's method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np
import polars as pl

from stockage_core.arrays import Flags
from stockage_core.demand.classes import fit_classes
from stockage_core.demand.exposure import without_empty_spells
from stockage_core.demand.forecast import ForecastModel, fit_forecast, forecast
from stockage_core.demand.forecast.new_lines import new_lines
from stockage_core.demand.rates import estimate_rates
from stockage_core.demand.sample import Sample
from stockage_core.history import History
from stockage_core.planning.pooling import Pooling, fit_pooling
from stockage_core.planning.tonight import Tonight
from stockage_core.tables.estimates import NO_PATTERN
from stockage_core.tables.planning import OPTIMAL
from stockage_core.tables.rows import flags, interleaved, picked
from stockage_core.threads import together

# A depot's issues repeat its bases', and a replaced item's have moved to its successor.
_PEERS = (pl.col("role") == "base") & pl.col("replaced_by").is_null()


@dataclass(frozen=True)
class DemandModel:
    classes: pl.DataFrame  # CLASS_FITS, then NEW_LINES
    forecast: ForecastModel
    pooling: Pooling | None = None

    def summary(self) -> dict[str, Any]:
        """For the manifest; the next night's `last_model`."""
        return self.forecast.summary() | {"pooled": self.pooling.forecast.summary() if self.pooling else None}


def fit_demand(sample: Sample, tonight: Tonight) -> DemandModel:
    known, last = tonight.property_classes, tonight.last_model or {}
    model, pooling = together(
        partial(_fit_lines, *sample, known, last), partial(fit_pooling, *sample, known, last.get("pooled"))
    )
    return replace(cast(DemandModel, model), pooling=pooling)


def _fit_lines(lines: pl.DataFrame, history: History, known: list[str], last: Mapping[str, Any]) -> DemandModel:
    if (peers := flags(lines, _PEERS)).any():
        lines, history = lines.filter(peers), history.take(peers)
    else:  # a depot's own records, with no base in the input
        lines = lines.with_columns(role=pl.lit("base"))
    classes = fit_classes(lines, without_empty_spells(lines, history), known)
    model = fit_forecast(lines, history, classes, last)
    return DemandModel(classes.hstack(new_lines(classes["property_class"], model)), model)


def estimate_demand(lines: pl.DataFrame, history: History, model: DemandModel) -> pl.DataFrame:
    """The Estimates of DemandLines at the reference level of their programmes, but for those that `projected` adds."""
    groups = in_groups_of_peers(lines)
    if len(groups) == 1:
        return _estimated(lines, history, model)
    found, others = (_estimated(picked(lines, rows), history.take(rows), model) for rows in groups)
    return interleaved([(groups[0], found), (groups[1], others)])


def in_groups_of_peers(lines: pl.DataFrame) -> list[Flags]:
    """The lines in one group or two, of which neither says anything of the other."""
    peers = flags(lines, _PEERS)
    return [peers, ~peers] if peers.any() and not peers.all() else [np.ones(lines.height, bool)]


def _estimated(lines: pl.DataFrame, history: History, model: DemandModel) -> pl.DataFrame:
    estimates, optimal = forecast(lines, history, model.forecast), lines.select(OPTIMAL).to_series()
    if not optimal.all():
        plain = estimate_rates(lines, without_empty_spells(lines, history), model.classes)
        own = dict.fromkeys(estimates.columns, 0) | NO_PATTERN | plain.to_dict()
        estimates = estimates.with_columns(pl.when(optimal).then(name).otherwise(each) for name, each in own.items())
    class_vmr = lines["property_class"].replace_strict(
        model.classes["property_class"], model.classes["vmr"], default=None, return_dtype=pl.Float64
    )
    return estimates.with_columns(class_vmr=class_vmr)
