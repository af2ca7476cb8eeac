"""What a night decides for a shard."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import cast

import dataframely as dy
import polars as pl

from stockage_core.arrays import Flags
from stockage_core.planning.shard import Shard
from stockage_core.tables.planning import Ordering, State
from stockage_core.tables.results import Disposals, Held, Reductions, Shares, Transfers
from stockage_core.tables.rows import splice


@dataclass(frozen=True)
class Plan:
    """Row for row, but for the lists. Levels are null for a line that has none."""

    shard: Shard
    state: dy.DataFrame[State]
    ordering: dy.DataFrame[Ordering]
    held: pl.DataFrame = field(default_factory=Held.create_empty)
    transfers: pl.DataFrame = field(default_factory=Transfers.create_empty)  # these four from `with_moves`
    disposals: pl.DataFrame = field(default_factory=Disposals.create_empty)
    reductions: pl.DataFrame = field(default_factory=Reductions.create_empty)
    shares: pl.DataFrame = field(default_factory=Shares.create_empty)

    def take(self, rows: Flags) -> Plan:
        """Without the lists."""
        return Plan(
            self.shard.take(rows), State.cast(self.state.filter(rows)), Ordering.cast(self.ordering.filter(rows))
        )

    def spliced(self, rows: Flags, part: Plan) -> Plan:
        state, ordering = splice(self.state, rows, part.state), splice(self.ordering, rows, part.ordering)
        return replace(
            self,
            state=cast(dy.DataFrame[State], state),
            ordering=cast(dy.DataFrame[Ordering], ordering),
            held=pl.concat([self.held, part.held]),
        )
