"""One shard from its rows to the stash, here or on a worker; and back from there."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import polars as pl

from stockage_core.history import History
from stockage_core.ingest.reading.ledger import Ledger
from stockage_core.ingest.sharding.census import CensusTaker
from stockage_core.ingest.sharding.cross_checks import check_variants
from stockage_core.ingest.sharding.fleet import Fleet
from stockage_core.ingest.sharding.lines import build_shard
from stockage_core.ingest.spool import Parcel
from stockage_core.ingest.stash import Stash
from stockage_core.ingest.tables.holdings import stock_by_line
from stockage_core.ingest.tables.receipts import receipts_by_line
from stockage_core.tables import with_blanks
from stockage_core.tables.inputs import Lines, OptionalFacts
from stockage_core.threads import together

_HISTORY = ("offsets", "day", "quantity", "start_day")


@dataclass(frozen=True)
class Written:
    """What the fleet needs to know of a shard."""

    ledger: Ledger
    census: CensusTaker
    used: dict[str, int]  # rows of each long table
    seen: dict[str, pl.Series]  # its sites, items and classes
    planned: pl.DataFrame
    has_stock: bool


def write_shard(parcel: Parcel[Fleet], number: int) -> Written:
    fleet = parcel.open().with_own_ledger(number)
    intake, as_of, used = fleet.intake, fleet.timeline.as_of, dict[str, int]()
    stock, used["stock"] = stock_by_line(intake, fleet.rows("stock", number), fleet.units, as_of, fleet.positive_stock)
    receipts, used["receipts"] = receipts_by_line(intake, fleet.rows("receipts", number), as_of)
    check_variants(intake, stock)
    shard, census = build_shard(fleet, number, fleet.rows("issues", number), stock, receipts), CensusTaker()
    together(
        partial(census.add, shard.lines, shard.history),
        partial(fleet.stash.put, f"lines-{number}", shard.lines.rechunk()),
        *(partial(fleet.stash.put, f"{name}-{number}", getattr(shard.history, name)) for name in _HISTORY),
    )
    seen = {name: shard.lines[name].unique() for name in ("site", "item", "property_class")}
    used["issues"] = shard.issue_rows
    return Written(intake.ledger, census, used, seen, shard.planned, stock["on_hand"].count() > 0)


def read_shard(stash: Stash, number: int, as_of_day: int) -> tuple[pl.DataFrame, History]:
    # With columns in several chunks, each query on these beside other frames would first copy them all.
    lines = Lines.cast(with_blanks(stash.frame(f"lines-{number}").rechunk(), OptionalFacts))
    offsets, day, quantity, start_day = (stash.array(f"{name}-{number}") for name in _HISTORY)
    return lines, History(offsets, day, quantity, start_day, as_of_day)
