"""Replay a fleet's own history against the levels that each policy would have set as time passed."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from stockage_core.analysis.backtest.dates import level_dates, longest_period
from stockage_core.analysis.backtest.levels import CURRENT, PastLevels, past_levels, with_method
from stockage_core.analysis.backtest.replay import Stage
from stockage_core.analysis.backtest.shelves import day_numbers, replayed, stage_of, standing
from stockage_core.analysis.backtest.totals import totals, with_savings
from stockage_core.analysis.staging import some_items, staged_as_of
from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.errors import RefusedError
from stockage_core.planning import Tonight
from stockage_core.planning.moves.stock import WAITING_COST
from stockage_core.planning.orders import UNIT
from stockage_core.planning.peers import FOR_PEERS
from stockage_core.planning.shard import line_terms
from stockage_core.planning.targets.meet import has_targets
from stockage_core.progress import working
from stockage_core.settings import Settings
from stockage_core.tables import KEY
from stockage_core.tables.results import in_whole_units
from stockage_core.tables.rows import beside

MOST_LINES = 20_000
ALL_LINES, WITH_CURRENT = "all", "with_current_levels"


@dataclass(frozen=True)
class Backtest:
    """`summary` and `classes` have a `scope`: all lines, and again those with current levels if only some have them."""

    summary: pl.DataFrame  # one row per scope and policy
    classes: pl.DataFrame  # per scope, property class and policy
    curve: pl.DataFrame  # per policy and step from lean to full
    lines: pl.DataFrame  # per line and policy
    levels: pl.DataFrame  # per line, policy and date
    method: str  # whose savings are shown
    targeted: bool  # the methods were steered by a budget or a fill rate
    dates: list[date]
    as_of: date
    fleet_lines: int
    item_share: float  # of the fleet's items that were sampled
    unreplayed_share: float  # of the units issued in the period, those on lines that had no levels yet, or no price
    long_pipeline_share: float  # of the lines, those whose pipeline time is over half the period
    depot_lines: int  # that supply other lines of the replay
    jobs: bool  # planned jobs were ordered ahead


def run_backtest(
    folder: Path,
    settings: Settings,
    as_of: date | None = None,
    start: date | None = None,
    every_months: int | None = None,
    most_lines: int = MOST_LINES,
) -> Backtest:
    with staged_as_of(folder, settings, as_of) as staged:
        share = min(most_lines / max(staged.lines, 1), 1.0)
        lines, history = some_items(staged, share)
    first_issue = staged.sites.select(pl.col("first_issue").min()).item()
    dates = level_dates(folder, first_issue, staged.as_of, start, every_months, longest_period(staged))
    # Every policy pays for waiting, though only this method's terms have it.
    terms = line_terms(lines, history, Tonight.of(staged, with_method(settings, "optimal")))
    lines, days = beside(lines, terms).with_row_index("row"), day_numbers(dates)
    issued = stage_of(lines, history, days).history.units_between(days[0], history.as_of_day).sum()

    levels = past_levels(folder, settings, dates, share)
    joined = levels.group_by(KEY).agg(joined_on=pl.col("computed_on").min())
    lines = lines.filter(pl.col("unit_price") > 0).join(joined, KEY, validate="1:1").sort(KEY)
    if lines.is_empty():
        cure = "`stockage check` shows how prices are read; a later --start or more --lines takes in more lines."
        raise RefusedError(folder, None, f"no base line had both a price and a history by {dates[-1]}", cure)
    with working("Replaying"):
        stage = stage_of(lines, history.take(lines["row"].to_numpy()), days, staged.planned)
        lines = lines.with_columns(supplies=np.isin(np.arange(lines.height), stage.supplier))
        levels, method = pl.concat([levels, _current_levels(lines)]), settings.policy.method
        outcomes = _outcomes(stage, lines, levels, dates, method)
        as_set = outcomes.filter(pl.col("step") == 0).drop("step")
        scoped = _scoped(as_set)
        summary = with_savings(scoped, ["scope"], method)
        classes = with_savings(scoped, ["scope", "property_class"], method)

    period = (staged.as_of - dates[0]).days
    covered = as_set.filter(pl.col("policy") == method)["issued_per_year"].to_numpy().sum() * period / DAYS_PER_YEAR
    everywhere = outcomes.filter(pl.len().over("policy", "step") == lines.height)
    return Backtest(
        summary=summary,
        classes=classes,
        curve=totals(everywhere, ["policy", "step"]),
        lines=as_set.drop("expected_short", "expected_demand").sort(*KEY, "policy"),
        levels=in_whole_units(levels, lines["step"])
        .filter(pl.col("step") == 0)
        .drop("step")
        .sort(*KEY, "policy", "computed_on"),
        method=method,
        targeted=has_targets(settings),
        dates=dates,
        as_of=staged.as_of,
        fleet_lines=staged.lines,
        item_share=share,
        unreplayed_share=max(float(1 - covered / issued), 0.0) if issued else 0.0,
        long_pipeline_share=float((lines["pipeline_days"] > period / 2).to_numpy().mean()),
        depot_lines=int(lines["supplies"].sum()),
        jobs=len(stage.reserved) > 0,
    )


def _current_levels(lines: pl.DataFrame) -> pl.DataFrame:
    """Today's levels in `stock`, held from the day each line joins. A depot's count only beside a base's."""
    # The ERP stocks nothing at a base that has the line only for its peers' sake.
    none = pl.when(FOR_PEERS, pl.col("current_reorder_point").count().over("item") > 0).then(UNIT)
    lines = lines.with_columns(
        pl.col("current_reorder_point").fill_null(-none), pl.col("current_order_quantity").fill_null(none)
    ).drop_nulls(["current_reorder_point", "current_order_quantity"])
    current = lines.filter(~pl.col("supplies") | (~pl.col("supplies")).any().over("item")).select(
        *KEY,
        policy=pl.lit(CURRENT),
        step=0,
        computed_on="joined_on",
        reorder_point=(pl.col("current_reorder_point") / UNIT).round(6).floor() * UNIT,
        order_quantity=(pl.col("current_order_quantity") / UNIT).round(6).ceil().clip(0) * UNIT,
    )
    return PastLevels.cast(current.with_columns(annual_demand=None, expected_short_per_year=None))


