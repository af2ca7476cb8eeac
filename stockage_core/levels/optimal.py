"""The `optimal` method on a frame that holds the forecast's columns, one row per line."""

from __future__ import annotations

from dataclasses import fields

import numpy as np
import polars as pl

from stockage_core.policy import optimal
from stockage_core.policy.terms import Levels, Limits, Outlook, Terms

_COLUMNS = [f"forecast_{field.name}" for field in fields(optimal.Lumps)]


def optimal_plan(frame: pl.DataFrame, terms: Terms, limits: Limits) -> tuple[Levels, Outlook]:
    return optimal.plan(_lumps(frame), terms, limits)


def optimal_outlook(frame: pl.DataFrame, terms: Terms, levels: Levels) -> Outlook:
    return optimal.outlook(_lumps(frame), terms, levels)


def as_negative_binomial(frame: pl.DataFrame) -> pl.DataFrame:
    """The same lines, with each one's annual demand and VMR taken as given. The frame need not hold a forecast."""
    return frame.with_columns(pl.Series(name, np.zeros(frame.height, np.float32)) for name in _COLUMNS)


def _lumps(frame: pl.DataFrame) -> optimal.Lumps:
    return optimal.Lumps(*(frame[name].fill_null(0).to_numpy() for name in _COLUMNS))
