"""Choose each item's shard, and deal the long tables' rows out to the shards."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from stockage_core.errors import RefusedError
from stockage_core.grouping import grouped
from stockage_core.ingest.reading.intake import Intake
from stockage_core.ingest.sharding.lines import MOST_PEERS
from stockage_core.ingest.spool import Spool
from stockage_core.ingest.stash import Stash
from stockage_core.ingest.tables.replacements import Replacements
from stockage_core.threads import one_ahead

SHARD_LINES = 280_000  # planning takes about 3 kB a line
SHARD_ROWS = 6_000_000
SHARD_BYTES = 200 << 20  # binds where rows carry ids and descriptions
_SCRAMBLE = np.uint32(2_654_435_761)  # samples are taken in order of hash, and should not all fall in one shard


def with_implied(intake: Intake, named: int, sites: pl.DataFrame) -> int:
    """At most how many lines come of so many that the tables name: depots get them too, and so may other bases."""
    items, depots = len(intake.names["item"]), sites["supplied_by"].drop_nulls().n_unique()
    if intake.settings.policy.range == "economic":
        named = max(named, min(named * MOST_PEERS, items * sites["supplied_by"].count()))
    return named + min(named, items * depots)


def shards_needed(lines: int, rows: int, spools: Iterable[Spool]) -> int:
    return math.ceil(max(1, lines / SHARD_LINES, rows / SHARD_ROWS, sum(each.bytes for each in spools) / SHARD_BYTES))


def place_items(intake: Intake, replacements: Replacements, spools: Sequence[Spool], shards: int) -> pl.DataFrame:
    """By code, each item's `item_hash` and `shard`. Shards are even in items and in rows, as far as both can be.

    Ranges of names would merge a little faster, but one range may hold all the items that are at many sites.
    """
    keys = intake.names["item"].keys.cast(pl.Binary)
    item_hash = np.fromiter(map(zlib.crc32, keys), np.uint32, len(keys))
    shard, most = np.zeros(len(keys), np.uint32), intake.settings.scale.max_item_rows
    if len(keys) and (shards > 1 or sum(intake.ledger.read.values()) > most):
        family = replacements.families(len(keys))
        rows = np.bincount(family, sum(each.rows_by_item(len(keys)) for each in spools), len(keys))
        if rows.max() > most:
            raise _too_busy(intake, int(rows.argmax()), int(rows.max()))
        order = np.argsort(item_hash * _SCRAMBLE, kind="stable")
        weight = (rows / max(rows.sum(), 1) + np.bincount(family, minlength=len(keys)) / len(keys))[order]
        shard[order] = np.minimum((np.cumsum(weight) - weight / 2) / weight.sum() * shards, shards - 1)
        shard = shard[family]
    return pl.DataFrame({"item_hash": item_hash, "shard": shard})


def _too_busy(intake: Intake, item: int, rows: int) -> RefusedError:
    cause = f"it has {rows:,} rows, with any items that it replaces or is replaced by, and the limit is "
    cause += f"{intake.settings.scale.max_item_rows:,}: an item's rows must all be in memory at once"
    cure = "Check that the item column is the right one. Export a total for each day, or raise scale.max_item_rows."
    return RefusedError(intake.files["issues"][0], f"item {intake.names['item'].spelled[item]}", cause, cure)


def deal(stash: Stash, table: str, batches: Iterable[pl.DataFrame], shard_of: pl.Series, shards: int) -> list[Spool]:
    """An only shard is always built in this process."""
    room = math.inf if stash.in_memory or shards == 1 else 0
    spools = [Spool(stash.folder, f"{table}-of-{shard}", room) for shard in range(shards)]

    def parts(rows: pl.DataFrame) -> list[pl.DataFrame]:
        if shards == 1:
            return [rows]
        order, starts = grouped(shard_of.gather(rows["item"]).to_numpy(), shards)
        rows = rows.rechunk()
        return [rows[order[start:stop]] for start, stop in pairwise(starts)]

    for dealt in one_ahead(map(parts, batches)):
        for spool, part in zip(spools, dealt, strict=True):
            spool.add(part)
    return spools
