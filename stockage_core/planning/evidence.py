"""Evidence that is not taken on trust: outsized issues, and jumps in price or pipeline time."""

from __future__ import annotations

from dataclasses import dataclass

import dataframely as dy
import numpy as np
import polars as pl

from stockage_core.arrays import Floats
from stockage_core.demand.outsized import winsorised
from stockage_core.history import History
from stockage_core.planning.decisions import IS_VERDICT
from stockage_core.planning.tonight import Tonight
from stockage_core.tables.planning import Evidence, LineTerms
from stockage_core.tables.rows import beside, blank, numbers

# After this long, a deficit is no longer put down to a suspect issue.
_DEFICIT_DAYS = 91
# A suspect figure that has moved by less than this is the same evidence.
_SAME = 0.25
# With each figure that may jump, the terms that follow from it. The first is its foreseen value after production.
_FOLLOWERS = {
    "unit_price": ["post_production_price", "price_breaks"],
    "pipeline_days": ["post_production_days", "pipeline_days_source", "pipeline_days_sd", "last_buy_date"],
}


@dataclass(frozen=True)
class Belief:
    """One reading of the evidence."""

    terms: dy.DataFrame[LineTerms]
    quantity: Floats  # of each issue in the history
    doubted_units: pl.Series


def screen(
    terms: dy.DataFrame[LineTerms],
    history: History,
    previous: pl.DataFrame,
    rulings: pl.DataFrame,
    decisions: pl.DataFrame,
    tonight: Tonight,
) -> tuple[pl.DataFrame, Belief, Belief]:
    """The Evidence; what is trusted, without any suspect figure; and what is proposed, without the rejected ones."""
    accepted, trusted = _issues(history, decisions, tonight)
    doubted = (_recent_excess(history, quantity) for quantity in (trusted, accepted))
    lines = beside(rulings, _outsized(history, accepted, trusted)).with_columns(
        suspect_price=_jumped(terms, previous, "unit_price", tonight),
        suspect_pipeline_days=_jumped(terms, previous, "pipeline_days", tonight),
    )
    price, days, outsized = pl.col("suspect_price"), pl.col("suspect_pipeline_days"), pl.col("outsized_day")
    same = [
        figure.is_null() | ((figure / previous[figure.meta.output_name()] - 1).abs() < _SAME)
        for figure in (price, days)
    ]
    same.append(outsized.is_null() | (outsized <= previous["outsized_day"]))
    since = pl.when(*same).then(previous["suspect_since"]).fill_null(tonight.as_of)
    verdict = pl.when(pl.col("verdict_day") >= since.cast(pl.Int32)).then("verdict")
    lines = lines.with_columns(
        pl.when(verdict.ne_missing("approve")).then(pl.col("^suspect_.*$")), suspect_since=since, verdict=verdict
    )
    undecided = pl.col("verdict").is_null()
    suspect = outsized.is_not_null() | (undecided & (price.is_not_null() | days.is_not_null()))

    def without(set_aside: pl.Expr) -> dy.DataFrame[LineTerms]:
        kept = terms
        for figure, name in zip((price, days), _FOLLOWERS, strict=True):
            if (rows := lines.select(figure.is_not_null() & set_aside).to_series()).any():
                as_before = (
                    pl.when(rows).then(previous[each]).otherwise(each).alias(each) for each in (name, *_FOLLOWERS[name])
                )
                kept = LineTerms.cast(kept.with_columns(as_before))
        return kept

    beliefs = (
        Belief(without(pl.lit(True)), trusted, next(doubted)),
        Belief(without(~undecided), accepted, next(doubted)),
    )
    return Evidence.cast(lines.with_columns(suspect=suspect, doubted_units=beliefs[0].doubted_units)), *beliefs


def _issues(history: History, decisions: pl.DataFrame, tonight: Tonight) -> tuple[Floats, Floats]:
    rows = decisions.filter(IS_VERDICT).unique(["line", "date"], keep="last")
    line, day = rows["line"].to_numpy(), rows["date"].to_physical().to_numpy()
    verdicts = History.from_issues(line, day, numbers(rows, pl.col("decision") == "approve"), history.start_day, 0)
    return winsorised(history, verdicts, tonight.settings.exceptions.outsized_factor)


def _cut(history: History, quantity: Floats, to: Floats) -> pl.DataFrame:
    """The issues that were cut down."""
    issues = np.flatnonzero([] if quantity is to else quantity > to)
    line = np.searchsorted(history.offsets, issues, side="right") - 1
    return pl.DataFrame({"line": line, "day": history.day[issues], "quantity": quantity[issues], "to": to[issues]})


def _outsized(history: History, accepted: Floats, trusted: Floats) -> pl.DataFrame:
    latest = _cut(history, accepted, trusted).unique("line", keep="last").sort("line")
    found = latest.select(outsized_day="day", outsized_issue="quantity", usual_issue="to")
    return pl.DataFrame([whole.scatter(latest["line"], found[whole.name]) for whole in blank(found, len(history))])


def _recent_excess(history: History, believed: Floats) -> pl.Series:
    cut = _cut(history, history.quantity, believed).filter(pl.col("day") > history.as_of_day - _DEFICIT_DAYS)
    return pl.Series(
        np.bincount(cut["line"].to_numpy(), numbers(cut, pl.col("quantity") - pl.col("to")), len(history)),
        dtype=pl.Float64,
    )


def _jumped(terms: pl.DataFrame, previous: pl.DataFrame, name: str, tonight: Tonight) -> pl.Series:
    """Tonight's figure, where it is far from last night's and from what was foreseen."""
    factor = tonight.settings.holds.jump_factor
    before, foreseen = previous[name], previous[_FOLLOWERS[name][0]]
    far = [~(pl.col(name) / known).is_between(1 / factor, factor) for known in (before, foreseen.fill_null(before))]
    # A time that the planner sets is their own change; one that drops out of the catalogue is not.
    from_data = pl.lit(previous["pipeline_days_source"]).is_in(["item", "receipts"])
    from_data &= pl.col("pipeline_days_source").is_in(["item", "receipts", "settings"])
    return terms.select(pl.when(*far, pl.lit(before > 0), from_data | (name == "unit_price")).then(name)).to_series()
