"""The tables that have rows from every shard: how a shard writes its piece, and how the pieces become a run's files."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from typing import NamedTuple

import polars as pl

from stockage_core.exceptions import RANK, dated, fleet_findings, one_for_no_pipeline_times
from stockage_core.pipeline.job import Run
from stockage_core.store import merging
from stockage_core.store.first_dates import first_dates
from stockage_core.store.state import scan
from stockage_core.store.text import write_csv
from stockage_core.tables import KEY


class _Table(NamedTuple):
    order: pl.Expr = merging.BY_LINE
    parquet: bool = True
    csv: bool = False
    recurring: tuple[tuple[str, ...], str] | None = None  # what names a row from night to night, and its first date


def _largest_first(figure: str, *then: str) -> pl.Expr:
    return pl.struct(-pl.col(figure), "site", "item", *then)


_BLANKS_LAST = [part for name in ("supplier", "need_by") for part in (pl.col(name).is_null().alias(f"no_{name}"), name)]
TABLES = {
    "basis": _Table(),
    "levels": _Table(),
    "history": _Table(),
    "exceptions": _Table(RANK, csv=True, recurring=((*KEY, "code"), "first_seen")),
    "orders": _Table(csv=True),
    "purchases": _Table(pl.struct(*_BLANKS_LAST, "site", "item", "kind"), parquet=False, csv=True),
    "held": _Table(_largest_first("value_at_stake"), csv=True),
    "transfers": _Table(_largest_first("saving", "from_site"), csv=True, recurring=(("from_site", *KEY), "since")),
    "disposals": _Table(_largest_first("value"), csv=True),
    "low_service": _Table(),
}
LAST = ["basis", "history"]  # the summary and the workbook need neither, and need not wait for them


def write_piece(run: Run, shard: int | str, name: str, rows: pl.DataFrame) -> None:
    """Rows in order of line may be given for any table."""
    order = TABLES[name].order
    run.piece(name, shard).write(rows if order is merging.BY_LINE else rows.sort(order), run.staged.shards)


def write_findings(run: Run, shard: int | str, findings: pl.DataFrame) -> None:
    write_piece(run, shard, "exceptions", dated(findings, run.staged.acknowledged, run.staged.as_of))


def merge_table(run: Run, names: list[str], number: int) -> None:
    """Each table is a task of its own, and needs no other to be finished."""
    name, table = names[number], TABLES[names[number]]
    pieces = _exception_pieces(run) if name == "exceptions" else _batches(run, name)
    dating = table.recurring and run.previous_run and first_dates(scan(run.previous_run, name), *table.recurring)
    with ExitStack() as files:
        text = files.enter_context((run.draft / f"{name}.csv").open("wb")) if table.csv else None

        def stretches() -> Iterator[pl.DataFrame]:
            for place, rows in enumerate(merging.merged(pieces, table.order)):
                rows = dating(rows) if dating else rows
                if text:
                    write_csv(rows, text, mark=not place, headings=not place)
                yield rows

        if table.parquet:
            merging.write_parquet(stretches(), run.draft / f"{name}.parquet")
        else:
            sum(map(len, stretches()))


def _batches(run: Run, name: str) -> list[Iterator[pl.DataFrame]]:
    return [piece.batches() for piece in run.pieces(name)]


def _whole(run: Run, name: str) -> pl.LazyFrame:
    return pl.concat((piece.scan() for piece in run.pieces(name)), how="diagonal_relaxed")


def _exception_pieces(run: Run) -> list[Iterator[pl.DataFrame]]:
    """The shards', and one more for the findings about whole files and sites."""
    levels = _whole(run, "levels")
    summed = one_for_no_pipeline_times(_whole(run, "exceptions"), levels.select(pl.len()).collect().item())
    write_findings(run, "fleet", pl.concat([fleet_findings(run.staged, run.tonight, levels), summed], how="diagonal"))
    pieces, listed = _batches(run, "exceptions"), ~pl.col("code").is_in(summed["code"].to_list())
    if len(summed):
        pieces = [(rows.filter(listed) for rows in each) for each in pieces]
    return [*pieces, run.piece("exceptions", "fleet").batches()]
