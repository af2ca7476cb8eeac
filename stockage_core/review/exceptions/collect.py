"""Apply the rules, then date, acknowledge and rank what they found."""

from __future__ import annotations

from datetime import date
from itertools import product

import polars as pl

from stockage_core.history import History
from stockage_core.review.exceptions.rules import line_rules
from stockage_core.review.exceptions.signals import with_signals
from stockage_core.review.tonight import Tonight
from stockage_core.schemas import EXCEPTIONS, KEY, conform

_IDENTITY = [*KEY, "code"]
# When a column is missing from the whole catalogue, one finding says so better than this many.
_TOO_MANY_TO_LIST = 100


def line_findings(lines: pl.DataFrame, history: History, tonight: Tonight, has_catalogue: bool) -> pl.DataFrame:
    signals = with_signals(lines, history, tonight).lazy()
    return pl.concat(rule.findings(signals) for rule in line_rules(tonight, has_catalogue)).collect()


def ranked(
    findings: pl.DataFrame, previous: pl.LazyFrame | None, acknowledged: pl.DataFrame, as_of: date, lines: int
) -> pl.DataFrame:
    """The exception report: most money first, and acknowledged findings last."""
    dated = _with_one_for_no_pipeline_times(findings, lines).lazy()
    if previous is None:
        dated = dated.with_columns(first_seen=pl.lit(as_of))
    else:
        seen = previous.group_by(_IDENTITY).agg(pl.col("first_seen").min())
        dated = dated.join(seen, on=_IDENTITY, how="left", nulls_equal=True)
        dated = dated.with_columns(pl.min_horizontal("first_seen", pl.lit(as_of)))
    report = _acknowledge(dated, acknowledged.filter(pl.col("until") >= as_of))
    severity = pl.col("severity").cast(pl.Enum(["high", "medium", "low"]))
    order = [pl.col("acknowledged_until").is_not_null(), -pl.col("value_at_stake"), severity, *_IDENTITY, "message"]
    return conform(report.sort(order).collect(), EXCEPTIONS)


def _with_one_for_no_pipeline_times(findings: pl.DataFrame, lines: int) -> pl.DataFrame:
    defaulted = findings["code"] == "no_pipeline_time"
    if defaulted.sum() < max(lines, _TOO_MANY_TO_LIST):
        return findings
    one = findings.filter(defaulted).select(
        pl.col("code", "severity").first(),
        message=pl.lit("No line has a pipeline time; policy.pipeline_days is used for all of them."),
        action=pl.lit("Add a pipeline_days column to the items table, or a receipts table."),
        value_at_stake=pl.col("value_at_stake").sum().round(),
    )
    return pl.concat([findings.filter(~defaulted), one], how="diagonal")


def _acknowledge(findings: pl.LazyFrame, acknowledged: pl.DataFrame) -> pl.LazyFrame:
    """A blank site, item or code in an acknowledgement stands for any, so each pattern of blanks is its own join."""
    findings = findings.with_columns(acknowledged_until=pl.lit(None, pl.Date))
    for given in product([True, False], repeat=len(_IDENTITY)):
        rows = acknowledged.filter(pl.col(n).is_not_null() == g for n, g in zip(_IDENTITY, given, strict=True))
        if rows.is_empty():
            continue
        named = [pl.col(n).str.strip_chars().str.to_lowercase() for n, g in zip(_IDENTITY, given, strict=True) if g]
        match = pl.concat_str(pl.col("code").fill_null("").str.head(0), *named, separator="\0").alias("match")
        until = rows.lazy().group_by(match).agg(pl.col("until").max())
        findings = findings.with_columns(match).join(until, on="match", how="left")
        findings = findings.with_columns(pl.max_horizontal("acknowledged_until", "until")).drop("match", "until")
    return findings
