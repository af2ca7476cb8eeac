"""What holds for every line on one night."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from stockage_core.arrays import day_number
from stockage_core.demand.programs import Curves
from stockage_core.ingest import Staged
from stockage_core.settings import Settings
from stockage_core.tables.inputs import Planned

# A site that is quiet for this many of its usual gaps between issue days is so by chance once in a thousand times.
_GAPS_OF_SILENCE = 7
_DAYS_FOR_A_HABIT = 5


@dataclass(frozen=True)
class Tonight:
    as_of: date
    settings: Settings
    sites: pl.DataFrame
    curves: Curves
    lines: int
    property_classes: list[str]
    has_stock: bool
    decisions: pl.DataFrame
    planned: pl.DataFrame = field(default_factory=Planned.create_empty)
    full: bool = False
    last_as_of: date | None = None
    last_targets: Mapping[str, Any] | None = None
    settings_changed: bool = False
    last_model: Mapping[str, Any] | None = None

    @classmethod
    def of(
        cls, staged: Staged, settings: Settings, last: Mapping[str, Any] | None = None, full: bool = False
    ) -> Tonight:
        """`last` is the last run's manifest."""
        fleet = staged.sites, Curves.of(staged.programs), staged.lines, staged.property_classes, staged.has_stock
        tonight = cls(staged.as_of, settings, *fleet, staged.decisions, staged.planned, full)
        if last is None:
            return tonight
        last_as_of = date.fromisoformat(last["as_of"])
        # Levels from a later date than tonight's cannot be carried back.
        full = full or last_as_of > staged.as_of
        # How the work is split and stored must move no level.
        planning = settings.model_dump(mode="json", by_alias=True, exclude={"scale", "store"})
        return replace(
            tonight,
            full=full,
            last_as_of=last_as_of,
            last_targets=None if full else last["targets"],
            last_model=None if full else last.get("demand_model"),
            settings_changed=any(last["settings"].get(name) != section for name, section in planning.items()),
        )

    @property
    def day(self) -> int:
        return day_number(self.as_of)

    @cached_property
    def silent_sites(self) -> pl.DataFrame:
        """The bases whose feed seems to have stopped, with their `last_issue` and `silent_days`."""
        last, days = pl.col("last_issue"), pl.col("issue_days")
        silent_days = (pl.lit(self.as_of) - last).dt.total_days()
        usual_gap = (last - pl.col("first_issue")).dt.total_days() / (days - 1)
        return self.sites.filter(
            pl.col("role") == "base",
            days >= _DAYS_FOR_A_HABIT,
            silent_days > self.settings.exceptions.feed_silent_days,
            silent_days > _GAPS_OF_SILENCE * usual_gap,
        ).select("site", "last_issue", silent_days=silent_days)

    @property
    def never_issues(self) -> pl.Expr:
        return pl.col("site").is_in(self.sites.filter(issue_rows=0)["site"].to_list())

    @property
    def feed_stopped(self) -> pl.Expr:
        return pl.col("site").is_in(self.silent_sites["site"].to_list())
