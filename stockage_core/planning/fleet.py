"""A fleet as planning meets it: a shard at a time, or a sample of them all."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import polars as pl

from stockage_core.demand.sample import Sample, SampleDesign, joined
from stockage_core.history import History
from stockage_core.planning.runner import Runner


@dataclass(frozen=True)
class Fleet:
    """The lines in shards of whole items, and for each shard the last night's state of its lines, in any order."""

    shards: int
    load: Callable[[int], tuple[pl.DataFrame, History]]
    recall: Callable[[int], pl.DataFrame | None] = lambda _: None


def draw(fleet: Fleet, design: SampleDesign, runner: Runner, stage: str) -> Sample:
    """In two passes, so that no shard hands over more than its part of the sample."""
    limits = design.limits(runner.each_shard(stage, partial(_candidates, fleet, design), fleet.shards))
    return joined(runner.each_shard(stage, partial(_drawn, fleet, design, limits), fleet.shards))


def _candidates(fleet: Fleet, design: SampleDesign, number: int) -> pl.DataFrame:
    return design.candidates(fleet.load(number)[0])


def _drawn(fleet: Fleet, design: SampleDesign, limits: pl.DataFrame, number: int) -> Sample:
    return design.drawn(limits, *fleet.load(number))
