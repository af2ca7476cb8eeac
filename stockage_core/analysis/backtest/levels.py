"""The levels that each policy would have set on a past date, from the input as it stood then."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

import dataframely as dy
import polars as pl

from stockage_core.analysis.backtest.shelves import day_numbers, replayed, stage_of
from stockage_core.analysis.staging import some_items, staged_as_of
from stockage_core.errors import RefusedError
from stockage_core.history import History
from stockage_core.ingest import load_shard
from stockage_core.planning import Fleet, Multipliers, Tonight, plan_lines
from stockage_core.planning.estimates import DemandModel
from stockage_core.planning.night import fit_fleet
from stockage_core.planning.runner import InProcess
from stockage_core.planning.shard import line_terms
from stockage_core.planning.solve import in_units, limits_of, terms_of
from stockage_core.planning.status import AT_BASE, HAS_LEVELS, STATUS
from stockage_core.policy.limits import nearest_allowed
from stockage_core.policy.rivals import days_of_supply, normal_safety_stock
from stockage_core.policy.terms import Levels
from stockage_core.progress import counted
from stockage_core.settings import Settings
from stockage_core.tables import KEY, Line
from stockage_core.tables.inputs import Balances, CurrentLevels, GivenDemand, Lines, ReplacedBalances
from stockage_core.tables.planning import FixedLevels
from stockage_core.tables.rows import beside

METHODS = ("optimal", "exact", "approximate")
RULE_67_1, NORMAL, CURRENT = "67-1", "normal", "current"
POLICIES = (*METHODS, RULE_67_1, NORMAL, CURRENT)

# A policy is also replayed leaner and fuller than it is set, to trace its stock value against its fill rate.
# At each step a method's shortage cost is multiplied, and the normal formula's service level is replaced.
SHORTAGE_FACTOR = {-2: 0.04, -1: 0.2, 0: 1.0, 1: 5.0, 2: 25.0}
CYCLE_SERVICE = {-2: 0.6, -1: 0.8, 0: 0.95, 1: 0.995, 2: 0.9999}

# `stock` tells of today. An empty shelf today must not explain a silence of years ago.
_TODAYS = dict.fromkeys(
    [
        *Balances.column_names(),
        *ReplacedBalances.column_names(),
        *CurrentLevels.column_names(),
        "open_orders",
        "dated_lots",
    ]
)
_FIXED = FixedLevels.column_names()
_REPLAYED = HAS_LEVELS & (STATUS != "replaced")
# Only `optimal` weighs stocking a base for what its peers use. The others must not be made to hold one of each.
_FOR_PEERS = pl.col("implied") & AT_BASE & pl.all_horizontal(pl.col("program", *GivenDemand.column_names()).is_null())


class PastLevels(Line):
    policy = dy.Enum(POLICIES, primary_key=True)
    step = dy.Int8(primary_key=True)  # 0 for the policy as it is set
    computed_on = dy.Date(primary_key=True)
    reorder_point = dy.Float64()
    order_quantity = dy.Float64()
    annual_demand = dy.Float64(nullable=True)
    expected_short_per_year = dy.Float64(nullable=True)  # null for a rule that promises nothing


def past_levels(folder: Path, settings: Settings, dates: list[date], share: float) -> pl.DataFrame:
    """For a share of the items. Demand is fitted on the whole fleet, as the nightly run fits it.

    The input is read afresh as of each date, because cutting a later reading short would keep what later rows did to
    it: a return netted against an earlier issue, a newer price, a later receipt.
    """
    budget = settings.policy.budget
    runs = [
        _Runs(method, with_method(_with_policy(settings, budget=budget and budget * share), method))
        for method in METHODS
    ]
    for day in counted(dates, "Setting past levels"):
        with staged_as_of(folder, settings, day) as staged:
            tonight = Tonight.of(staged, runs[0].settings)
            model = fit_fleet(
                Fleet(staged.shards, lambda shard: _without_stock(*load_shard(staged, shard))), tonight, InProcess()
            )
            lines, history = _without_stock(*some_items(staged, share))
        try:
            for each in runs:
                each.night(lines, history, tonight, model)
        except RefusedError as refusal:
            sampled = f", for a sample of {share:.1%} of the items" if share < 1 else ""
            cause = f"on {day} in the backtest{sampled}, {refusal.cause}"
            raise RefusedError(refusal.source, refusal.place, cause, refusal.cure) from None
    return pl.concat(levels for each in runs for levels in each.levels)


def _without_stock(lines: pl.DataFrame, history: History) -> tuple[pl.DataFrame, History]:
    return Lines.cast(lines.with_columns(**_TODAYS)), history


class _Runs:
    """One method's nights. Each starts from the state that the last left, and the stock that its levels led to."""

    def __init__(self, method: str, settings: Settings) -> None:
        self.method, self.settings = method, settings
        self.dates: list[date] = []
        self.levels: list[pl.DataFrame] = []
        self.state: pl.DataFrame | None = None
        self.targets: dict[str, object] | None = None

    def night(self, lines: pl.DataFrame, history: History, tonight: Tonight, model: DemandModel) -> None:
        last_as_of = self.dates[-1] if self.dates else None
        tonight = replace(tonight, settings=self.settings, last_as_of=last_as_of, last_targets=self.targets)
        if self.method != "optimal" and self.settings.policy.range == "economic":
            lines = lines.with_columns(stocked=pl.when(_FOR_PEERS).then(False).otherwise("stocked"))
        plan = partial(plan_lines, self._stocked(lines, history, tonight), history, model=model)
        as_set, night = plan(tonight, self.state)
        found = [as_set.state.with_columns(policy=pl.lit(self.method), step=0)]
        for step, factor in SHORTAGE_FACTOR.items():
            if step:
                steered = Multipliers(
                    night.multipliers.capital_charge, night.multipliers.shortage_costs, shortage_factor=factor
                )
                afresh = plan(tonight, multipliers=steered)[0].state
                found.append(afresh.with_columns(policy=pl.lit(self.method), step=step))
        found = [levels.filter(_REPLAYED) for levels in found]
        if self.method == "exact":
            found += _rival_levels(found[-1], self.settings)
        self.levels += [PastLevels.cast(levels.with_columns(computed_on=tonight.as_of)) for levels in found]
        # A line that has only now joined starts with no more than this.
        self.state = as_set.state.with_columns(
            pl.col("position").fill_null(pl.when(_REPLAYED).then("stock_control_level"))
        )
        self.dates, self.targets = [*self.dates, tonight.as_of], night.targets

    def _stocked(self, lines: pl.DataFrame, history: History, tonight: Tonight) -> pl.DataFrame:
        if not self.dates:
            return lines
        levels = pl.concat(self.levels).filter(policy=self.method, step=0)
        known = beside(lines, line_terms(lines, history, tonight))
        stage = stage_of(known, history, day_numbers(self.dates), tonight.planned)
        found = replayed(stage, known, levels, self.dates)
        net, position = (pl.Series(units, nan_to_null=True) for units in (found.net_stock, found.position))
        return lines.with_columns(on_hand=net.clip(0), due_out=(-net).clip(0), due_in=position - net)


