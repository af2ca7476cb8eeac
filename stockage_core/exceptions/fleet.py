"""Findings about whole files, sites and settings."""

from __future__ import annotations

import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.exceptions.rule import Rule
from stockage_core.ingest import Staged
from stockage_core.planning.decisions import still_to_come
from stockage_core.planning.status import STATUS
from stockage_core.planning.terms import unmatched_overrides
from stockage_core.planning.tonight import Tonight
from stockage_core.tables import KEY
from stockage_core.tables.results import Findings

_NO_ITEM = pl.lit(None, pl.String).alias("item")
_NO_LINE = (pl.lit(None, pl.String).alias("site"), _NO_ITEM)

_FEED_STOPPED = Rule(
    "feed_stopped",
    "high",
    pl.lit(True),
    pl.col("yearly_value") * pl.col("silent_days") / DAYS_PER_YEAR,
    "No issue from this site since {last_issue:date}, {silent_days} days ago. No min is lowered for that.",
    "Check the site's export. If the site has closed, set program_end under [site.NAME] in stockage.toml.",
)
_REJECTED_ROWS = Rule(
    "rejected_rows",
    "high",
    pl.lit(True),
    pl.lit(0),
    "{file:text}: {rows} not used. The first is row {row_number:text}: {reason:text}.",
    "Correct them in the export. Each is listed by: stockage query rejected",
)
_NEVER_ISSUES = Rule(
    "site_never_issues",
    "low",
    pl.lit(True),
    pl.lit(0),
    "This site has no issue at all, so nothing is ordered for it. Lines: {lines}.",
    "If it is in use, add its issues to the export; if it is new, give its items an initial_demand.",
)
_FUTURE_DECISION = Rule(
    "future_decision",
    "medium",
    pl.lit(True),
    pl.lit(0),
    "{file:text}, row {row_number:text}: this {decision:text} is dated {date:date}, so it does not count yet.",
    "If it is meant for now, give it the run's as-of date.",
)
_UNUSED_SETTING = Rule(
    "unused_setting",
    "medium",
    pl.lit(True),
    pl.lit(0),
    "The settings have a section [{section:text}], but the input has no such name.",
    "Spell it as the input does, or remove it.",
)


def fleet_findings(staged: Staged, tonight: Tonight, levels: pl.LazyFrame) -> pl.DataFrame:
    yearly_value = (pl.col("annual_demand") * pl.col("unit_price")).alias("yearly_value")
    # Silence is to be expected where no line is in use.
    by_site = (
        levels.filter("replenished", pl.col("annual_demand") > 0).group_by("site").agg(yearly_value.sum().round(2))
    )
    silent = tonight.silent_sites.lazy().join(by_site, on="site", validate="1:1").with_columns(_NO_ITEM)
    rejected = (
        pl.scan_parquet(staged.rejected_path, glob=False)
        .group_by("file")
        .agg(pl.len(), pl.col("row_number").min(), pl.col("reason").sort_by("row_number").first().str.strip_suffix("."))
        .with_columns(*_NO_LINE, rows=pl.col("len"))
    )
    criticalities = levels.select(pl.col("criticality").unique().drop_nulls()).collect().to_series()
    unmatched = unmatched_overrides(
        tonight.settings, {"site": staged.sites["site"], "class": staged.property_classes, "criticality": criticalities}
    )
    unused = pl.LazyFrame({"section": unmatched}, {"section": pl.String}).with_columns(_NO_LINE)
    idle = (
        levels.filter(tonight.never_issues, STATUS == "idle")
        .group_by("site")
        .agg(lines=pl.len())
        .with_columns(_NO_ITEM)
    )
    found = [_REJECTED_ROWS.findings(rejected), _UNUSED_SETTING.findings(unused), _NEVER_ISSUES.findings(idle)]
    found.append(_FUTURE_DECISION.findings(tonight.decisions.lazy().filter(still_to_come(tonight))))
    if not tonight.silent_sites.is_empty():
        found.append(_FEED_STOPPED.findings(silent))
    if not staged.faults.is_empty():
        # A rule reports an unknown programme line by line.
        faults = (
            staged.faults.lazy()
            .filter(pl.col("code") != "unknown_program")
            .join(levels.select(*KEY, yearly_value), on=KEY, how="left", validate="m:1")
        )
        found.append(faults.with_columns(value_at_stake=pl.col("yearly_value").round(2).fill_null(0)))
    return pl.concat(map(Findings.cast, pl.collect_all(found)))