def _outcomes(stage: Stage, lines: pl.DataFrame, levels: pl.DataFrame, dates: list[date], method: str) -> pl.DataFrame:
    """One row per line, policy and step. Every policy is charged at the prices and costs of the as-of date.

    A line that has no levels under a policy is not counted in it, but plays its part in its network at the method's.
    """
    spans, usual = np.diff(stage.dates, append=stage.history.as_of_day), levels.filter(policy=method, step=0)
    period, outcomes = spans.sum(), []
    for (policy, step), own in levels.partition_by("policy", "step", as_dict=True).items():
        short, demand = (standing(lines, own, name, dates) for name in ("expected_short_per_year", "annual_demand"))
        found = replayed(stage, lines, pl.concat([own, usual.join(own, KEY, "anti")]), dates)
        yearly = {
            "orders_per_year": found.orders,
            "short_per_year": found.units_short,
            "requests_short": found.requests_short,
            "issued_per_year": found.units_issued,
            "waiting_days_per_year": found.waiting_days,
        }
        promised = np.where(np.isnan(short[:, -1]), np.nan, np.nan_to_num(short) @ spans)
        outcome = lines.with_columns(
            **{name: total * DAYS_PER_YEAR / period for name, total in yearly.items()},
            policy=pl.lit(policy, levels.schema["policy"]),
            step=step,
            stock_value=pl.col("unit_price") * (found.unit_days / period),
            # A depot promises its bases, not a customer.
            expected_short=pl.when(~pl.col("supplies")).then(pl.Series(promised, nan_to_null=True)),
            expected_demand=~pl.col("supplies") * pl.Series(np.nan_to_num(demand) @ spans),
        )
        outcomes.append(_costed(outcome.join(own, KEY, "semi")))
    return pl.concat(outcomes).sort("policy", "step", *KEY)


def _costed(outcome: pl.DataFrame) -> pl.DataFrame:
    charged = pl.when(shortage_per="request").then("requests_short").otherwise("short_per_year")
    costs = [
        pl.col("stock_value") * pl.col("holding_rate"),
        pl.col("orders_per_year") * pl.col("reorder_cost"),
        charged * pl.col("shortage_cost"),
        pl.col("waiting_days_per_year") * WAITING_COST,
    ]
    return outcome.select(
        *KEY,
        "property_class",
        "policy",
        "step",
        pl.sum_horizontal(costs).alias("annual_cost"),
        "stock_value",
        "orders_per_year",
        "short_per_year",
        "issued_per_year",
        "waiting_days_per_year",
        "expected_short",
        "expected_demand",
    )


def _scoped(outcomes: pl.DataFrame) -> pl.DataFrame:
    """Policies are only ever compared on the same lines."""
    is_current = pl.col("policy") == CURRENT
    with_current = outcomes.filter(is_current.any().over(KEY))
    if with_current.height in (0, outcomes.height):
        return outcomes.with_columns(scope=pl.lit(ALL_LINES))
    return pl.concat(
        [
            outcomes.filter(~is_current).with_columns(scope=pl.lit(ALL_LINES)),
            with_current.with_columns(scope=pl.lit(WITH_CURRENT)),
        ]
    )
