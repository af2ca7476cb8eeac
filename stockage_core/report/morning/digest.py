"""What the morning page and the workbook show of a run: totals and top rows, however large the run is."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from stockage_core.report.lists import NO_SUPPLIER, pair, with_settings
from stockage_core.store.query import query_frame
from stockage_core.store.service import VALUE_AT_MAX
from stockage_core.store.state import scan
from stockage_core.tables import KEY

MOST_ROWS = 3000  # of exceptions, and of orders: each thousand of both adds about 0.2 s to a run
MOST_CHANGES = 500

_OPEN = pl.col("acknowledged_until").is_null()
# Severity comes before the file's order by value, or a mass of excess stock would crowd out a line about to run dry.
_URGENCY = pl.col("severity").replace_strict({"high": 0, "medium": 1}, default=2, return_dtype=pl.Int64) + 3 * ~_OPEN
_RANKS = 2**32
# A line that is new to Stockage is compared with the ERP's levels.
_WAS = {
    f"was_{name}": pl.coalesce(f"previous_{name}", f"current_{name}") for name in ("reorder_point", "order_quantity")
}
_CHANGED = pl.col("changed") & (pl.col("was_reorder_point") + pl.col("was_order_quantity")).is_not_null()
_MOVED = (pl.col("was_reorder_point") != pl.col("reorder_point")) | (
    pl.col("was_order_quantity") != pl.col("order_quantity")
)
_VALUE_CHANGE = VALUE_AT_MAX - pl.col("unit_price") * (pl.col("was_reorder_point") + pl.col("was_order_quantity"))
_BUY = pl.col("source") == "buy"


@dataclass(frozen=True)
class Digest:
    manifest: dict[str, Any]
    as_of: date
    kinds: pl.DataFrame  # per code of open exception: its counts, and its most important finding
    exceptions: pl.DataFrame  # the gravest first and the acknowledged last
    exception_count: int
    held: pl.DataFrame  # these seven hold the largest by value
    orders: pl.DataFrame
    purchases: pl.DataFrame
    shipments: pl.DataFrame
    transfers: pl.DataFrame
    disposals: pl.DataFrame
    changes: pl.DataFrame
    change_count: int
    suppliers: pl.DataFrame  # the totals of all purchases
    gaps: pl.DataFrame | None  # these two are the named queries service_gaps and scorecard, where they have rows
    scorecard: pl.DataFrame | None
    raised: tuple[int, float]  # lines whose stock control level rose, and by what value
    lowered: tuple[int, float]

    @property
    def summary(self) -> dict[str, Any]:
        return dict(self.manifest["summary"])

    @property
    def open_count(self) -> int:
        return int(self.kinds["count"].sum())


def read_digest(run: Path, manifest: dict[str, Any]) -> Digest:
    as_of = date.fromisoformat(manifest["as_of"])
    levels, orders = scan(run, "levels").with_row_index("row"), scan(run, "orders").with_row_index("row")
    findings = scan(run, "exceptions").with_row_index("rank")
    findings = findings.with_columns(new=pl.col("first_seen") == as_of, priority=_URGENCY * _RANKS + pl.col("rank"))
    kinds = _kinds(findings)
    exceptions = _top_exceptions(findings, kinds, levels)
    kinds = kinds.join(exceptions.drop("code"), on="priority", validate="1:1").sort("priority")
    changed = levels.with_columns(**_WAS).filter(_CHANGED, _MOVED | pl.col("previous_reorder_point").is_not_null())
    changed = changed.with_columns(value_change=_VALUE_CHANGE)
    change = pl.col("value_change")
    moves = {"raised": change.filter(change > 0), "lowered": change.filter(change < 0)}
    sums = (pl.struct(each.len(), total=each.sum()).alias(name) for name, each in moves.items())
    change_count, raised, lowered = changed.select(pl.len(), *sums).collect().row(0)
    bought = orders.filter(_BUY).with_columns(pl.col("supplier").fill_null(NO_SUPPLIER))
    low, scores = scan(run, "low_service").collect(), scan(run, "scorecard").collect()
    return Digest(
        manifest=manifest,
        as_of=as_of,
        kinds=kinds,
        exceptions=exceptions,
        exception_count=findings.select(pl.len()).collect().item(),
        held=scan(run, "held").head(MOST_ROWS).collect().with_columns(pair("standing"), pair("proposed")),
        orders=largest(orders, pl.col("value"), MOST_ROWS),
        purchases=largest(bought, pl.col("value"), MOST_ROWS),
        shipments=largest(orders.filter(~_BUY), pl.col("value"), MOST_ROWS),
        transfers=scan(run, "transfers").head(MOST_ROWS).collect(),
        disposals=scan(run, "disposals").head(MOST_ROWS).collect(),
        changes=largest(changed, change.abs(), MOST_CHANGES).with_columns(pair("was"), pair("now", "")),
        change_count=change_count,
        suppliers=_suppliers(bought),
        gaps=with_settings(query_frame("service_gaps", "low_service", low)) if low.height else None,
        scorecard=query_frame("scorecard", "scorecard_sums", scores) if scores.height else None,
        raised=tuple(raised.values()),
        lowered=tuple(lowered.values()),
    )


def largest(frame: pl.LazyFrame, size: pl.Expr, count: int) -> pl.DataFrame:
    """Largest first, and ties in the order of the file."""
    by = [size.fill_null(float("-inf")), -pl.col("row").cast(pl.Int64)]
    return frame.top_k(count, by=by).collect().sort(by, descending=True)


def _suppliers(purchases: pl.LazyFrame) -> pl.DataFrame:
    totals = purchases.group_by("supplier").agg(pl.sum("value"), orders=pl.len(), first_need_by=pl.min("need_by"))
    return totals.sort(-pl.col("value"), "supplier").collect()


def _kinds(findings: pl.LazyFrame) -> pl.DataFrame:
    figures = {
        "count": pl.len(),
        "high_count": (pl.col("severity") == "high").sum(),
        "new_count": pl.col("new").sum(),
        "total_at_stake": pl.col("value_at_stake").sum(),
        "priority": pl.col("priority").min(),
    }
    return findings.filter(_OPEN).group_by("code").agg(**figures).collect()


def _top_exceptions(findings: pl.LazyFrame, kinds: pl.DataFrame, levels: pl.LazyFrame) -> pl.DataFrame:
    """The first findings by priority, and the first of each kind that those miss."""
    ranks = findings.select("priority").bottom_k(MOST_ROWS, by="priority").collect()["priority"]
    wanted = pl.concat([ranks, kinds["priority"]]) % _RANKS
    top = findings.filter(pl.col("rank").is_in(wanted.cast(pl.UInt32).implode())).collect().sort("priority")
    named = levels.select(*KEY, "description", "row").filter(pl.col("item").is_in(top["item"].implode()))
    return top.join(named.collect(), on=KEY, how="left", validate="m:1", maintain_order="left")
