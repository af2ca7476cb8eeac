"""Time whole runs on a made-up fleet, beside the least that any run must do and beside other solvers.

    python benchmarks/speed.py --lines 1000000 [--csv] [--fleet FOLDER]

Needs a POSIX system. The stockpyl row needs: pip install --no-deps stockpyl tabulate jsonpickle networkx tqdm
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl
from fleet import LAST_DAY, write_fleet, write_stock
from scipy import stats

from stockage_core.planning.solve import solve, terms_of
from stockage_core.policy.memo import pipeline_demand
from stockage_core.store.runs import latest_run
from stockage_core.store.state import scan_state

STOCKAGE = [sys.executable, "-c", "from stockage_core.cli import main; main()"]
READ_AND_SUM = """
import sys, polars as pl
issues, items, target = sys.argv[1:]
units = pl.col("quantity")
sums = pl.scan_parquet(issues).group_by("site", "item").agg(
    issues=pl.len(), units=units.sum(), squares=(units * units).sum(), last=pl.col("date").max())
sums.join(pl.scan_parquet(items), on="item").sort("site", "item").sink_parquet(target)
"""
SOLVER_LINES, STOCKPYL_LINES = 200_000, 200


def measured(*command: object) -> tuple[float, float]:
    """Seconds and peak GiB of a whole process, measured from a fresh parent: a child inherits its parent's peak."""
    launch = (
        "import os, subprocess, sys, time; start = time.perf_counter();"
        "_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0);"
        "print(time.perf_counter() - start, usage.ru_maxrss); sys.exit(bool(status))"
    )
    printed = subprocess.check_output([sys.executable, "-c", launch, *map(str, command)], text=True)
    seconds, peak = map(float, printed.split())
    return seconds, peak / 2 ** (30 if sys.platform == "darwin" else 20)


def time_runs(fleet: Path, scratch: Path, as_csv: bool, with_floor: bool) -> None:
    print(f"{'':34}{'seconds':>8}{'× floor':>9}{'peak GiB':>10}")
    floor = None

    def row(label: str, *command: object, out: Path | None = None) -> float:
        seconds, peak = measured(*command)
        print(f"{label:34}{seconds:8.2f}{f'{seconds / floor:.2f}' if floor else '':>9}{peak:10.2f}", flush=True)
        if out:
            stages = json.loads((out / "latest/manifest.json").read_text())["stage_seconds"]
            print("    " + ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in stages.items()), flush=True)
        return seconds

    sample, out = scratch / "sample", scratch / "out"
    measured(*STOCKAGE, "init", sample, "--sample")
    measured(*STOCKAGE, "run", sample, "--out", scratch / "compiling")
    if not (fleet / "stock.parquet").exists():
        measured(*STOCKAGE, "run", fleet, "--out", scratch / "levels")
        write_stock(fleet, scratch / "levels/latest/levels.parquet")
        shutil.rmtree(scratch / "levels")
    row("--help", *STOCKAGE, "--help")
    row("the sample", *STOCKAGE, "run", sample, "--out", scratch / "sample-out")
    if with_floor:
        files = fleet / "issues.parquet", fleet / "items.parquet", scratch / "floor.parquet"
        floor = row("read and sum (the floor)", sys.executable, "-c", READ_AND_SUM, *files)
    eve = LAST_DAY - timedelta(days=1)
    row("first run", *STOCKAGE, "run", fleet, "--out", out, "--as-of", eve, out=out)
    row("next night", *STOCKAGE, "run", fleet, "--out", out, "--as-of", LAST_DAY, out=out)
    target = scratch / "target"
    row(
        "first run with a fill target",
        *STOCKAGE,
        "run",
        fleet,
        "--out",
        target,
        "--set=policy.fill_rate=0.97",
        out=target,
    )
    if as_csv:
        (text := scratch / "csv").mkdir()
        shutil.copy(fleet / "sites.csv", text)
        for table in ("issues", "items", "stock"):
            pl.scan_parquet(fleet / f"{table}.parquet").sink_csv(text / f"{table}.csv")
        out = scratch / "csv-out"
        row("first run from CSV", *STOCKAGE, "run", text, "--out", out, "--as-of", eve, out=out)


def time_solvers(out: Path) -> None:
    lines = scan_state(latest_run(out)).head(SOLVER_LINES).collect()
    terms = terms_of(lines)
    mean, vmr = pipeline_demand(terms)
    print(f"\n{'':34}{'lines a second':>17}")

    def row(label: str, count: int, work: Callable[[], object]) -> None:
        start = time.perf_counter()
        work()
        print(f"{label:34}{count / (time.perf_counter() - start):17,.0f}", flush=True)

    solve(lines.head(10))
    for method in ("optimal", "exact", "approximate"):
        row(method, lines.height, lambda method=method: solve(lines.with_columns(method=pl.lit(method))))
    vmr = np.maximum(vmr, 1.001)
    row("scipy nbinom.isf (R only)", lines.height, lambda: stats.nbinom.isf(0.01, mean / (vmr - 1), 1 / vmr))
    try:
        from stockpyl.rq import r_q_poisson_exact
    except ImportError:
        print("stockpyl is not installed; see --help")
        return
    some = terms.take(np.random.default_rng(0).choice(lines.height, STOCKPYL_LINES))
    figures = some.holding_rate * some.unit_price, some.shortage_cost, some.reorder_cost, some.annual_demand
    arguments = np.column_stack([*figures, some.pipeline_years]).tolist()
    row("stockpyl r_q_poisson_exact", STOCKPYL_LINES, lambda: [r_q_poisson_exact(*line) for line in arguments])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--lines", type=int, default=1_000_000)
    parser.add_argument("--fleet", type=Path, help="keep the fleet in this folder, and use it again")
    parser.add_argument("--csv", action="store_true", help="also time the same data as CSV")
    parser.add_argument("--no-floor", action="store_true", help="skip the floor, whose memory grows with the fleet")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        fleet = options.fleet or scratch / "fleet"
        if not (fleet / "issues.parquet").exists():
            write_fleet(fleet, options.lines)
        issues = pl.scan_parquet(fleet / "issues.parquet").select(pl.len()).collect().item()
        print(f"{issues:,} issues; {os.cpu_count()} cores")
        time_runs(fleet, scratch, options.csv, not options.no_floor)
        time_solvers(scratch / "out")


if __name__ == "__main__":
    main()