def with_method(settings: Settings, method: str) -> Settings:
    """The same settings, with one method for every line, unattended."""
    overrides = {
        kind: {name: section.model_copy(update={"method": None}) for name, section in getattr(settings, kind).items()}
        for kind in ("site", "property_class", "criticality")
    }
    return _with_policy(unattended(settings), method=method).model_copy(update=overrides)


def unattended(settings: Settings) -> Settings:
    """Nobody is there to answer a hold or to make a transfer."""
    unheld = settings.holds.model_copy(update={"enabled": False})
    return _with_policy(settings, transfers="none").model_copy(update={"holds": unheld})


def _with_policy(settings: Settings, **changes: object) -> Settings:
    return settings.model_copy(update={"policy": settings.policy.model_copy(update=changes)})


def _rival_levels(lines: pl.DataFrame, settings: Settings) -> Iterator[pl.DataFrame]:
    """The rules work from the same averages as `exact`, and keep to the same packs, limits and locks."""
    terms, limits = terms_of(lines), limits_of(lines)

    def framed(policy: str, step: int, levels: Levels) -> pl.DataFrame:
        allowed = {name: in_units(lines, steps) for name, steps in nearest_allowed(levels, limits)._asdict().items()}
        allowed = {name: lines[fixed].fill_null(allowed[name]) for name, fixed in zip(allowed, _FIXED, strict=True)}
        return lines.select(
            *KEY, "annual_demand", policy=pl.lit(policy), step=step, expected_short_per_year=None, **allowed
        )

    yield framed(RULE_67_1, 0, days_of_supply(terms, settings.policy.category_split_price))
    for step, service in CYCLE_SERVICE.items():
        yield framed(NORMAL, step, normal_safety_stock(terms, service))
