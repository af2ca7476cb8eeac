"""Apply the rules, then date, acknowledge and rank what they found."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from itertools import product

import polars as pl

from stockage_core.exceptions import service
from stockage_core.exceptions.open_orders import each_open_order, open_order_rules
from stockage_core.exceptions.rule import Rule
from stockage_core.exceptions.rules import line_rules
from stockage_core.exceptions.signals import signals
from stockage_core.planning import Plan, Tonight
from stockage_core.tables import KEY
from stockage_core.tables.results import Exceptions, Findings

_IDENTITY = [*KEY, "code"]
_GRAVITY = pl.col("severity").cast(pl.Enum(["high", "medium", "low"])).to_physical()
# The report's order: most money first, and acknowledged findings last.
RANK = pl.struct(pl.col("acknowledged_until").is_not_null(), -pl.col("value_at_stake"), _GRAVITY, *_IDENTITY, "message")
# When a column is missing from the whole catalogue, one finding says so better than this many.
_TOO_MANY_TO_LIST = 100


def line_findings(plan: Plan, often_short: pl.DataFrame, tonight: Tonight, has_catalogue: bool) -> pl.DataFrame:
    """`often_short` is what `low_service` gives for the plan."""
    lines = signals(plan, tonight)
    found = [*_applied(line_rules(tonight, has_catalogue), lines), *_applied(service.RULES, often_short)]
    if plan.shard.lines["open_orders"].count():
        found += _applied(open_order_rules(tonight), each_open_order(lines.lazy(), tonight).collect())
    return pl.concat([Findings.create_empty(lazy=True), *found]).collect(engine="in-memory")


def _applied(rules: Sequence[Rule], rows: pl.DataFrame) -> list[pl.LazyFrame]:
    """Most rules find nothing in a shard, and their sentences then need no query."""
    tests = (rule.applies.alias(f"_{place}") for place, rule in enumerate(rules))
    applies = rows.with_columns(tests)[:, rows.width :]
    return [
        rule.about(rows.lazy().filter(pl.lit(found))) for rule, found in zip(rules, applies, strict=True) if found.any()
    ]


def dated(findings: pl.DataFrame, acknowledged: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Some of tonight's findings, as if first seen tonight, and with until when each is acknowledged."""
    found = findings.lazy().with_columns(first_seen=pl.lit(as_of))
    return Exceptions.cast(_acknowledge(found, acknowledged.filter(pl.col("until") >= as_of)).collect())


def one_for_no_pipeline_times(findings: pl.LazyFrame, lines: int) -> pl.DataFrame:
    """One finding that stands for all those of its code, if every line has one; or else none."""
    defaulted = pl.col("code") == "no_pipeline_time"
    one = findings.filter(defaulted).select(
        pl.col("code", "severity").first(),
        message=pl.lit("No line has a lead time; policy.pipeline_days is used for all of them."),
        action=pl.lit("Add a pipeline_days column to the items table, or a receipts table."),
        value_at_stake=pl.col("value_at_stake").sum().round(),
        found=pl.len(),
    )
    return one.collect().filter(pl.col("found") >= max(lines, _TOO_MANY_TO_LIST)).drop("found")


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
        findings = findings.with_columns(match).join(until, on="match", how="left", validate="m:1")
        findings = findings.with_columns(pl.max_horizontal("acknowledged_until", "until")).drop("match", "until")
    return findings
