"""What a run says of the fleet as a whole: its classes, scorecard, summary and manifest."""

from __future__ import annotations

import json
import shutil
from datetime import UTC, datetime
from typing import Any

import polars as pl

from stockage_core.analysis.scorecard import carried_on
from stockage_core.pipeline.guards import feed_sizes
from stockage_core.pipeline.job import Run
from stockage_core.planning import Night
from stockage_core.planning.estimates import DemandModel
from stockage_core.store import runs
from stockage_core.store.moves import move_totals
from stockage_core.store.service import SERVICE, fill_rate, serving, stock_figures
from stockage_core.store.state import scan
from stockage_core.version import __version__


def write_tables(run: Run, model: DemandModel) -> None:
    """Those that are small whatever the fleet."""
    draft, staged = run.draft, run.staged
    shutil.copyfile(staged.rejected_path, draft / "rejected.parquet")
    staged.decisions.write_parquet(draft / "decisions.parquet")
    stored = scan(run.previous_run, "scorecard").collect() if run.previous_run else None
    scores = carried_on(stored, (piece.read() for piece in run.pieces("scores")))
    scores.write_parquet(draft / "scorecard.parquet")

    levels = scan(draft, "levels")
    by_class = levels.group_by("property_class").agg(
        lines=pl.len().cast(pl.Int64), annual_demand=pl.col("annual_demand").filter(pl.col("role") == "base").sum()
    )
    classes = model.classes.join(by_class.collect(), on="property_class", how="left", validate="1:1").sort(
        "property_class"
    )
    first = pl.col("lines", "annual_demand").fill_null(0)
    classes = classes.select("property_class", first, pl.exclude("property_class", "lines", "annual_demand"))
    classes.write_parquet(draft / "classes.parquet")


def describe(run: Run, night: Night[int]) -> runs.Manifest:
    staged = run.staged
    return {
        "format_version": runs.FORMAT_VERSION,
        "stockage_version": __version__,
        "run_id": run.run_id,
        "previous_run_id": run.previous_run.name if run.previous_run else None,
        "as_of": staged.as_of.isoformat(),
        "finished_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "full": run.tonight.full,
        "shards": staged.shards,
        "has_stock": staged.has_stock,
        "summary": _summary(run, sum(night.delivered)),
        "targets": night.targets,
        "demand_model": night.model.summary(),
        "counts": staged.counts,
        "feed_sizes": feed_sizes(staged),
        "census": staged.census,
        "sites": {name: dict(staged.sites["site", name].drop_nulls().rows()) for name in ("supplied_by", "site_id")},
        "input_hashes": staged.hashes,
        "settings": run.tonight.settings.model_dump(mode="json", by_alias=True),
    }


def write_manifest(run: Run, manifest: runs.Manifest) -> None:
    text = json.dumps(manifest, indent=2, ensure_ascii=False)
    (run.draft / "manifest.json").write_text(text, encoding="utf-8")


def _summary(run: Run, without_levels: int) -> dict[str, Any]:
    draft, col = run.draft, pl.col
    levels = scan(draft, "levels")
    demand, short = (col(name).mul(serving(levels)).sum() for name in SERVICE)
    open_findings = scan(draft, "exceptions").filter(col("acknowledged_until").is_null())
    figures = [
        levels.select(
            lines=pl.len(),
            recomputed=col("trigger").count(),
            changed=(col("changed") & col("previous_reorder_point").is_not_null()).sum(),
            new=col("previous_reorder_point").null_count(),
            stock_control_value=(col("unit_price") * col("stock_control_level")).sum(),
            annual_demand=demand,
            expected_orders_per_year=col("expected_orders_per_year").sum(),
            expected_short_per_year=short,
            fill_rate=fill_rate(demand, short).fill_null(1.0),
            annual_cost=col("annual_cost").sum(),
        ),
        scan(draft, "orders").select(orders=pl.len(), order_value=col("value").sum()),
        scan(draft, "orders").filter(source="buy").select(purchases=pl.len(), purchase_value=col("value").sum()),
        scan(draft, "orders").filter(source="ship").select(shipments=pl.len(), shipment_value=col("value").sum()),
        scan(draft, "held").select(held=pl.len(), withheld_value=col("withheld_value").sum()),
        open_findings.select(exceptions=pl.len(), new_exceptions=(col("first_seen") == run.staged.as_of).sum()),
    ]
    summary = {name: value for frame in pl.collect_all(figures) for name, value in frame.row(0, named=True).items()}
    before = runs.read_manifest(run.previous_run)["summary"]["lines"] if run.previous_run else 0
    return summary | {
        **stock_figures(levels),
        **move_totals(draft),
        "lines_without_levels": without_levels,
        "lines_dropped": before - (summary["lines"] - summary["new"]),
        "rejected_rows": sum(counts["rejected"] for counts in run.staged.counts.values()),
        "triggers": _tally(levels, "trigger"),
        "exceptions_by_code": _tally(open_findings, "code"),
    }


def _tally(frame: pl.LazyFrame, column: str) -> dict[str, int]:
    counts = frame.drop_nulls(column).group_by(column).len().sort("len", column, descending=[True, False])
    return dict(counts.collect().iter_rows())
