"""A few figures of tonight's input, by which tomorrow's can be told from a damaged export."""

from __future__ import annotations

from typing import TypedDict

import numpy as np
import polars as pl

from stockage_core.grouping import counts_of
from stockage_core.history import History
from stockage_core.ingest.reading.intake import Intake

_PARTS = 32
_RECENT_DATES = 10


class Census(TypedDict):
    """Issues are counted as [issues, line-days that have any]. A repeated row adds only to the first."""

    filled: dict[str, dict[str, int]]  # table: field: values that are neither blank nor 0
    last_items: dict[str, list[str]]  # table: the items at the end of its file
    issues_by_month: dict[str, list[int]]
    issues_by_site: dict[str, list[int]]
    usual_issue_by_site: dict[str, float]  # the geometric mean, which one mistyped issue hardly moves
    recent_issues: dict[str, int]  # on each of the last few dates that have any
    in_stock_by_site: dict[str, int]  # lines
    on_hand_by_site: dict[str, float]
    on_hand_by_part: list[float]  # items fall into parts by their hash, so a part that falls is a line that fell
    due_in: float
    not_in_items: int  # lines
    lines: int
    # Filled in by comparison with the last run.
    moved_on: str  # the date of the run that last saw a new issue
    frozen: str  # why one should have come since


class CensusTaker:
    """Adds up the shards."""

    def __init__(self) -> None:
        self._days = [pl.DataFrame(schema={"date": pl.Date, "issues": pl.Int64, "repeats": pl.Int64})]
        self._sites: list[pl.DataFrame] = []
        self._parts = np.zeros(_PARTS)

    def add(self, lines: pl.DataFrame, history: History) -> None:
        day, counts = history.day, history.counts
        again = np.zeros(len(day), bool)
        np.equal(day[1:], day[:-1], out=again[1:])
        again[history.offsets[:-1][counts > 0]] = False
        repeats = np.flatnonzero(again)
        if len(day):
            first = int(day.min())
            issues = counts_of(day, int(day.max()) - first + 1, first)
            repeated = np.bincount(day[repeats] - first, minlength=len(issues))
            dates = pl.Series(np.arange(first, first + len(issues))).cast(pl.Date)
            self._days.append(pl.DataFrame({"date": dates, "issues": issues, "repeats": repeated}))
        held = [pl.col(name).fill_null(0) if name in lines.columns else pl.lit(0.0) for name in ("on_hand", "due_in")]
        figures = lines.select("site", on_hand=held[0], due_in=held[1], not_in_items=~pl.col("in_catalogue"))
        figures = figures.with_columns(
            issues=counts, repeats=np.diff(np.searchsorted(repeats, history.offsets)), in_stock=pl.col("on_hand") > 0
        )
        logs = np.zeros(len(lines))
        logs[counts > 0] = np.add.reduceat(np.log(history.quantity, dtype=np.float32), history.offsets[:-1][counts > 0])
        figures = figures.with_columns(logs=logs)
        self._sites.append(figures.group_by("site").agg(pl.all().sum(), lines=pl.len()))
        self._parts += np.bincount(lines["item_hash"] % _PARTS, figures["on_hand"], _PARTS)

    def absorb(self, other: CensusTaker) -> None:
        self._days += other._days
        self._sites += other._sites
        self._parts += other._parts

    def census(self, intake: Intake) -> Census:
        pair = pl.concat_list("issues", pl.col("issues") - pl.col("repeats"))
        days = pl.concat(self._days).filter(pl.col("issues") > 0).group_by("date").sum().sort("date")
        months = days.group_by(month=pl.col("date").dt.strftime("%Y-%m"), maintain_order=True)
        sites = pl.concat(self._sites).group_by("site").sum().sort("site")
        issuing = sites.filter(pl.col("issues") > 0)
        usual = (pl.col("logs") / pl.col("issues")).clip(-99, 99).exp().round_sig_figs(3)
        stocked = sites.filter(pl.col("in_stock") > 0)
        return Census(
            filled={table: dict(counts) for table, counts in intake.filled.items()},
            last_items={
                table: intake.names["item"].name(codes).to_list() for table, codes in intake.last_items.items()
            },
            issues_by_month=dict(months.agg(pl.sum("issues", "repeats")).select("month", pair).rows()),
            issues_by_site=dict(issuing.select("site", pair).rows()),
            usual_issue_by_site=dict(issuing.select("site", usual).rows()),
            recent_issues=dict(days.tail(_RECENT_DATES).select(pl.col("date").cast(pl.String), "issues").rows()),
            in_stock_by_site=dict(stocked["site", "in_stock"].rows()),
            on_hand_by_site=dict(stocked.select("site", pl.col("on_hand").round(3)).rows()),
            on_hand_by_part=self._parts.round(3).tolist(),
            due_in=round(float(sites["due_in"].sum()), 3),
            not_in_items=int(sites["not_in_items"].sum()),
            lines=int(sites["lines"].sum()),
            moved_on="",
            frozen="",
        )
