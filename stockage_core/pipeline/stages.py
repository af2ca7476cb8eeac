"""How each shard's plan is written. The rows pass through the work folder."""

from __future__ import annotations

import polars as pl

from stockage_core.analysis.scorecard import score_night
from stockage_core.demand.activity import monthly_totals
from stockage_core.exceptions import line_findings, low_service
from stockage_core.pipeline import merge
from stockage_core.pipeline.job import Run
from stockage_core.planning import Plan
from stockage_core.planning.orders import order_list
from stockage_core.planning.status import HAS_LEVELS, STATUS
from stockage_core.store.state import levels_and_basis, scan
from stockage_core.tables import KEY
from stockage_core.tables.results import LowService, in_whole_units
from stockage_core.threads import together

_PURCHASES = ["supplier", "need_by", "site", "item", "description", "quantity", "packs", "unit_price", "value", "kind"]
_PURCHASES += ["status", "after_transfers"]  # a held line is valued at its last trusted price


def write_shard(run: Run, plan: Plan, shard: int) -> int:
    """Write its part of each table. Returns how many lines have no levels."""
    has_catalogue = run.staged.counts.get("items", {}).get("read", 0) > 0
    state, (levels, basis) = plan.state, levels_and_basis(plan.state, run.run_id)

    def write(**tables: pl.DataFrame) -> None:
        for table, frame in tables.items():
            merge.write_piece(run, shard, table, frame)

    def find() -> None:
        last = scan(run.previous_run, "low_service") if run.previous_run else LowService.create_empty(lazy=True)
        often_short = low_service(state, run.tonight, last)
        merge.write_findings(run, shard, line_findings(plan, often_short, run.tonight, has_catalogue))
        lists = {"orders": order_list(plan), "held": plan.held, "low_service": LowService.cast(often_short)}
        lists |= {"transfers": plan.transfers, "disposals": plan.disposals}
        lists = {name: in_whole_units(rows, state["step"]) for name, rows in lists.items()}
        write(**lists, purchases=lists["orders"].filter(source="buy").select(_PURCHASES))

    run.piece("scores", shard).write(score_night(plan, run.tonight))
    history = state.select(*KEY, monthly_totals(plan.shard.history)).filter(state["reorder_point"].is_not_null())
    together(lambda: write(levels=levels, basis=basis), lambda: write(history=history), find)
    return int(state.select((~HAS_LEVELS & (STATUS != "idle")).sum()).item())
