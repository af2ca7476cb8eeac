"""What holds for every line on one night."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import polars as pl

from stockage_core.arrays import day_number
from stockage_core.settings import Settings

# A site that is quiet for this many of its usual gaps between issue days is so by chance once in a thousand times.
_GAPS_OF_SILENCE = 7
_DAYS_FOR_A_HABIT = 5


@dataclass(frozen=True)
class Tonight:
    as_of: date
    last_as_of: date | None
    settings: Settings
    sites: pl.DataFrame
    programs: pl.DataFrame
    has_stock: bool
    full: bool = False

    @property
    def day(self) -> int:
        return day_number(self.as_of)

    @property
    def silent_sites(self) -> pl.DataFrame:
        """The bases whose feed seems to have stopped, with their `last_issue` and `silent_days`."""
        last, days = pl.col("last_issue"), pl.col("issue_days")
        silent_days = (pl.lit(self.as_of) - last).dt.total_days()
        usual_gap = (last - pl.col("first_issue")).dt.total_days() / (days - 1)
        closed = self.programs.filter(pl.col("date") <= self.as_of).sort("date").group_by("site", "program").last()
        closed = closed.group_by("site").agg(pl.col("level").max()).filter(pl.col("level") == 0)
        return (
            self.sites.filter(
                pl.col("role") == "base",
                days >= _DAYS_FOR_A_HABIT,
                silent_days > self.settings.exceptions.feed_silent_days,
                silent_days > _GAPS_OF_SILENCE * usual_gap,
            )
            .join(closed, on="site", how="anti", maintain_order="left")
            .select("site", "last_issue", silent_days=silent_days)
        )
