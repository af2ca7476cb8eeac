"""System demand: what the bases under each depot line consume, now and along their programmes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Flags, Floats, Ints
from stockage_core.demand.programs import Timeline
from stockage_core.planning.depots.chain import by_depot, depots_above
from stockage_core.planning.programs import timeline_of
from stockage_core.planning.shard import Shard
from stockage_core.planning.solve import PASSED_SHARE
from stockage_core.planning.status import RETIRED, STATUS
from stockage_core.planning.tonight import Tonight
from stockage_core.tables.planning import Support
from stockage_core.tables.rows import beside, flags, numbers

_FARTHEST_DAYS = 1 << 15
_USE = ["program_curve", "program_backward", "program_end", "program_start_day", "units_issued"]
_USE += ["annual_demand", "demand_per_level", "remaining_demand", "vmr", "step", *Support.column_names()]
_USE += ["season", "season_index", "event_demand", "program_reference", "given_annual_demand"]
# A depot that uses some items itself is no consumer of the rest.
_OWN_USE = pl.col("own_use") & ((pl.col("support_issues") > 0) | pl.col("foreseen"))
_CONSUMES = (pl.col("role") == "base") | _OWN_USE
STOCK = ["status", "position", "reorder_point", "order_quantity"]


def consumers_of(shard: Shard, state: pl.DataFrame) -> pl.DataFrame:
    """For each depot line, the lines whose use it must replace, in an average season. Row for row with the whole shard.

    One that has ended still tells its depot so. A base's yearly event is also one more large lump.
    """
    draws = flags(beside(shard.lines, shard.support, state), (~RETIRED | (STATUS == "ended")) & _CONSUMES)
    chain = by_depot(depots_above(shard.links["supplier"].to_numpy(), numbers(shard.terms, PASSED_SHARE)), draws)
    below = shard.pooled.select("pooled_listed", "event_above")
    lines = beside(_use(shard), state.select(STOCK), below)[chain["line"]].hstack(chain)
    usual, event, share = pl.col("annual_demand") / pl.col("season_index"), pl.col("event_demand"), pl.col("share")
    with_unlisted = share / pl.col("pooled_listed").fill_null(1)
    with_event = (
        pl.when(event > 0).then(event * (event / pl.col("step") - pl.col("vmr")) / (usual + event)).otherwise(0)
    )
    return lines.with_columns(
        (pl.col("demand_per_level") + event / pl.col("program_reference")) * with_unlisted,
        pl.col("remaining_demand") * share,
        vmr=1 + (pl.col("vmr") + with_event - 1) * share,
        annual_demand=(usual + event) * with_unlisted * ~RETIRED,
        is_base=share > 0,
        event_above=pl.col("event_above") * share * (pl.col("line") == pl.col("via")),
        lot=state["order_quantity"].gather(chain["via"]),
    ).drop("line", "share", "pooled_listed")


def _use(shard: Shard) -> pl.DataFrame:
    return beside(shard.lines, shard.terms, shard.usage, shard.support, shard.estimates).select("site", *_USE)


@dataclass(frozen=True)
class System:
    """The consumers under each of some depot lines. A depot with no base under it, or with `own_use`, is one too."""

    consumers: pl.DataFrame  # one row per depot line and consumer; `depot` is the depot line's row
    timeline: Timeline
    depots: int
    today: int

    @classmethod
    def of(cls, depots: Shard, below: pl.DataFrame, tonight: Tonight) -> System:
        """`below` are the `consumers_of` the whole shard."""
        rows = depots.links["row"].to_numpy()
        place = np.full(max(rows.max(initial=0), int(below["depot"].to_numpy().max(initial=0))) + 1, -1)
        place[rows] = np.arange(len(rows))
        supplied = below.with_columns(depot=place[below["depot"].to_numpy()]).filter(pl.col("depot") >= 0)
        alone = np.bincount(supplied["depot"].to_numpy(), minlength=len(rows)) == 0
        own = _use(depots).with_columns(depot=pl.int_range(pl.len()), is_base=False, via=-1 - pl.int_range(pl.len()))
        own = own.filter(alone | flags(beside(depots.lines, depots.support), _OWN_USE))
        consumers = (
            pl.concat([supplied, own], how="diagonal").sort("depot", maintain_order=True) if own.height else supplied
        )
        return cls(consumers, timeline_of(consumers, tonight.curves), len(rows), tonight.day)

    @property
    def depot(self) -> Ints:
        return self.consumers["depot"].to_numpy()

    def take(self, chosen: Flags) -> System:
        if chosen.all():
            return self
        kept = chosen[self.depot]
        renumbered = (np.cumsum(chosen) - 1)[self.depot[kept]]
        consumers = self.consumers.filter(kept).with_columns(depot=renumbered)
        return System(consumers, self.timeline.take(kept), int(chosen.sum()), self.today)

    def summed(self, per_consumer: Floats) -> Floats:
        return np.bincount(self.depot, per_consumer, self.depots).astype(np.float64)

    def summary(self, **figures: pl.Expr) -> pl.DataFrame:
        """One row per depot line."""
        return self.consumers.set_sorted("depot").group_by("depot", maintain_order=True).agg(**figures).drop("depot")

    def rate_on(self, day: Ints) -> Floats:
        """Units a year on each depot line's own day."""
        depot, timeline, per_level = self._by_programme
        return np.bincount(depot, per_level * timeline.level(day[depot]), self.depots).astype(np.float64)

    def each_uses(self, through_day: Ints) -> Floats:
        """Units that each consumer is expected to use after today."""
        return numbers(self.consumers, "demand_per_level") * self.timeline.level_years(self.today, through_day)

    def demand_until(self, day: Ints) -> Floats:
        depot, timeline, per_level = self._by_programme
        units = per_level * timeline.level_years(self.today, day[depot])
        return np.bincount(depot, units, self.depots).astype(np.float64)

    @cached_property
    def _by_programme(self) -> tuple[Ints, Timeline, Floats]:
        """The depot, timeline and demand per level of each run of consumers that share the first two, as most do."""
        keys = np.stack([self.depot, self.timeline.curve, self.timeline.backward, self.timeline.end_day])
        begins = np.ones(len(self.depot), bool)
        begins[1:] = (keys[:, 1:] != keys[:, :-1]).any(0)
        per_level = np.bincount(np.cumsum(begins) - 1, numbers(self.consumers, "demand_per_level"))
        return self.depot[begins], self.timeline.take(begins), per_level.astype(np.float64)

    def mean_rate(self, after_day: Ints, days: Floats) -> Floats:
        """Units a year over so many days, rounded up, after each depot line's own day."""
        whole = np.ceil(days).astype(np.int64)
        return (self.demand_until(after_day + whole) - self.demand_until(after_day)) * DAYS_PER_YEAR / whole

    def day_reaching(self, used_by: Callable[[Ints], Floats], units: Floats | Ints) -> Ints:
        """The first whole day by which so many units are used; some 90 years on if never."""
        day = np.full(len(units), self.today)
        for stride in _FARTHEST_DAYS >> np.arange(1, _FARTHEST_DAYS.bit_length()):
            day = np.where(used_by(day + stride) < units, day + stride, day)
        return np.asarray(day + 1)
