"""Put the shards' pieces together as the files of one run."""

from __future__ import annotations

import json
import shutil
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import polars as pl

from stockage_core.ingest import read_acknowledged
from stockage_core.levels.estimate import DemandModel
from stockage_core.pipeline.guards import feed_sizes
from stockage_core.pipeline.job import Job
from stockage_core.pipeline.stages import Night
from stockage_core.review.exceptions import fleet_findings, ranked
from stockage_core.store import runs, shards
from stockage_core.store.query import views_script
from stockage_core.store.state import scan
from stockage_core.store.text import write_csv
from stockage_core.version import __version__


def draft_of(night: Night) -> Path:
    return night.work / "draft"


def write_tables(job: Job, night: Night, model: DemandModel) -> None:
    draft, staged = draft_of(night), night.staged
    draft.mkdir(exist_ok=True)
    for table in ("levels", "basis", "history", "orders"):
        shards.merge_to_parquet(night.work, table, staged.shards, draft / f"{table}.parquet")
    shutil.copyfile(staged.rejected_path, draft / "rejected.parquet")
    write_csv(scan(draft, "orders").collect(), draft / "orders.csv", mark=True)

    levels = scan(draft, "levels")
    by_class = levels.group_by("property_class").agg(
        lines=pl.len().cast(pl.Int64), annual_demand=pl.col("annual_demand").filter(pl.col("role") == "base").sum()
    )
    classes = model.classes.join(by_class.collect(), on="property_class", how="left").sort("property_class")
    first = pl.col("lines", "annual_demand").fill_null(0)
    classes = classes.select("property_class", first, pl.exclude("property_class", "lines", "annual_demand"))
    classes.write_parquet(draft / "classes.parquet")

    findings = [shards.read_piece(night.work, "findings", shard) for shard in range(staged.shards)]
    exceptions = ranked(
        pl.concat([*findings, fleet_findings(staged, night.tonight, levels)]),
        scan(night.previous_run, "exceptions") if night.previous_run else None,
        read_acknowledged(job.folder, job.settings),
        staged.as_of,
        int(classes["lines"].sum()),
    )
    exceptions.write_parquet(draft / "exceptions.parquet", compression_level=1)
    write_csv(exceptions, draft / "exceptions.csv", mark=True)


def describe(night: Night, model: DemandModel, targets: dict[str, Any] | None, without_levels: int) -> runs.Manifest:
    staged = night.staged
    return {
        "format_version": runs.FORMAT_VERSION,
        "stockage_version": __version__,
        "run_id": night.run_id,
        "previous_run_id": night.previous_run.name if night.previous_run else None,
        "as_of": staged.as_of.isoformat(),
        "finished_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "full": night.tonight.full,
        "shards": staged.shards,
        "has_stock": staged.has_stock,
        "summary": _summary(night, without_levels),
        "targets": targets,
        "demand_model": model.forecast.summary(),
        "counts": staged.counts,
        "feed_sizes": feed_sizes(staged),
        "input_hashes": staged.hashes,
        "settings": night.tonight.settings.model_dump(mode="json", by_alias=True),
    }


def write_manifest(job: Job, night: Night, manifest: runs.Manifest) -> None:
    text = json.dumps(manifest, indent=2, ensure_ascii=False)
    (draft_of(night) / "manifest.json").write_text(text, encoding="utf-8")
    (night.work / "views.sql").write_text(views_script(job.out), encoding="utf-8")
    (night.work / "views.sql").replace(job.out / "views.sql")


def _summary(night: Night, without_levels: int) -> dict[str, Any]:
    draft, col = draft_of(night), pl.col
    levels, at_base = scan(draft, "levels"), col("role") == "base"
    # A depot's demand is its bases' over again, so service is that of the bases, where there are any.
    serving = at_base | ~at_base.any()
    demand, short = (col(name).filter(serving).sum() for name in ("annual_demand", "expected_short_per_year"))
    moved = [col(name) != col(f"previous_{name}") for name in ("reorder_point", "order_quantity")]
    open_findings = scan(draft, "exceptions").filter(col("acknowledged_until").is_null())
    figures = [
        levels.select(
            lines=pl.len(),
            recomputed=col("trigger").count(),
            changed=pl.any_horizontal(moved).sum(),
            new=col("previous_reorder_point").null_count(),
            stock_control_value=(col("unit_price") * col("stock_control_level")).sum(),
            annual_demand=demand,
            expected_orders_per_year=col("expected_orders_per_year").sum(),
            expected_short_per_year=short,
            fill_rate=(1 - short / demand).fill_nan(1.0),
            annual_cost=col("annual_cost").sum(),
        ),
        scan(draft, "orders").select(orders=pl.len(), order_value=col("value").sum()),
        open_findings.select(exceptions=pl.len(), new_exceptions=(col("first_seen") == night.staged.as_of).sum()),
    ]
    summary = {name: value for frame in pl.collect_all(figures) for name, value in frame.row(0, named=True).items()}
    before = runs.read_manifest(night.previous_run)["summary"]["lines"] if night.previous_run else 0
    return summary | {
        "lines_without_levels": without_levels,
        "lines_dropped": before - (summary["lines"] - summary["new"]),
        "rejected_rows": sum(counts["rejected"] for counts in night.staged.counts.values()),
        "triggers": _tally(levels, "trigger"),
        "exceptions_by_code": _tally(open_findings, "code"),
    }


def _tally(frame: pl.LazyFrame, column: str) -> dict[str, int]:
    counts = frame.drop_nulls(column).group_by(column).len().sort("len", column, descending=[True, False])
    return dict(counts.collect().iter_rows())
