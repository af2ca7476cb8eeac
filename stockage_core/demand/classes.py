"""What each property class says about its lines: how often they are drawn, and how lumpy their demand is."""

from __future__ import annotations

import numpy as np
import polars as pl

from stockage_core.demand.months import experience
from stockage_core.history import History
from stockage_core.schemas import conform

CLASS_FITS = pl.Schema(
    {
        "property_class": pl.String,
        "vmr": pl.Float64,
        "vmr_low": pl.Float64,
        "vmr_high": pl.Float64,
        "issues_per_year": pl.Float64,
        "issue_size": pl.Float64,
        "prior_years": pl.Float64,
        "distribution": pl.String,
        "busy_lines": pl.Int64,
        "borrowed": pl.Boolean,
    }
)


def fit_classes(lines: pl.DataFrame, history: History, property_classes: list[str]) -> pl.DataFrame:
    own = experience(history)
    frame = pl.DataFrame({"property_class": lines["property_class"], **own._asdict()})
    busy = pl.col("active_months") >= 4
    figures = {
        "busy_lines": busy.sum(),
        "vmr": pl.col("vmr").filter(busy).median().fill_null(4.0).clip(1),
        "issues_per_year": pl.col("issues").sum() / pl.col("years").sum().clip(1 / 365),
        "issue_size": (pl.col("units") / pl.col("issues")).filter(pl.col("issues") > 0).median().fill_null(1.0),
    }
    whole = frame.select(**figures)
    fits = pl.DataFrame({"property_class": property_classes}, {"property_class": pl.String}).join(
        frame.group_by("property_class").agg(**figures), "property_class", "left", maintain_order="left"
    )
    fits = fits.with_columns(pl.col("busy_lines").fill_null(0)).with_columns(borrowed=pl.col("busy_lines") < 5)
    fits = fits.with_columns(
        pl.when("borrowed").then(whole[name][0]).otherwise(name).alias(name) for name in list(figures)[1:]
    )
    prior_years = 0.5 / np.maximum(fits["issues_per_year"].to_numpy(), 0.25)
    return conform(fits.with_columns(prior_years=prior_years, distribution=pl.lit("negative_binomial")), CLASS_FITS)
