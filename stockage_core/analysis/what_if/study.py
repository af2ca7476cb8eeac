"""What `budget`, `compare` and `sensitivity` share: the lines they study, a sample of very many, and their totals."""

from __future__ import annotations

import shutil
import tempfile
import weakref
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from uuid import uuid4

import numpy as np
import polars as pl

from stockage_core.disk import plain_faults
from stockage_core.errors import RefusedError
from stockage_core.history import History
from stockage_core.ingest import stage_inputs
from stockage_core.planning import Fleet, Multipliers, Night, Tonight, plan_lines, plan_night
from stockage_core.planning.runner import InProcess
from stockage_core.planning.solve import in_steps, levels_of, with_levels
from stockage_core.planning.status import AT_BASE, HAS_LEVELS, SERVED, STATUS
from stockage_core.policy.terms import Levels
from stockage_core.progress import working
from stockage_core.settings import Settings
from stockage_core.store.pieces import FiledPiece, Piece
from stockage_core.store.recall import recalled_fleet
from stockage_core.store.runs import last_run
from stockage_core.store.service import VALUE_AT_MAX, fill_rate, spread
from stockage_core.tables import KEY
from stockage_core.tables.inputs import CurrentLevels
from stockage_core.tables.rows import beside, flags

SAMPLE_LINES = 30_000
_SERVING = (AT_BASE | ~AT_BASE.any()) & SERVED


class Inputs:
    """The input in shards, in a temporary folder that lasts as long as this does."""

    def __init__(self, folder: Path, settings: Settings, as_of: date | None) -> None:
        work = Path(tempfile.mkdtemp(prefix="stockage-"))
        weakref.finalize(self, shutil.rmtree, work, ignore_errors=True)
        with plain_faults(work):
            self.staged = stage_inputs(folder, settings, work, as_of)

    def put_by(self, rows: pl.DataFrame) -> Piece:
        """A shard's part of a table. A study makes many, so they go to disk even where the shards do not."""
        folder = self.staged.stash.folder
        with plain_faults(folder):
            return FiledPiece(folder / uuid4().hex).write(rows, self.staged.shards)


@dataclass(frozen=True)
class Study:
    """The State that a full run would leave, in a part for each shard of the fleet."""

    inputs: Inputs
    fleet: Fleet
    parts: list[pl.LazyFrame]  # the lines that have levels, each standing for `weight` lines
    others: pl.LazyFrame  # the rest
    notes: list[str]
    tonight: Tonight
    night: Night[pl.LazyFrame]

    @property
    def as_of(self) -> date:
        return self.tonight.as_of

    @property
    def lines(self) -> pl.LazyFrame:
        return pl.concat(self.parts)

    def count(self, condition: pl.Expr) -> int:
        return int(self.lines.select(condition.sum()).collect().item())

    def cut_to(self, lines: pl.DataFrame) -> Study:
        """The study of some whole items, in one part."""
        items, lined, histories, states = pl.col("item_hash").is_in(lines["item_hash"].implode()), [], [], []
        for number in range(self.fleet.shards):
            own, history = self.fleet.load(number)
            lined.append(own.filter(items))
            histories.append(history.take(flags(own, items)))
            states += [] if (state := self.fleet.recall(number)) is None else [state.filter(items)]
        own = pl.concat(lined).with_row_index().sort(KEY)
        loaded = own.drop("index"), History.concat(histories).take(own["index"].to_numpy())
        fleet = Fleet(1, lambda _: loaded, lambda _: pl.concat(states) if states else None)
        return replace(self, fleet=fleet, parts=[lines.lazy()])

    def planned_at(self, multipliers: Multipliers, part: int = 0) -> pl.DataFrame:
        """A part's lines, planned with other multipliers and priced at their own costs."""
        lines, recalled = self.parts[part].collect(), self.fleet.recall(part)
        plan, _ = plan_lines(*self.fleet.load(part), self.tonight, recalled, self.night.model, multipliers)
        state = plan.state.join(lines.select(KEY), KEY, "semi", maintain_order="left")
        found = beside(lines, state, lines.select("shortage_cost"))
        return with_levels(found, levels_of(found))


