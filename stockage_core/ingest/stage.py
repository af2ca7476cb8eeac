"""Read clean CSV and Parquet tables into shards."""

from __future__ import annotations

import hashlib
import tempfile
import zlib
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from stockage_core import schemas
from stockage_core.arrays import day_number
from stockage_core.errors import RefusedError
from stockage_core.history import History
from stockage_core.schemas import KEY, conform
from stockage_core.settings import Settings

_ACKNOWLEDGED = pl.Schema(
    {"site": pl.String, "item": pl.String, "code": pl.String, "until": pl.Date, "note": pl.String}
)
_DATES = ("date", "production_end", "until", "ordered", "received")


@dataclass(frozen=True)
class Staged:
    work: Path
    as_of: date
    shards: int
    sites: pl.DataFrame
    programs: pl.DataFrame
    faults: pl.DataFrame
    rejected_path: Path
    counts: dict[str, dict[str, Any]]
    hashes: dict[str, str]
    lines: int
    property_classes: list[str]
    has_stock: bool
    readings: list[Any]


def _read(folder: Path, table: str, hashes: dict[str, str], *needed: str) -> pl.DataFrame:
    frame = pl.DataFrame(schema=dict.fromkeys(needed, pl.String))
    for path in (folder / f"{table}.csv", folder / f"{table}.parquet"):
        if path.exists():
            frame = pl.read_csv(path, infer_schema=False) if path.suffix == ".csv" else pl.read_parquet(path)
            hashes[path.name] = hashlib.sha256(path.read_bytes()).hexdigest()
            if missing := set(needed) - set(frame.columns):
                raise RefusedError(path, None, f"there is no column {missing.pop()}", "Add it.")
    return frame.with_columns(pl.col(name).str.to_date() for name in _DATES if frame.schema.get(name) == pl.String)


def _sited(frame: pl.DataFrame) -> pl.DataFrame:
    return frame if "site" in frame.columns else frame.with_columns(site=pl.lit("MAIN"))


def stage_inputs(folder: Path, settings: Settings, work: Path, as_of: date | None, shards: int | None = None) -> Staged:
    hashes: dict[str, str] = {}
    work.mkdir(parents=True, exist_ok=True)
    issues = _sited(_read(folder, "issues", hashes, "date", "item", "quantity")).cast({"quantity": pl.Float64})
    items = _read(folder, "items", hashes, "item")
    stock = _sited(_read(folder, "stock", hashes, "item", "on_hand"))
    sites = conform(_read(folder, "sites", hashes, "site"), schemas.SITES).select("site", "role", "supplied_by")
    programs = conform(_read(folder, "programs", hashes, "program"), schemas.PROGRAMS)
    as_of = as_of or min(issues.select(pl.col("date").max()).item() or date.today(), date.today())
    read = len(issues)
    issues = issues.filter(pl.col("date") <= as_of, pl.col("quantity") > 0)
    day = pl.col("date")
    seen = issues.group_by("site").agg(
        first_issue=day.min(), last_issue=day.max(), issue_rows=pl.len(), issue_days=day.n_unique()
    )
    lines = pl.concat([issues.select(KEY).unique(), stock.select(KEY)]).unique().with_columns(implied=False)
    sites = pl.concat([lines.select("site"), sites.select("site")]).unique().join(sites, on="site", how="left")
    sites = sites.join(seen, on="site", how="left").with_columns(pl.col("role").fill_null("base")).sort("site")
    if "program" in items.columns:
        more = items.select("item", "program").join(programs.select("program", "site").unique(), on="program")
        lines = pl.concat([lines, more.select(KEY).with_columns(implied=True)])
    more = lines.join(sites, on="site").select(site="supplied_by", item="item", implied=True).drop_nulls()
    lines = pl.concat([lines, more]).unique(KEY, keep="first")
    items = items.rename({"annual_demand": "given_annual_demand", "vmr": "given_vmr"}, strict=False)
    items = items.drop("site", strict=False).unique("item").with_columns(in_catalogue=True)
    names = lines["item"].unique()
    crc = pl.DataFrame({"item": names, "item_hash": [zlib.crc32(name.encode()) for name in names]})
    lines = lines.join(items, on="item", how="left").join(stock, on=KEY, how="left").join(crc, on="item")
    lines = conform(lines.join(sites, on="site"), schemas.LINES).sort(KEY)
    lines = lines.with_columns(
        pl.col("in_catalogue").fill_null(False),
        pl.col("property_class").fill_null("ALL"),
        pl.col("receipts").fill_null(0),
    )
    issues = issues.join(lines.select(KEY).with_row_index("line"), on=KEY).select("line", "date", "quantity")
    lines.write_ipc(work / "lines.arrow")
    issues.sort("line", "date").write_ipc(work / "issues.arrow")
    schemas.REJECTED.to_frame().write_parquet(work / "rejected.parquet")
    aside = {"after_as_of": read - len(issues)}
    counts = {"issues": {"read": read, "used": len(issues), "rejected": 0, "set_aside": aside}}
    classes = lines["property_class"].unique().sort().to_list()
    return Staged(
        work,
        as_of,
        shards or 1,
        conform(sites, schemas.SITES),
        programs,
        schemas.FAULTS.to_frame(),
        work / "rejected.parquet",
        counts,
        hashes,
        len(lines),
        classes,
        len(stock) > 0,
        [],
    )


def load_shard(staged: Staged, shard: int) -> tuple[pl.DataFrame, History]:
    lines, issues = (pl.read_ipc((staged.work / f"{name}.arrow").read_bytes()) for name in ("lines", "issues"))
    last = day_number(staged.as_of)
    first = lines.select("site").join(staged.sites, on="site", how="left", maintain_order="left")["first_issue"]
    line, quantity = issues["line"].to_numpy(), issues["quantity"].to_numpy()
    offsets = np.concatenate([[0], np.cumsum(np.bincount(line, minlength=len(lines)))])
    start = first.cast(pl.Int32).fill_null(last + 1).to_numpy()
    history = History(offsets, issues["date"].cast(pl.Int32).to_numpy(), quantity, start, last)
    lines = lines.with_columns(units_issued=np.bincount(line, quantity, len(lines)).astype(float))
    mine = (lines["item_hash"] % staged.shards == shard).to_numpy()
    return (lines, history) if mine.all() else (lines.filter(mine), history.take(mine))


def read_inputs(folder: Path, settings: Settings, as_of: date | None) -> tuple[Staged, pl.DataFrame, History]:
    with tempfile.TemporaryDirectory() as work:
        staged = stage_inputs(folder, settings, Path(work), as_of, 1)
        return staged, *load_shard(staged, 0)


def read_acknowledged(folder: Path, settings: Settings) -> pl.DataFrame:
    return conform(_read(folder, "acknowledged", {}, "item"), _ACKNOWLEDGED)
