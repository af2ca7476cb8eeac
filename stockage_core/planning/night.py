"""The one function that plans a night. The run, the what-ifs, the backtest and the benchmarks all call it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

import polars as pl

from stockage_core.demand.sample import Sample, by_class
from stockage_core.history import History
from stockage_core.planning.estimates import DemandModel, fit_demand
from stockage_core.planning.fleet import Fleet, draw
from stockage_core.planning.moves import with_moves
from stockage_core.planning.plan import Plan
from stockage_core.planning.review import review_shard
from stockage_core.planning.runner import InProcess, Runner
from stockage_core.planning.shard import Shard, prepare, trusted_view
from stockage_core.planning.targets import sample
from stockage_core.planning.targets.meet import has_targets, meet_targets, totals
from stockage_core.planning.targets.multipliers import Multipliers
from stockage_core.planning.tonight import Tonight
from stockage_core.progress import working
from stockage_core.tables.inputs import Lines
from stockage_core.tables.planning import State

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Night(Generic[_Result]):
    model: DemandModel
    multipliers: Multipliers
    targets: dict[str, Any] | None  # how they were met, for the manifest and the next night
    delivered: list[_Result]


def plan_night(
    fleet: Fleet,
    tonight: Tonight,
    deliver: Callable[[Plan, int], _Result],
    runner: Runner,
    model: DemandModel | None = None,
    multipliers: Multipliers | None = None,
) -> Night[_Result]:
    """Fit demand, meet the targets, and hand each shard's plan to `deliver`. A given model or multipliers stand."""
    model = model or fit_fleet(fleet, tonight, runner)
    shards, targets = _Shards(fleet, tonight, model), None
    finished, delivered = partial(_finished, deliver, tonight), dict[str, list[_Result]]()

    def measure(tried: Multipliers) -> pl.DataFrame:
        return pl.concat(runner.each_shard("targets", partial(shards.planned, tried, _totals), fleet.shards))

    def measure_and_deliver(tried: Multipliers) -> pl.DataFrame:
        """A trial of a large fleet is likely to be the last, and too dear to repeat."""
        both = runner.each_shard("levels", partial(shards.planned, tried, partial(_both, finished)), fleet.shards)
        delivered.clear()
        delivered[repr(tried)] = [result for _, result in both]
        return pl.concat(sums for sums, _ in both)

    if multipliers is None and has_targets(tonight.settings):
        if tonight.lines > sample.LARGE_FLEET:
            estimate = _Estimate(fleet, tonight, model, runner)
            multipliers, targets = meet_targets(measure_and_deliver, tonight.settings, tonight.last_targets, estimate)
        else:
            multipliers, targets = meet_targets(measure, tonight.settings, tonight.last_targets)
    multipliers = multipliers or Multipliers()
    results = delivered.get(repr(multipliers))
    results = results or runner.each_shard("levels", partial(shards.planned, multipliers, finished), fleet.shards)
    return Night(model, multipliers, targets, results)


def plan_lines(
    lines: pl.DataFrame,
    history: History,
    tonight: Tonight,
    state: pl.DataFrame | None = None,
    model: DemandModel | None = None,
    multipliers: Multipliers | None = None,
) -> tuple[Plan, Night[Plan]]:
    """`plan_night` for lines that are all in memory."""
    fleet = Fleet(1, lambda _: (lines, history), lambda _: state)
    night = plan_night(fleet, tonight, lambda plan, _: plan, InProcess(), model, multipliers)
    return night.delivered[0], night


def fit_fleet(fleet: Fleet, tonight: Tonight, runner: Runner) -> DemandModel:
    return runner.once("fit", partial(fit_demand, demand_sample(fleet, tonight, runner), tonight))


def demand_sample(fleet: Fleet, tonight: Tonight, runner: Runner) -> Sample:
    """The lines from which class figures are fitted, as the demand model sees them."""
    lines, history = draw(fleet, by_class(tonight.lines, len(tonight.property_classes)), runner, "sample")
    return runner.once("sample", partial(trusted_view, lines, history, tonight))[2]


@dataclass
class _Shards:
    fleet: Fleet
    tonight: Tonight
    model: DemandModel

    def planned(self, multipliers: Multipliers, deliver: Callable[[Plan, int], _Result], number: int) -> _Result:
        shard = self._only if self.fleet.shards == 1 else self._prepared(number)
        return deliver(review_shard(shard, self.tonight, multipliers), number)

    @cached_property
    def _only(self) -> Shard:
        """Kept between the trials of a target. Several shards would not fit in memory."""
        return self._prepared(0)

    def _prepared(self, number: int) -> Shard:
        lines, history = self.fleet.load(number)
        recalled = self.fleet.recall(number)
        state = State.create_empty() if recalled is None else State.cast(recalled)
        return prepare(Lines.cast(lines), history, state, self.tonight, self.model)


@dataclass
class _Estimate:
    """The fleet's totals at any multipliers, from a sample of its items. It is drawn only if it is needed."""

    fleet: Fleet
    tonight: Tonight
    model: DemandModel
    runner: Runner

    def __call__(self, tried: Multipliers) -> pl.DataFrame:
        shard, weight = self._sample
        with working("targets"):
            return totals(review_shard(shard, self.tonight, tried).state, weight)

    @cached_property
    def _sample(self) -> tuple[Shard, pl.Series]:
        lines, history = draw(self.fleet, sample.by_priority(self.tonight.lines), self.runner, "targets")
        shard = prepare(Lines.cast(lines), history, State.create_empty(), self.tonight, self.model)
        return shard, sample.weights(lines)


def _both(deliver: Callable[[Plan, int], _Result], plan: Plan, number: int) -> tuple[pl.DataFrame, _Result]:
    return totals(plan.state), deliver(plan, number)


def _finished(deliver: Callable[[Plan, int], _Result], tonight: Tonight, plan: Plan, number: int) -> _Result:
    return deliver(with_moves(plan, tonight), number)


def _totals(plan: Plan, _: int) -> pl.DataFrame:
    return totals(plan.state)
