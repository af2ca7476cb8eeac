"""The planner's morning page and workbook, written with each run."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from stockage_core.report import morning_detail, morning_pictures, morning_today
from stockage_core.report.digest import read_digest
from stockage_core.report.figures import plural
from stockage_core.report.page import write_page
from stockage_core.report.workbook import write_workbook

_CONTENTS = [
    ("exceptions", "Exceptions"),
    ("orders", "Orders"),
    ("changes", "Changes"),
    ("inventory", "Inventory"),
    ("classes", "Classes"),
    ("lines", "Key lines"),
    ("run", "This run"),
]


def write_report(run: Path, manifest: dict[str, Any]) -> None:
    """Write `report.html` and `planner.xlsx` into a run's folder, from the tables already there."""
    digest = read_digest(run, manifest)
    parts = [
        *morning_today.first_screen(digest),
        morning_detail.exceptions(digest),
        morning_detail.orders(digest),
        morning_detail.changes(digest),
        morning_pictures.inventory(digest),
        morning_pictures.classes(digest),
        morning_pictures.key_lines(digest),
        morning_detail.this_run(digest),
    ]
    scope = f"{plural(digest.summary['lines'], 'line')} at {plural(digest.sites.height, 'site')}"
    title = f"Stock report for {digest.as_of.day} {digest.as_of:%B %Y}"
    write_page(run / "report.html", title, parts, f"{scope} · run {manifest['run_id']}", _CONTENTS)
    write_workbook(run / "planner.xlsx", digest)