def read_folder(folder: Path, settings: Settings, as_of: date | None) -> Inputs:
    with working("Reading the input"):
        return Inputs(folder, settings, as_of)


def propose(inputs: Inputs, settings: Settings, out: Path) -> Study:
    """As `run --full` would, from the last run in `out`."""
    run, last = last_run(out)
    tonight, fleet = (
        Tonight.of(inputs.staged, settings, last, full=True),
        recalled_fleet(inputs.staged, run, InProcess()),
    )
    night = plan_night(fleet, tonight, lambda plan, _: inputs.put_by(plan.state).scan(), InProcess())
    parts = [state.filter(HAS_LEVELS).with_columns(weight=1.0) for state in night.delivered]
    others = pl.concat(night.delivered).filter(~HAS_LEVELS)
    study = Study(inputs, fleet, parts, others, left_out(others.select(why=STATUS)), tonight, night)
    if not study.count(HAS_LEVELS):
        cure = "Give the items a unit_price. `stockage check` shows how each file is read."
        raise RefusedError("the input", None, "no line has a price, so there are no levels to study", cure)
    return study


def left_out(others: pl.LazyFrame) -> list[str]:
    counts = others.group_by("why").len().sort("why").collect()
    return [f"Lines left out: {', '.join(f'{count:,} {why}' for why, count in counts.rows())}."] if len(counts) else []


def sample(lines: pl.LazyFrame, most: int = SAMPLE_LINES) -> tuple[pl.DataFrame, list[str]]:
    """All the lines, or about `most` of them, each with the `weight` that makes totals unbiased, and a note if so.

    A few lines hold most of the money and the shortages, so an item's chance grows with its share of those.
    """
    sizes = [VALUE_AT_MAX, pl.col("expected_short_per_year"), pl.col("annual_demand"), pl.col("annual_cost")]
    sums = lines.select(pl.len(), *(size.sum().alias(str(place)) for place, size in enumerate(sizes)))
    count, *wholes = sums.collect().row(0)
    if count <= most:
        return lines.with_columns(weight=1.0).sort(KEY).collect(), []
    shares = [size / whole for size, whole in zip(sizes, wholes, strict=True) if whole > 0]
    chance = (most * pl.mean_horizontal(*shares, pl.lit(1 / count))).mean().clip(upper_bound=1)
    chances = lines.group_by("item_hash").agg(chance=chance).filter(pl.col("item_hash") / 2.0**32 < pl.col("chance"))
    weights = chances.select("item_hash", weight=1 / pl.col("chance")).collect()
    taken = lines.filter(pl.col("item_hash").is_in(weights["item_hash"].implode())).drop("weight", strict=False)
    chosen = taken.collect().join(weights, "item_hash", validate="m:1").sort(KEY)
    return chosen, [f"Totals are estimated from a sample of {len(chosen):,} of {count:,} lines, weighted by size."]


def total(figure: pl.Expr | str) -> pl.Expr:
    return ((pl.col(figure) if isinstance(figure, str) else figure) * pl.col("weight")).sum()


def fill_spread() -> dict[str, pl.Expr]:
    return spread(_SERVING, pl.col("weight"))


def outcome() -> dict[str, pl.Expr]:
    """What a planner asks of any set of levels."""
    short, demand = (total(pl.col(name) * _SERVING) for name in ("expected_short_per_year", "annual_demand"))
    return {
        "stock_value": total(VALUE_AT_MAX),
        "fill_rate": fill_rate(demand, short),
        "short_per_year": short,
        "orders_per_year": total("expected_orders_per_year"),
        "annual_cost": total("annual_cost"),
    }


def at_current_levels(lines: pl.DataFrame) -> pl.DataFrame:
    """Lines that have current levels, at those levels. Their maximum is kept, and R is brought to at least 0 below it.

    A maximum below 1 means that the line is not stocked: every issue is short, and is ordered on its own.
    """
    point, lot = (in_steps(lines, pl.col(name)) for name in CurrentLevels.column_names())
    top = np.ceil(point + lot.clip(0)).clip(0, 1e15).astype(np.int64)
    point = np.minimum(np.floor(point.clip(0, 1e15)).astype(np.int64), top - 1)
    return with_levels(lines, Levels(point, top - point))
