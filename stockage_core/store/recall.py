"""Tonight's shards, each with its part of the last run's state."""

from __future__ import annotations

import math
from functools import partial
from pathlib import Path

import polars as pl

from stockage_core.ingest import Staged, load_shard
from stockage_core.planning import Fleet
from stockage_core.planning.runner import Runner
from stockage_core.store import pieces
from stockage_core.store.pieces import Piece, piece_of
from stockage_core.store.state import scan, scan_state
from stockage_core.tables.rows import compacted


def recalled_fleet(staged: Staged, previous_run: Path | None, runner: Runner) -> Fleet:
    """Several shards are each given their part first, so that the last run is read once and not once a shard."""
    parts = 0
    if previous_run and staged.shards > 1:
        count = scan(previous_run, "levels").select(pl.len()).collect().item()
        parts = math.ceil(count / pieces.ROWS_AT_ONCE) or 1  # few, since each leaves a piece for every shard
        runner.each_shard("recall", partial(_partition, staged, previous_run, math.ceil(count / parts)), parts)
    return Fleet(staged.shards, partial(load_shard, staged), partial(_recall, staged, previous_run, parts))


def _partition(staged: Staged, previous_run: Path, size: int, part: int) -> None:
    """Rows of no shard are left out."""
    rows = compacted(scan_state(previous_run).slice(part * size, size).collect(engine="in-memory")).rechunk()
    places = rows[["item_hash"]].with_row_index().join(staged.shard_of_item(), on="item_hash", validate="m:m")
    for shard in range(staged.shards):
        _piece(staged, shard, part).write(rows[places.filter(shard=shard)["index"].sort()])


def _recall(staged: Staged, previous_run: Path | None, parts: int, shard: int) -> pl.DataFrame | None:
    """Most shards are recalled once, so their memory is then given back."""
    if previous_run is None:
        return None
    if staged.shards == 1:
        return scan_state(previous_run).collect()
    own = [_piece(staged, shard, part) for part in range(parts)]
    if not all(piece.exists() for piece in own):
        items = staged.shard_of_item().filter(shard=shard)["item_hash"]
        return scan_state(previous_run).filter(pl.col("item_hash").is_in(items.implode())).collect().rechunk()
    rows = pl.concat(piece.read() for piece in own).rechunk()
    for piece in own if staged.stash.in_memory else ():
        piece.discard()
    return rows


def _piece(staged: Staged, shard: int, part: int) -> Piece:
    return piece_of(staged.stash, "previous", f"{shard}-{part}")
